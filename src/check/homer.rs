//! A homing signal against ITU-R M.690 and IMO MSC.471(101).
//!
//! The M.690 limits are the usual ones, but have not been held against its text.

use std::ops::{Range, RangeInclusive};

use dump406_dsp::homer::Report as Measured;
use dump406_dsp::measure::Estimate;
use dump406_receiver::host::{distress_hz_near, sweep_ends_hz};
use dump406_receiver::{Reception, Record};

use super::carrier::judge_frequency;
use super::measurement::{Measurement, Quantity, quantity};
use super::plot::{Plot, horizontal_line};
use super::{Bench, Finding, Report, Rule, Verdict, imo};

const FREQUENCY: Quantity = quantity("homer_frequency_hz", "Homer frequency", "Hz", "M.690");
/// As a share of the nominal frequency.
const FREQUENCY_TOLERANCE: f64 = 50e-6;

const HIGH_TONE: Quantity = quantity("homer_sweep_high_hz", "Homer's highest tone", "Hz", "M.690");
const MAX_TONE_HZ: f64 = 1600.0;

const LOW_TONE: Quantity = quantity("homer_sweep_low_hz", "Homer's lowest tone", "Hz", "M.690");
const MIN_TONE_HZ: f64 = 300.0;

const RANGE: Quantity = quantity("homer_sweep_range_hz", "Homer's sweep range", "Hz", "M.690");
const MIN_RANGE_HZ: f64 = 700.0;

const RATE: Quantity = quantity("homer_sweep_rate_hz", "Homer's sweep rate", "Hz", "M.690");
const RATE_HZ: RangeInclusive<f64> = 2.0..=4.0;

const DEPTH: Quantity = quantity(
    "homer_modulation_depth",
    "Homer's modulation depth",
    "",
    "M.690",
);
const MIN_DEPTH: f64 = 0.85;

const DUTY_CYCLE: Quantity = quantity("homer_duty_cycle", "Homer's duty cycle", "", imo::CLAUSE);
/// 50 % to the nearest per cent, so that a beacon that is built to the limit can pass.
const MIN_DUTY_CYCLE: f64 = 0.495;

/// The standard deviation allowed for in a record's frequency.
const RECORD_FREQUENCY_SIGMA_HZ: f64 = 1.0;
/// From this mean power on a homer may clip, since its crests have up to three times as much.
const CLIPPING_DBFS: f64 = -6.0;
/// A homer that is this much weaker than the strongest is not on the bench.
const OFF_BENCH_DB: f64 = 20.0;
/// Carriers this far apart are two homers. Further apart, they are one beacon's 121.5 and 243 MHz.
const OTHER_HOMER_HZ: Range<f64> = 4e3..1e6;

const NEEDS_IQ: &str = "audio does not show it: record IQ";

/// The last record of each homer on the bench, among one input's.
pub fn on_the_bench(records: &[Record]) -> Vec<Record> {
    let power_dbfs = |record: &Record| record.reception.power_dbfs.unwrap_or(0.0);
    let ended = records
        .iter()
        .filter(|record| record.homer().is_some_and(|homer| homer.ended));
    let strongest_dbfs = ended
        .clone()
        .map(power_dbfs)
        .fold(f64::NEG_INFINITY, f64::max);
    ended
        .filter(|record| power_dbfs(record) > strongest_dbfs - OFF_BENCH_DB)
        .cloned()
        .collect()
}

impl Report {
    /// Shows one that fails, or else the one that was heard for longest.
    pub(super) fn add_homer(&mut self, records: &[Record], bench: &Bench) {
        let judged = records
            .iter()
            .filter_map(|record| JudgedHomer::new(record, bench));
        let Some(shown) = judged.max_by_key(JudgedHomer::rank) else {
            return;
        };
        if records
            .iter()
            .any(|other| are_two_homers(other, shown.record))
        {
            let text = "more than one homer was heard: test them apart";
            self.findings
                .push(Finding::inconclusive(Rule::OtherHomers, text));
        }
        self.plots.push(tone_plot(shown.measured));
        self.measurements.extend(shown.lines);
        self.homer = Some(shown.record.clone());
    }
}

struct JudgedHomer<'a> {
    record: &'a Record,
    measured: &'a Measured,
    duration_s: f64,
    lines: Vec<Measurement>,
}

impl<'a> JudgedHomer<'a> {
    fn new(record: &'a Record, bench: &Bench) -> Option<Self> {
        let homer = record.homer()?;
        let measured = homer.report.as_ref()?;
        let mut lines = vec![frequency(measured, &record.reception, bench)];
        lines.extend(sweep(measured));
        lines.push(depth(measured, &record.reception));
        lines.push(duty_cycle(measured));
        Some(Self {
            record,
            measured,
            duration_s: homer.duration_s,
            lines,
        })
    }

    fn rank(&self) -> (bool, u64) {
        let fails = self.lines.iter().any(|line| line.verdict == Verdict::Fail);
        let centiseconds = (100.0 * self.duration_s) as u64;
        (fails, centiseconds)
    }
}

fn are_two_homers(a: &Record, b: &Record) -> bool {
    let frequencies_hz = a.reception.frequency_hz.zip(b.reception.frequency_hz);
    frequencies_hz.is_some_and(|(a, b)| OTHER_HOMER_HZ.contains(&(a - b).abs()))
}

fn frequency(measured: &Measured, reception: &Reception, bench: &Bench) -> Measurement {
    let nominal_hz = distress_hz_near(reception.frequency_hz.unwrap_or(0.0));
    let low_hz = nominal_hz * (1.0 - FREQUENCY_TOLERANCE);
    let high_hz = nominal_hz * (1.0 + FREQUENCY_TOLERANCE);
    let frequency_hz = reception
        .frequency_hz
        .map(|hz| Estimate::new(hz, RECORD_FREQUENCY_SIGMA_HZ, 0.0));
    let line = judge_frequency(FREQUENCY, frequency_hz, low_hz..=high_hz, bench);
    if measured.carrier.is_some() {
        line
    } else {
        line.unmeasurable(NEEDS_IQ)
    }
}

fn sweep(measured: &Measured) -> [Measurement; 4] {
    let (high_hz, low_hz) = sweep_ends_hz(measured);
    let lines = [
        HIGH_TONE.judge(Some(high_hz), ..=MAX_TONE_HZ),
        LOW_TONE.judge(Some(low_hz), MIN_TONE_HZ..),
        RANGE.judge(Some(high_hz.minus(low_hz)), MIN_RANGE_HZ..),
        RATE.judge(Some(measured.rate_hz), RATE_HZ),
    ];
    let advice = "it is near its limit: a longer or stronger signal may settle it";
    lines.map(|line| line.or_advise(advice))
}

fn depth(measured: &Measured, reception: &Reception) -> Measurement {
    let line = DEPTH.judge(measured.depth, MIN_DEPTH..);
    match reception.power_dbfs {
        None => line.unmeasurable(NEEDS_IQ),
        Some(CLIPPING_DBFS..) if line.verdict == Verdict::Fail => {
            line.inconclusive("the radio may clip its crests: lower --gain, or add attenuation")
        }
        Some(_) => line.or_unmeasurable("it is too near its limit to tell"),
    }
}

fn duty_cycle(measured: &Measured) -> Measurement {
    let line = DUTY_CYCLE.judge(measured.duty, MIN_DUTY_CYCLE..);
    match measured.duty {
        Some(_) => line.or_advise("record at least three cycles of it: 7 s"),
        None => line.unmeasurable("a self-test's few sweeps do not show it"),
    }
}

fn tone_plot(measured: &Measured) -> Plot {
    let end_s = measured.trace.last().map_or(0.0, |&(time_s, _)| time_s);
    let limits = [MIN_TONE_HZ, MAX_TONE_HZ].map(|hz| horizontal_line(hz, 0.0, end_s));
    Plot {
        title: "Homer's tone",
        axes: ["s", "Hz"],
        curves: vec![measured.trace.clone()],
        limits: limits.into(),
        dots: vec![],
    }
}
