//! The repetition period and its randomness (T.001 2.2.1).

use std::ops::RangeInclusive;

use dump406_dsp::measure::Estimate;

use super::{NEEDS_18_BURSTS, mean};
use crate::check::Bench;
use crate::check::measurement::{Measurement, Quantity, quantity};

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

/// The error allowed for in the time between two bursts.
const PERIOD_BIAS_S: f64 = 0.002;
/// From this many times the shortest random period on, the radio has missed a burst.
const MISSED_BURST_RATIO: f64 = 1.9;
/// Below this many times the shortest random period, a period is of an earlier stage.
const EARLIER_STAGE_RATIO: f64 = 0.8;
/// Fewer random periods than this can be alike by chance.
const MIN_PERIODS_FOR_SPREAD: usize = 8;

/// When a type of beacon transmits.
pub struct Schedule {
    /// The periods allowed in each stage. Those of the last are random.
    stages_s: &'static [RangeInclusive<f64>],
    /// The least standard deviation of the random periods.
    min_spread_s: f64,
}

impl Schedule {
    pub const USUAL: Self = Self {
        stages_s: &[47.5..=52.5],
        // T.001 sets no figure. This is a third of a uniform distribution's 1.44 s.
        min_spread_s: 0.5,
    };
    pub const ELT_DT: Self = Self {
        // With the room that operator bursts and cancellations take in each stage.
        stages_s: &[4.3..=5.5, 9.5..=10.5, 11.5..=15.5, 27.0..=30.0],
        min_spread_s: 0.8,
    };

    /// The lines of the period and of its spread, from the bursts' start times.
    pub fn judge(&self, times_s: &[f64], bench: &Bench) -> [Measurement; 2] {
        let max_period_s = MISSED_BURST_RATIO * self.random_stage_s().start();
        let periods_s: Vec<f64> = times_s
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|&period_s| period_s > 0.0 && period_s < max_period_s)
            .collect();

        let period = self.judge_worst_period(&periods_s, bench);
        let period = if periods_s.is_empty() && times_s.len() > 2 {
            period.inconclusive(
                "every period is far too long, unless the radio missed bursts: check the coupling",
            )
        } else {
            period.or_unmeasurable(
                "it takes two or more bursts of an active beacon, in a screened box",
            )
        };
        let spread = SPREAD
            .judge(self.spread_s(&periods_s), self.min_spread_s..)
            .or_unmeasurable(NEEDS_18_BURSTS);
        [period, spread]
    }

    fn random_stage_s(&self) -> &RangeInclusive<f64> {
        self.stages_s.last().expect("a schedule has a stage")
    }

    /// The stage that a period fits best.
    fn stage_of(&self, period_s: f64) -> &RangeInclusive<f64> {
        self.stages_s
            .iter()
            .max_by(|a, b| margin_s(period_s, a).total_cmp(&margin_s(period_s, b)))
            .expect("a schedule has a stage")
    }

    fn judge_worst_period(&self, periods_s: &[f64], bench: &Bench) -> Measurement {
        let margin = |period_s: f64| margin_s(period_s, self.stage_of(period_s));
        let worst_s = periods_s
            .iter()
            .min_by(|&&a, &&b| margin(a).total_cmp(&margin(b)));
        let Some(&worst_s) = worst_s else {
            return PERIOD.judge(None, self.random_stage_s().clone());
        };
        let estimate = bench.with_clock_error(Estimate::new(worst_s, 0.0, PERIOD_BIAS_S));
        PERIOD.judge(Some(estimate), self.stage_of(worst_s).clone())
    }

    /// The sample standard deviation of the random periods.
    fn spread_s(&self, periods_s: &[f64]) -> Option<Estimate> {
        let stage_s = self.random_stage_s();
        let mut random_s = periods_s.to_vec();
        random_s.retain(|&period_s| period_s > EARLIER_STAGE_RATIO * stage_s.start());
        if random_s.len() < MIN_PERIODS_FOR_SPREAD {
            return None;
        }
        let count = random_s.len() as f64;
        let mean_s = mean(&random_s, |&period_s| period_s);
        let squares = random_s.iter().map(|period_s| (period_s - mean_s).powi(2));
        let deviation_s = (squares.sum::<f64>() / (count - 1.0)).sqrt();

        // The standard error of a deviation is σ √((kurtosis - 1) / 4n). A uniform distribution
        // over the stage has a σ of its width / √12, and a kurtosis of 1.8.
        let uniform_deviation_s = (stage_s.end() - stage_s.start()) / 12_f64.sqrt();
        let standard_error_s = uniform_deviation_s * (0.2 / count).sqrt();
        Some(Estimate::new(deviation_s, standard_error_s, 0.0))
    }
}

/// How far inside a stage a period is. Negative if it is outside.
fn margin_s(period_s: f64, stage_s: &RangeInclusive<f64>) -> f64 {
    (period_s - stage_s.start()).min(stage_s.end() - period_s)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::Verdict::{self, Fail, Pass};
    use crate::check::series::REFERENCE_BENCH;

    fn verdicts(schedule: &Schedule, periods_s: impl IntoIterator<Item = f64>) -> [Verdict; 2] {
        let mut time_s = 0.0;
        let mut times_s = Vec::new();
        for period_s in periods_s {
            time_s += period_s;
            times_s.push(time_s);
        }
        let lines = schedule.judge(&times_s, &REFERENCE_BENCH);
        lines.map(|line| line.verdict)
    }

    #[test]
    fn periods_must_be_in_range_and_random() {
        let usual = &Schedule::USUAL;
        let uniform = || (0..18).map(|n| 47.6 + f64::from(n * 7 % 18) * 0.28);
        assert_eq!(verdicts(usual, uniform()), [Pass, Pass]);
        assert_eq!(verdicts(usual, uniform().chain([100.0])), [Pass, Pass]);
        assert_eq!(verdicts(usual, uniform().chain([53.0])), [Fail, Pass]);
        assert_eq!(verdicts(usual, [50.0; 18]), [Pass, Fail]);
    }

    #[test]
    fn periods_that_are_all_too_long_count_in_the_verdict() {
        let [period, _] = Schedule::USUAL.judge(&[0.0, 100.0, 200.0], &REFERENCE_BENCH);
        assert!(period.measurable);
    }

    #[test]
    fn an_elt_dt_may_be_in_any_stage() {
        let elt_dt = &Schedule::ELT_DT;
        assert_eq!(verdicts(elt_dt, [4.9, 4.9, 9.9, 28.0])[0], Pass);
        assert_eq!(verdicts(elt_dt, [4.9, 4.9, 7.0])[0], Fail);
    }
}
