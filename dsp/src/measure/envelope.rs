//! When a burst's power comes on and goes off.
//!
//! There is only one of each ramp, so noise must be averaged along it. The window is a fifth of the ramp,
//! which leaves a straight one's 10 % and 90 % points where they are, or longer if the noise demands it.

use num_complex::{Complex32, Complex64};

use super::{Estimate, Trace};

/// The most noise that is allowed in the power, as a share of it.
const MOST_NOISE: f64 = 0.035;
const LONGEST_WINDOW_S: f64 = 0.02;
/// Full power is measured over this stretch inside each end, or a longer one if the noise demands it.
const PLATEAU_S: (f64, f64) = (0.025, 0.075);

/// The 10 % and 90 % power points of one ramp.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    /// The time of 90 % power.
    pub high_s: Estimate,
    /// From there to 10 %.
    pub length_s: Estimate,
}

/// A burst's power over time. A ramp is `None` if it is too noisy, or not wholly in the recording.
#[derive(Clone, Debug)]
pub struct Envelope {
    /// The start.
    pub rise: Option<Ramp>,
    /// The end.
    pub fall: Option<Ramp>,
    /// Power as a share of the burst's, against time.
    pub trace: Trace,
}

impl Envelope {
    /// Whether the signal falls away and comes back between these times, as it also seems to where its phase jumps.
    pub(super) fn has_gap(&self, from_s: f64, to_s: f64) -> bool {
        let powers = self
            .trace
            .iter()
            .filter(|point| (from_s..to_s).contains(&point.0))
            .map(|point| point.1);
        // Where noise hides the ramps, it could also feign a gap.
        (self.rise.is_some() || self.fall.is_some())
            && powers
                .skip_while(|&power| power < 0.9)
                .skip_while(|&power| power > 0.5)
                .any(|power| power > 0.9)
    }

    /// `steady` is the burst with its modulation removed, which is surely on from `inside_s.0` to `inside_s.1`.
    pub(super) fn new(
        steady: &[Complex32],
        rate_hz: f64,
        cn0_hz: f64,
        bandwidth_hz: f64,
        inside_s: (f64, f64),
    ) -> Self {
        let running = steady.iter().scan(Complex64::ZERO, |sum, sample| {
            *sum += Complex64::new(sample.re.into(), sample.im.into());
            Some(*sum)
        });
        let least_window_s = (2.0 / (cn0_hz * MOST_NOISE.powi(2))).max(1.0 / bandwidth_hz);
        let power = Power {
            sums: std::iter::once(Complex64::ZERO).chain(running).collect(),
            rate_hz,
            cn0_hz,
            least_window_s,
        };
        let window_s = least_window_s.clamp(1e-3, LONGEST_WINDOW_S);
        let full = power.mean(inside_s.0, inside_s.1, window_s);
        let times =
            (0..(steady.len() as f64 / rate_hz * 2e3) as u32).map(|step| f64::from(step) / 2e3);
        Self {
            rise: power.ramp(inside_s.0, -1.0),
            fall: power.ramp(inside_s.1, 1.0),
            trace: times
                .filter_map(|time_s| Some((time_s, power.at(time_s, window_s)? / full)))
                .collect(),
        }
    }
}

struct Power {
    sums: Vec<Complex64>,
    rate_hz: f64,
    cn0_hz: f64,
    least_window_s: f64,
}

impl Power {
    fn at(&self, time_s: f64, window_s: f64) -> Option<f64> {
        let count = (window_s * self.rate_hz).round().max(1.0);
        let first =
            usize::try_from((time_s * self.rate_hz + 0.5 - count / 2.0).round() as i64).ok()?;
        Some(((self.sums.get(first + count as usize)? - self.sums[first]) / count).norm_sqr())
    }

    fn mean(&self, from_s: f64, to_s: f64, window_s: f64) -> f64 {
        let powers: Vec<f64> = (0..200)
            .filter_map(|step| {
                self.at(from_s + (to_s - from_s) * f64::from(step) / 200.0, window_s)
            })
            .collect();
        powers.iter().sum::<f64>() / powers.len() as f64
    }

    /// The first time from `start_s` on, going one way, at which the power passes a level.
    fn crossing(&self, start_s: f64, direction: f64, level: f64, window_s: f64) -> Option<f64> {
        let (is_above, step_s) = (
            self.at(start_s, window_s)? > level,
            direction * (window_s / 40.0).max(1.0 / self.rate_hz),
        );
        let mut time_s = start_s;
        while (self.at(time_s, window_s)? > level) == is_above {
            time_s += step_s;
        }
        Some(time_s - step_s / 2.0)
    }

    fn ramp(&self, inside_s: f64, outwards: f64) -> Option<Ramp> {
        let mut window_s =
            Some(self.least_window_s).filter(|&window_s| window_s < LONGEST_WINDOW_S)?;
        let (mut middle_s, mut ramp) = (inside_s, None);
        for pass in 0..3 {
            let inwards_s = |seconds: f64| {
                if pass == 0 {
                    inside_s
                } else {
                    middle_s - outwards * seconds
                }
            };
            let full = self.mean(
                inwards_s(PLATEAU_S.0 + window_s),
                inwards_s(PLATEAU_S.1.max(15.0 * window_s)),
                window_s,
            );
            middle_s = self.crossing(inside_s, outwards, 0.3 * full, window_s)?;
            let high_s = self.crossing(middle_s, -outwards, 0.9 * full, window_s)?;
            let length_s =
                (self.crossing(middle_s, outwards, 0.1 * full, window_s)? - high_s).abs();
            let deviation_s = (2.0 / (self.cn0_hz * window_s)).sqrt() * length_s / 0.8 * 1.2;
            // A window longer than a quarter of the ramp stretches it, and the samples are only so close.
            let blur_s = (window_s - 0.15 * length_s).max(0.0) + 1.0 / self.rate_hz;
            ramp = Some(Ramp {
                high_s: Estimate::new(high_s, deviation_s, 0.5 * blur_s + 0.01 * length_s),
                length_s: Estimate::new(length_s, deviation_s, 0.8 * blur_s + 0.02 * length_s),
            });
            window_s = self.least_window_s.max(0.2 * length_s);
        }
        ramp
    }
}
