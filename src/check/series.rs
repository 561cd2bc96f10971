//! What only several bursts show: the repetition period, and the carrier's stability over minutes.

use dump406_dsp::measure::{COVERAGE, Estimate};

use super::bench::{REFERENCE_PPM, clocked};
use super::fgb::FREQUENCY;
use super::line::{Measurement, Quantity, quantity};
use super::{Bench, Examined};
use dump406_message::BeaconType;
use dump406_receiver::Signal;

const PERIOD: Quantity = quantity(
    "repetition_period_s",
    "Repetition period, worst",
    "s",
    "T.001 2.2.1",
);
const SPREAD: Quantity = quantity(
    "repetition_spread_s",
    "Spread of the periods",
    "s",
    "T.001 2.2.1",
);
const SLOPE: Quantity = quantity(
    "medium_term_slope_ppb_min",
    "Medium-term slope",
    "ppb/min",
    "T.001 2.3.1",
);
const RESIDUAL: Quantity = quantity(
    "medium_term_residual_ppb",
    "Medium-term residual",
    "ppb",
    "T.001 2.3.1",
);

const USUAL_PERIOD_S: [(f64, f64); 1] = [(47.5, 52.5)];
/// The stages of an ELT(DT)'s schedule, with the room that operator bursts and cancellations take in them.
const ELT_DT_PERIODS_S: [(f64, f64); 4] = [(4.3, 5.5), (9.5, 10.5), (11.5, 15.5), (27.0, 30.0)];
/// An even spread over 47.5-52.5 s has a deviation of 1.44 s. T.001 sets no figure, and this is a third of it.
const LEAST_SPREAD_S: f64 = 0.5;
const LEAST_ELT_DT_SPREAD_S: f64 = 0.8;
/// Fewer random periods can be alike by chance.
const PERIODS_FOR_SPREAD: usize = 8;
const BURSTS_FOR_STABILITY: usize = 18;

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The bursts are one beacon's, in order of time.
pub(super) fn judge(bursts: &[&Examined], bench: &Bench) -> Vec<Measurement> {
    let beacon = bursts.iter().find_map(|burst| burst.heard.beacon());
    if bursts.iter().any(|burst| burst.heard.signal != Signal::Fgb) {
        return Vec::new();
    }
    let is_dt = beacon.is_some_and(|beacon| beacon.beacon_type == Some(BeaconType::EltDt));
    // A self-test comes when a person presses the button.
    let active: Vec<&Examined> = bursts
        .iter()
        .copied()
        .filter(|burst| {
            burst
                .heard
                .beacon()
                .is_some_and(|beacon| beacon.self_test == Some(false))
        })
        .collect();
    let times_s: Vec<f64> = active
        .iter()
        .map(|burst| burst.heard.reception().offset_s)
        .collect();
    let mut lines = repetition(&times_s, is_dt, bench).to_vec();
    if !is_dt {
        let frequency = |burst: &&Examined| {
            let line = burst
                .measurements
                .iter()
                .find(|line| line.quantity.name == FREQUENCY.name)?;
            Some((
                burst.heard.reception().offset_s / 60.0,
                line.value?,
                line.uncertainty? - line.value? * bench.clock_ppm * 1e-6,
            ))
        };
        lines.extend(medium_term(
            &active.iter().filter_map(frequency).collect::<Vec<_>>(),
            bench,
        ));
    }
    lines
}

fn repetition(times_s: &[f64], is_dt: bool, bench: &Bench) -> [Measurement; 2] {
    let windows: &[(f64, f64)] = if is_dt {
        &ELT_DT_PERIODS_S
    } else {
        &USUAL_PERIOD_S
    };
    let random = windows[windows.len() - 1];
    // A period twice as long is a burst that the radio missed.
    let periods_s: Vec<f64> = times_s
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&period_s| period_s > 0.0 && period_s < 1.9 * random.0)
        .collect();
    let margin =
        |period_s: f64, window: &(f64, f64)| (period_s - window.0).min(window.1 - period_s);
    let placed = periods_s.iter().filter_map(|&period_s| {
        Some((
            period_s,
            *windows
                .iter()
                .max_by(|a, b| margin(period_s, a).total_cmp(&margin(period_s, b)))?,
        ))
    });
    let worst = placed.min_by(|a, b| margin(a.0, &a.1).total_cmp(&margin(b.0, &b.1)));
    let (low_s, high_s) = worst.map_or(random, |worst| worst.1);
    let period = PERIOD.judge(
        worst.map(|(period_s, _)| clocked(Estimate::new(period_s, 0.0, 0.002), bench)),
        low_s,
        high_s,
    );
    let random_s: Vec<f64> = periods_s
        .into_iter()
        .filter(|&period_s| period_s > 0.8 * random.0)
        .collect();
    let spread = (random_s.len() >= PERIODS_FOR_SPREAD).then(|| {
        let (middle_s, count) = (mean(random_s.iter().copied()), random_s.len() as f64);
        let deviation_s = (random_s
            .iter()
            .map(|period_s| (period_s - middle_s).powi(2))
            .sum::<f64>()
            / (count - 1.0))
            .sqrt();
        // The sample deviation of an even spread varies by this much, judged by the spread that is allowed.
        Estimate::new(
            deviation_s,
            (random.1 - random.0) / 12_f64.sqrt() * (0.2 / count).sqrt(),
            0.0,
        )
    });
    [
        if worst.is_none() && times_s.len() > 2 {
            period.doubted(
                "every period is far too long, unless the radio missed bursts: check the coupling",
            )
        } else {
            period.or_out_of_reach(
                "it takes two or more bursts of an active beacon, in a screened box",
            )
        },
        SPREAD
            .judge(
                spread,
                if is_dt {
                    LEAST_ELT_DT_SPREAD_S
                } else {
                    LEAST_SPREAD_S
                },
                f64::INFINITY,
            )
            .or_out_of_reach("it takes 18 bursts of an active beacon"),
    ]
}

/// Each point is minutes, hertz and that frequency's uncertainty.
fn medium_term(points: &[(f64, f64, f64)], bench: &Bench) -> [Measurement; 2] {
    let points = &points[points.len().saturating_sub(BURSTS_FOR_STABILITY)..];
    let (minute, hz) = (
        mean(points.iter().map(|point| point.0)),
        mean(points.iter().map(|point| point.1)),
    );
    let spread = mean(points.iter().map(|point| (point.0 - minute).powi(2)));
    let slope = mean(
        points
            .iter()
            .map(|point| (point.0 - minute) * (point.1 - hz)),
    ) / spread;
    let residual = mean(
        points
            .iter()
            .map(|point| (point.1 - hz - slope * (point.0 - minute)).powi(2)),
    )
    .sqrt();
    let noise_hz = mean(points.iter().map(|point| point.2)) / COVERAGE;
    let in_ppb = |value: f64, deviation: f64| {
        (points.len() == BURSTS_FOR_STABILITY)
            .then(|| Estimate::new(value, deviation, 0.0).times(1e9 / hz))
    };
    let lines = [
        SLOPE.judge(
            in_ppb(slope, noise_hz / (spread * points.len() as f64).sqrt()),
            -1.0,
            1.0,
        ),
        RESIDUAL.judge(in_ppb(residual, noise_hz), f64::NEG_INFINITY, 3.0),
    ];
    lines.map(|line| match line.value {
        None => line.out_of_reach("it takes 18 bursts of an active beacon"),
        // A free-running radio drifts more than these limits, and may by chance drift with the beacon.
        Some(_) if bench.clock_ppm > REFERENCE_PPM / 10.0 => line.out_of_reach(
            "lock the radio to an atomic or GNSS reference, and give --clock-ppm 0.01 or less",
        ),
        Some(_) => line,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::Verdict::{Fail, Pass};

    const BENCH: Bench = Bench {
        clock_ppm: 0.01,
        channel_hz: None,
        is_new: false,
        calibration: None,
        is_live: false,
    };

    fn verdicts(periods_s: impl Iterator<Item = f64>, is_dt: bool) -> [crate::check::Verdict; 2] {
        let times_s: Vec<f64> = periods_s
            .scan(0.0, |time_s, period_s| {
                Some(*time_s + period_s).inspect(|next| *time_s = *next)
            })
            .collect();
        repetition(&times_s, is_dt, &BENCH).map(|line| line.verdict)
    }

    #[test]
    fn periods_must_be_in_range_and_random() {
        let even = || (0..18).map(|n| 47.6 + f64::from(n * 7 % 18) * 0.28);
        assert_eq!(verdicts(even(), false), [Pass, Pass]);
        assert_eq!(verdicts(even().chain([100.0]), false), [Pass, Pass]);
        assert_eq!(verdicts(even().chain([53.0]), false), [Fail, Pass]);
        assert!(repetition(&[0.0, 100.0, 200.0], false, &BENCH)[0].measurable);
        assert_eq!(verdicts([50.0; 18].into_iter(), false), [Pass, Fail]);
        assert_eq!(verdicts([4.9, 4.9, 9.9, 28.0].into_iter(), true)[0], Pass);
        assert_eq!(verdicts([4.9, 4.9, 7.0].into_iter(), true)[0], Fail);
    }

    #[test]
    fn slope_and_residual_need_a_reference() {
        let judged = |slope: f64, jitter: f64, bench: &Bench| {
            let points: Vec<_> = (0..18)
                .map(|n| {
                    (
                        f64::from(n),
                        406.04e6 + slope * f64::from(n) + jitter * f64::from(n % 2),
                        0.03,
                    )
                })
                .collect();
            medium_term(&points, bench).map(|line| line.measurable.then_some(line.verdict))
        };
        assert_eq!(judged(0.3, 1.0, &BENCH), [Some(Pass), Some(Pass)]);
        assert_eq!(judged(0.5, 3.0, &BENCH), [Some(Fail), Some(Fail)]);
        assert_eq!(
            judged(
                0.5,
                3.0,
                &Bench {
                    clock_ppm: 1.0,
                    ..BENCH
                }
            ),
            [None, None]
        );
    }
}
