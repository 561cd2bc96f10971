//! `dump406 check`: measure a beacon and judge it.

mod aboard;
mod flags;
mod listen;
mod page;

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use super::Outcome;
use super::input::InputFlags;
use super::radio::{RadioFlags, Task};
use crate::check::report::terminal;
use crate::check::{
    Area, BEACON_SIGNALS, Bench, Evidence, Expected, PowerCalibration, Report, Verdict,
};
use crate::output::{Style, json, print};
use crate::pipeline::stop;
use crate::units::parse_seconds;
use flags::{BenchFlags, ExpectedFlags, PaperFlags};
use listen::{MAX_BURSTS, Wait, listen};

/// How long a radio waits for each burst, unless `--timeout` says otherwise.
const DEFAULT_TIMEOUT_S: f64 = 120.0;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// Recordings of the beacon's 406 MHz burst, its homer and its AIS signal, or - for standard
    /// input
    #[arg(
        value_name = "FILE",
        required_unless_present_any = ["device", "aboard"],
        conflicts_with = "device"
    )]
    files: Vec<PathBuf>,
    /// How long a radio waits in each band [default: 2m for each]
    #[arg(long, value_parser = parse_seconds, value_name = "TIME")]
    timeout: Option<f64>,
    /// How many bursts a radio waits for. Repetition and medium-term stability take 18
    #[arg(
        long,
        default_value_t = 1,
        value_parser = clap::value_parser!(u16).range(1..=MAX_BURSTS as i64),
        value_name = "N"
    )]
    bursts: u16,
    #[command(flatten)]
    bench: BenchFlags,
    #[command(flatten)]
    expected: ExpectedFlags,
    #[command(flatten)]
    paper: PaperFlags,
    #[command(flatten)]
    radio: RadioFlags,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    style: Style,
}

pub fn run(args: &Args) -> Result<Outcome> {
    // Whatever can go wrong should do so before a self-test is spent.
    page::ensure_writable(&args.paper)?;
    let expected = args.expected();
    let has_input = !args.files.is_empty() || args.radio.is_live();
    ensure!(
        has_input || expected.is_empty(),
        "expectations apply to the beacon under test, and not to --aboard: \
         give its recording first, or --device"
    );
    let aboard = aboard::read_all(args)?;
    let tasks = args.tasks()?;

    let bench = args.bench();
    let evidence = gather(args, &tasks, &bench)?;
    let asked = if tasks.is_empty() {
        Vec::new()
    } else {
        args.input.settings().signals
    };
    let mut report = evidence.judge(&asked, &bench, &expected);
    aboard::add_findings(&mut report, &aboard);
    report.conclude();

    publish(args, &report, &tasks)?;
    Ok(match report.verdict {
        Verdict::Pass => Outcome::Done,
        Verdict::Inconclusive => Outcome::Inconclusive,
        Verdict::Fail => Outcome::Failed,
    })
}

/// Listens to each recording, or to each band of a radio, in turn.
fn gather(args: &Args, tasks: &[Task], bench: &Bench) -> Result<Evidence> {
    let mut evidence = Evidence::default();
    for (index, task) in tasks.iter().enumerate() {
        if stop::is_asked() {
            break;
        }
        let is_repeat = index > 0;
        let result = listen(task.clone(), args.wait(is_repeat), |detection| {
            evidence.add(detection, bench);
        });
        match result {
            Ok(summary) => {
                let needs_name = tasks.len() > 1 && !summary.is_live;
                evidence.end_input(&summary, needs_name.then_some(&task.name));
            }
            // A self-test has been spent, and what it showed must not be lost.
            Err(error) if is_repeat && args.radio.is_live() => {
                evidence.add_gap(format!("{error:#}"))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(evidence)
}

/// Prints the report, and writes its page even if printing fails.
fn publish(args: &Args, report: &Report, tasks: &[Task]) -> Result<()> {
    let text = if args.style.json {
        json::line(report)
    } else {
        terminal::text(report, &args.style)
    };
    let printed = print(&text);
    if let Some(path) = &args.paper.report {
        page::write(args, report, tasks, path)?;
    }
    match printed {
        // As an error, a closed pipe would end the program with success, even after a fail.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        printed => Ok(printed?),
    }
}

impl Args {
    fn bench(&self) -> Bench {
        let calibration = |full_scale_dbm| PowerCalibration {
            full_scale_dbm,
            uncertainty_db: self.bench.power_uncertainty_db,
        };
        Bench {
            clock_ppm: self.bench.clock_ppm,
            channel_hz: self.expected.channel,
            is_new: self.expected.new,
            calibration: self.bench.full_scale_dbm.map(calibration),
            is_live: self.radio.is_live(),
        }
    }

    fn expected(&self) -> Expected {
        let flags = &self.expected;
        let radius_m = flags.within * 1e3;
        Expected {
            hex_id: flags.hex_id.clone(),
            mmsi: flags.mmsi.clone(),
            call_sign: flags.call_sign.as_ref().map(|text| text.trim().into()),
            country: flags.country.as_ref().map(|text| text.trim().into()),
            position: self.style.reference.map(|centre| Area { centre, radius_m }),
            imo: flags.imo,
            capsule: flags.capsule,
        }
    }

    fn wait(&self, is_repeat: bool) -> Wait {
        let default_timeout_s = DEFAULT_TIMEOUT_S * f64::from(self.bursts);
        Wait {
            bursts: self.bursts.into(),
            timeout_s: self.timeout.unwrap_or(default_timeout_s),
            is_repeat,
        }
    }

    fn tasks(&self) -> Result<Vec<Task>> {
        for signal in self.input.settings().signals {
            if !BEACON_SIGNALS.contains(&signal) {
                let name = signal.name();
                let acronym = name.to_uppercase();
                bail!("no beacon sends {acronym}; `rx --signals {name}` receives it");
            }
        }
        if !self.radio.is_live() {
            return super::distinct(&self.files)
                .map(|path| self.radio.recording(path, &self.input))
                .collect();
        }
        // Ctrl-C ends the wait, and what was heard is judged.
        stop::catch_signals(Outcome::Inconclusive as i32)?;
        self.radio.band_by_band(&self.input)
    }
}
