//! A homing signal against ITU-R M.690 and IMO MSC.471(101).

use dump406_dsp::homer::Report as Measured;
use dump406_dsp::measure::Estimate;

use super::bench::{NONE, judge_frequency};
use super::line::{Finding, Measurement, Quantity, Verdict, quantity};
use super::{Bench, Plot, Report};
use dump406_receiver::host::{distress_hz_near, sweep_ends_hz};
use dump406_receiver::{Reception, Record};

const FREQUENCY: Quantity = quantity("homer_frequency_hz", "Homer frequency", "Hz", "M.690");
const HIGH: Quantity = quantity("homer_sweep_high_hz", "Homer's highest tone", "Hz", "M.690");
const LOW: Quantity = quantity("homer_sweep_low_hz", "Homer's lowest tone", "Hz", "M.690");
const RANGE: Quantity = quantity("homer_sweep_range_hz", "Homer's sweep range", "Hz", "M.690");
const RATE: Quantity = quantity("homer_sweep_rate_hz", "Homer's sweep rate", "Hz", "M.690");
const DEPTH: Quantity = quantity(
    "homer_modulation_depth",
    "Homer's modulation depth",
    "",
    "M.690",
);
const DUTY: Quantity = quantity("homer_duty_cycle", "Homer's duty cycle", "", "MSC.471(101)");

const TOLERANCE: f64 = 50e-6;
/// 50 % to the nearest per cent, so that a beacon that is built to the limit can pass.
const LEAST_DUTY: f64 = 0.495;
/// The crests of a homer have up to three times its mean power.
const CLIPPING_DBFS: f64 = -6.0;
/// A homer that is this much weaker than the strongest is not on the bench.
const BYSTANDER_DB: f64 = 20.0;

/// The last record of each homer on the bench, among one input's.
pub fn on_the_bench(records: &[Record]) -> Vec<Record> {
    let power_dbfs = |record: &Record| record.reception.power_dbfs.unwrap_or(0.0);
    let ended = records
        .iter()
        .filter(|record| record.homer().is_some_and(|homer| homer.ended));
    let strongest_dbfs = ended.clone().map(power_dbfs).fold(-NONE, f64::max);
    ended
        .filter(|record| power_dbfs(record) > strongest_dbfs - BYSTANDER_DB)
        .cloned()
        .collect()
}

fn judge(reception: &Reception, measured: &Measured, bench: &Bench) -> [Measurement; 7] {
    let nominal_hz = distress_hz_near(reception.frequency_hz.unwrap_or(0.0));
    let limits_hz = (
        nominal_hz * (1.0 - TOLERANCE),
        nominal_hz * (1.0 + TOLERANCE),
    );
    let frequency = judge_frequency(
        FREQUENCY,
        reception.frequency_hz.map(|hz| Estimate::new(hz, 1.0, 0.0)),
        limits_hz,
        bench,
    );
    let ((high, low), near_limit) = (
        sweep_ends_hz(measured),
        "it is near its limit: a longer or stronger signal may settle it",
    );
    let (depth, duty) = (
        DEPTH.judge(measured.depth, 0.85, NONE),
        DUTY.judge(measured.duty, LEAST_DUTY, NONE),
    );
    let audio = "audio does not show it: record IQ";
    [
        if measured.carrier.is_some() {
            frequency
        } else {
            frequency.out_of_reach(audio)
        },
        HIGH.judge(Some(high), -NONE, 1600.0).advising(near_limit),
        LOW.judge(Some(low), 300.0, NONE).advising(near_limit),
        RANGE
            .judge(Some(high.minus(low)), 700.0, NONE)
            .advising(near_limit),
        RATE.judge(Some(measured.rate_hz), 2.0, 4.0)
            .advising(near_limit),
        match reception.power_dbfs {
            None => depth.out_of_reach(audio),
            Some(CLIPPING_DBFS..) if depth.verdict == Verdict::Fail => {
                depth.doubted("the radio may clip its crests: lower --gain, or add attenuation")
            }
            Some(_) => depth.or_out_of_reach("it is too near its limit to tell"),
        },
        match measured.duty {
            Some(_) => duty.advising("record at least three cycles of it: 7 s"),
            None => duty.out_of_reach("a self-test's few sweeps do not show it"),
        },
    ]
}

impl Report {
    /// Shows one that fails, or else the one that was heard for longest.
    pub fn add_homer(&mut self, records: &[Record], bench: &Bench) {
        let judged = records.iter().filter_map(|record| {
            let homer = record.homer()?;
            Some((
                record,
                homer,
                judge(&record.reception, homer.report.as_ref()?, bench),
            ))
        });
        let Some((record, homer, lines)) = judged.max_by_key(|(_, homer, lines)| {
            (
                lines.iter().any(|line| line.verdict == Verdict::Fail),
                (100.0 * homer.duration_s) as u64,
            )
        }) else {
            return;
        };
        let mut apart_hz = records.iter().filter_map(|other| {
            Some((other.reception.frequency_hz? - record.reception.frequency_hz?).abs())
        });
        if apart_hz.any(|hz| (4e3..1e6).contains(&hz)) {
            self.findings.push(Finding::new(
                "other_homers",
                Verdict::Inconclusive,
                "more than one homer was heard: test them apart",
                "",
            ));
        }
        let trace = homer
            .report
            .as_ref()
            .map(|report| report.trace.clone())
            .unwrap_or_default();
        let limits = [300.0, 1600.0]
            .map(|hz| vec![(0.0, hz), (trace.last().map_or(0.0, |point| point.0), hz)])
            .into();
        self.plots.push(Plot {
            title: "Homer's tone",
            axes: ["s", "Hz"],
            curves: vec![trace],
            limits,
            dots: vec![],
        });
        self.measurements.extend(lines);
        self.homer = Some(record.clone());
    }
}
