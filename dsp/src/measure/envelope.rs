//! When a burst's power comes on and goes off: level crossings of a coherent moving average.
//!
//! There is only one of each ramp, so noise must be averaged along it. The window is a fifth of the
//! ramp, which leaves a straight one's 10 % and 90 % points where they are, or longer if the noise
//! demands it.

use num_complex::{Complex32, Complex64};

use super::{Estimate, Trace};

/// The most noise that is allowed in the power, as a share of it: about a third of the way from the
/// 90 % point to the plateau.
const MAX_NOISE: f64 = 0.035;
/// A longer window would blur a ramp beyond use.
const MAX_WINDOW_S: f64 = 0.02;
/// The window as a share of the ramp.
const WINDOW_SHARE: f64 = 0.2;
/// Full power is measured over this stretch inside each end, or a longer one if the noise demands
/// it.
const PLATEAU_S: (f64, f64) = (0.025, 0.075);
const MIN_PLATEAU_WINDOWS: f64 = 15.0;
/// The points at which a mean power is sampled.
const MEAN_POINTS: u32 = 200;
/// The shares of full power between which a ramp is timed.
const HIGH_LEVEL: f64 = 0.9;
const LOW_LEVEL: f64 = 0.1;
/// Both are sought from this share, which is well clear of the noise on the plateau and below it.
const MIDDLE_LEVEL: f64 = 0.3;
/// A gap falls to half power.
const GAP_LEVEL: f64 = 0.5;
/// A crossing is sought in steps of the window over this.
const STEPS_PER_WINDOW: f64 = 40.0;
/// Each pass takes its plateau and its window from the one before.
const PASSES: usize = 3;
/// The trace's points a second, and its shortest window, which spans two of them.
const TRACE_RATE_HZ: f64 = 2e3;
const MIN_TRACE_WINDOW_S: f64 = 1e-3;
/// A straight ramp gains this share of full power over its length.
const RAMP_HEIGHT: f64 = 0.8;
/// A real ramp is flatter at its ends, so noise moves them further.
const CURVATURE_MARGIN: f64 = 1.2;
/// A window up to this share of a ramp surely does not stretch it.
const HARMLESS_WINDOW_SHARE: f64 = 0.15;
/// For the 90 % point and for the length: shares of the blur, and shares of the ramp.
const HIGH_BLUR_BIAS: f64 = 0.5;
const HIGH_RAMP_BIAS: f64 = 0.01;
const LENGTH_BLUR_BIAS: f64 = 0.8;
const LENGTH_RAMP_BIAS: f64 = 0.02;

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
    /// Whether the signal falls away and comes back between these times, as it also seems to where
    /// its phase jumps.
    pub(super) fn has_gap(&self, from_s: f64, to_s: f64) -> bool {
        let powers = self
            .trace
            .iter()
            .filter(|point| (from_s..to_s).contains(&point.0))
            .map(|point| point.1);
        // Where noise hides the ramps, it could also feign a gap.
        (self.rise.is_some() || self.fall.is_some())
            && powers
                .skip_while(|&power| power < HIGH_LEVEL)
                .skip_while(|&power| power > GAP_LEVEL)
                .any(|power| power > HIGH_LEVEL)
    }

    /// `steady` is the burst with its modulation removed, which is surely on from `inside_s.0` to
    /// `inside_s.1`.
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
        let min_window_s = (2.0 / (cn0_hz * MAX_NOISE.powi(2))).max(1.0 / bandwidth_hz);
        let power = Power {
            sums: std::iter::once(Complex64::ZERO).chain(running).collect(),
            rate_hz,
            cn0_hz,
            min_window_s,
        };
        let window_s = min_window_s.clamp(MIN_TRACE_WINDOW_S, MAX_WINDOW_S);
        let full = power.mean(inside_s.0, inside_s.1, window_s);
        let points = (steady.len() as f64 / rate_hz * TRACE_RATE_HZ) as u32;
        let times = (0..points).map(|point| f64::from(point) / TRACE_RATE_HZ);
        Self {
            rise: power.ramp(inside_s.0, -1.0),
            fall: power.ramp(inside_s.1, 1.0),
            trace: times
                .filter_map(|time_s| Some((time_s, power.at(time_s, window_s)? / full)))
                .collect(),
        }
    }
}

/// A moving average of any length, from running sums.
struct Power {
    sums: Vec<Complex64>,
    rate_hz: f64,
    cn0_hz: f64,
    min_window_s: f64,
}

impl Power {
    fn at(&self, time_s: f64, window_s: f64) -> Option<f64> {
        let count = (window_s * self.rate_hz).round().max(1.0);
        let first = (time_s * self.rate_hz + 0.5 - count / 2.0).round() as i64;
        let first = usize::try_from(first).ok()?;
        let sum = self.sums.get(first + count as usize)? - self.sums[first];
        Some((sum / count).norm_sqr())
    }

    fn mean(&self, from_s: f64, to_s: f64, window_s: f64) -> f64 {
        let time_s =
            |point: u32| from_s + (to_s - from_s) * f64::from(point) / f64::from(MEAN_POINTS);
        let powers: Vec<f64> = (0..MEAN_POINTS)
            .filter_map(|point| self.at(time_s(point), window_s))
            .collect();
        powers.iter().sum::<f64>() / powers.len() as f64
    }

    /// The first time from `start_s` on, going one way, at which the power passes a level.
    fn crossing(&self, start_s: f64, direction: f64, level: f64, window_s: f64) -> Option<f64> {
        let is_above = self.at(start_s, window_s)? > level;
        let step_s = direction * (window_s / STEPS_PER_WINDOW).max(1.0 / self.rate_hz);
        let mut time_s = start_s;
        while (self.at(time_s, window_s)? > level) == is_above {
            time_s += step_s;
        }
        Some(time_s - step_s / 2.0)
    }

    /// `outwards` is -1 for the burst's start, and 1 for its end.
    fn ramp(&self, inside_s: f64, outwards: f64) -> Option<Ramp> {
        let mut window_s = (self.min_window_s < MAX_WINDOW_S).then_some(self.min_window_s)?;
        let mut middle_s = inside_s;
        let mut ramp = None;
        for pass in 0..PASSES {
            let inwards_s = |seconds: f64| {
                if pass == 0 {
                    inside_s
                } else {
                    middle_s - outwards * seconds
                }
            };
            let full = self.mean(
                inwards_s(PLATEAU_S.0 + window_s),
                inwards_s(PLATEAU_S.1.max(MIN_PLATEAU_WINDOWS * window_s)),
                window_s,
            );
            middle_s = self.crossing(inside_s, outwards, MIDDLE_LEVEL * full, window_s)?;
            let high_s = self.crossing(middle_s, -outwards, HIGH_LEVEL * full, window_s)?;
            let low_s = self.crossing(middle_s, outwards, LOW_LEVEL * full, window_s)?;
            let length_s = (low_s - high_s).abs();
            ramp = Some(self.with_uncertainty(high_s, length_s, window_s));
            window_s = self.min_window_s.max(WINDOW_SHARE * length_s);
        }
        ramp
    }

    fn with_uncertainty(&self, high_s: f64, length_s: f64, window_s: f64) -> Ramp {
        let noise = (2.0 / (self.cn0_hz * window_s)).sqrt();
        let deviation_s = noise * length_s / RAMP_HEIGHT * CURVATURE_MARGIN;
        // A long window stretches the ramp, and the samples are only so close.
        let blur_s = (window_s - HARMLESS_WINDOW_SHARE * length_s).max(0.0) + 1.0 / self.rate_hz;
        let high_bias_s = HIGH_BLUR_BIAS * blur_s + HIGH_RAMP_BIAS * length_s;
        let length_bias_s = LENGTH_BLUR_BIAS * blur_s + LENGTH_RAMP_BIAS * length_s;
        Ramp {
            high_s: Estimate::new(high_s, deviation_s, high_bias_s),
            length_s: Estimate::new(length_s, deviation_s, length_bias_s),
        }
    }
}
