//! `dump406 check`: measure a beacon and judge it.

mod flags;
mod listen;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tracing::info;

use super::input::InputFlags;
use super::radio::{RadioFlags, Task};
use super::{Outcome, create};
use crate::check::coding::{self, Expected};
use crate::check::report::{self, html};
use crate::check::{Bench, Evidence, Report, ship};
use crate::output::{Style, json, print};
use crate::pipeline::stop;
use crate::units::parse_seconds;
use dump406_message::{self as message, Beacon};
use dump406_receiver::Signal;
use flags::{BenchFlags, ExpectedFlags, PaperFlags};
use listen::{MOST_BURSTS, Patience, listen};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// Recordings of the beacon's 406 MHz burst, its homer and its AIS signal, or - for standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["device", "aboard"], conflicts_with = "device")]
    files: Vec<PathBuf>,
    /// How long a radio waits in each band [default: 2m for each]
    #[arg(long, value_parser = parse_seconds, value_name = "TIME")]
    timeout: Option<f64>,
    /// How many bursts a radio waits for. Repetition and medium-term stability take 18
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=MOST_BURSTS as i64), value_name = "N")]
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
    if let Some(path) = &args.paper.report {
        ensure!(
            args.paper.force || !path.exists(),
            "{} exists; give --force to overwrite it",
            path.display()
        );
        ensure!(
            path.parent()
                .is_none_or(|folder| folder == "" || folder.is_dir()),
            "the folder for {} does not exist",
            path.display()
        );
    }
    let expected = args.expected();
    let has_expectations =
        expected.needs_message() || expected.hex_id.is_some() || expected.position.is_some();
    ensure!(
        !has_expectations || !args.files.is_empty() || args.radio.is_live(),
        "expectations apply to the beacon under test, and not to --aboard: give its recording first, or --device"
    );
    let aboard = args
        .expected
        .aboard
        .iter()
        .map(|item| args.read_aboard(item))
        .collect::<Result<Vec<_>>>()?;
    let tasks = args.tasks()?;
    let (bench, mut evidence) = (args.bench(), Evidence::default());
    for (index, task) in tasks.iter().enumerate().take_while(|_| !stop::is_asked()) {
        match listen(task.clone(), args.patience(index > 0), |heard| {
            evidence.add(heard, &bench)
        }) {
            Ok(summary) => evidence.end_input(
                &summary,
                (tasks.len() > 1 && !summary.is_live).then_some(&task.name),
            ),
            // A self-test has been spent, and what it showed must not be lost.
            Err(error) if index > 0 && args.radio.is_live() => evidence.lacks(format!("{error:#}")),
            Err(error) => return Err(error),
        }
    }
    let asked = if tasks.is_empty() {
        Vec::new()
    } else {
        args.input.settings().signals
    };
    let mut report = evidence.judge(&asked, &bench, &expected);
    if !aboard.is_empty() {
        let own = report
            .beacon
            .iter()
            .filter_map(|record| record.beacon().cloned());
        report.findings.extend(ship::judge(
            &own.chain(aboard.iter().map(|(beacon, _)| beacon.clone()))
                .collect::<Vec<_>>(),
        ));
        report.findings.extend(
            aboard
                .iter()
                .filter(|(_, is_capsule)| *is_capsule)
                .map(|(beacon, _)| coding::capsule(beacon)),
        );
    }
    let report = report.concluded();
    let printed = print(&if args.style.json {
        json::line(&report)
    } else {
        report::text(&report, &args.style)
    });
    if let Some(path) = &args.paper.report {
        args.write_page(&report, path, &tasks)?;
    }
    // A closed pipe must not turn a fail into a success.
    printed.or_else(|error| {
        if error.kind() == std::io::ErrorKind::BrokenPipe {
            Ok(())
        } else {
            Err(error)
        }
    })?;
    Ok([Outcome::Done, Outcome::Inconclusive, Outcome::Failed][report.verdict as usize])
}

impl Args {
    fn bench(&self) -> Bench {
        Bench {
            clock_ppm: self.bench.clock_ppm,
            channel_hz: self.expected.channel,
            is_new: self.expected.new,
            calibration: self
                .bench
                .full_scale_dbm
                .map(|dbm| (dbm, self.bench.power_uncertainty_db)),
            is_live: self.radio.is_live(),
        }
    }

    fn expected(&self) -> Expected {
        let flags = &self.expected;
        Expected {
            hex_id: flags.hex_id.clone(),
            mmsi: flags.mmsi.clone(),
            call_sign: flags.call_sign.as_ref().map(|text| text.trim().into()),
            country: flags.country.as_ref().map(|text| text.trim().into()),
            position: self
                .style
                .reference
                .map(|place| (place, flags.within * 1e3)),
            imo: flags.imo,
            capsule: flags.capsule,
        }
    }

    fn patience(&self, is_again: bool) -> Patience {
        Patience {
            bursts: self.bursts.into(),
            timeout_s: self.timeout.unwrap_or(120.0 * f64::from(self.bursts)),
            is_again,
        }
    }

    fn tasks(&self) -> Result<Vec<Task>> {
        ensure!(
            !self.input.settings().signals.contains(&Signal::Dsc),
            "no beacon sends DSC; `rx --signals dsc` receives it"
        );
        if !self.radio.is_live() {
            return super::distinct(&self.files)
                .map(|path| self.radio.recording(path, &self.input))
                .collect();
        }
        // Ctrl-C ends the wait, and what was heard is judged.
        stop::catch_signals(Outcome::Inconclusive as i32)?;
        self.radio.band_by_band(&self.input)
    }

    /// One of the ship's beacons, and whether it is a capsule.
    fn read_aboard(&self, item: &str) -> Result<(Beacon, bool)> {
        let (text, is_capsule) = item
            .strip_prefix("capsule:")
            .map_or((item, false), |text| (text, true));
        if !Path::new(text).exists() {
            return Ok((
                message::decode(text)
                    .with_context(|| format!("--aboard {text} is no file, and no hex ID"))?,
                is_capsule,
            ));
        }
        let mut beacons: Vec<Beacon> = Vec::new();
        let task = self.radio.recording(Path::new(text), &self.input)?;
        let why = listen(task, self.patience(false), |heard| {
            beacons.extend(heard.beacon().cloned())
        })?
        .why_nothing();
        let first = beacons
            .first()
            .with_context(|| format!("{text} holds no beacon: {why}"))?;
        ensure!(
            beacons.iter().all(|beacon| beacon.hex_id == first.hex_id),
            "{text} holds several beacons; give its hex ID instead"
        );
        Ok((first.clone(), is_capsule))
    }

    fn write_page(&self, report: &Report, path: &Path, tasks: &[Task]) -> Result<()> {
        let heard_at = report.records().find_map(|record| record.reception.time);
        let date = heard_at
            .unwrap_or_else(jiff::Timestamp::now)
            .strftime("%Y-%m-%d %H:%M UTC")
            .to_string();
        let mut names: Vec<&str> = tasks.iter().map(|task| task.name.as_str()).collect();
        names.dedup();
        let input = (!tasks.is_empty()).then(|| {
            format!(
                "{}{}",
                if self.files.is_empty() {
                    ""
                } else {
                    "recording "
                },
                names.join(", ")
            )
        });
        let occasion = html::Occasion {
            ship: self.paper.ship.clone(),
            technician: self.paper.technician.clone(),
            date: if heard_at.is_some() {
                date
            } else {
                format!("{date} (of the report)")
            },
            radio: self
                .paper
                .equipment
                .clone()
                .or(input)
                .unwrap_or("none".into()),
            clock_ppm: self.bench.clock_ppm,
        };
        let page = html::page(report, &occasion)?;
        create(path, self.paper.force)?
            .write_all(page.as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?;
        info!("wrote {}", path.display());
        Ok(())
    }
}
