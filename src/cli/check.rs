//! `dump406 check`: measure a beacon and judge it.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tracing::{error, error_span, info, warn};

use super::input::InputFlags;
use super::radio::RadioFlags;
use super::{Outcome, create, within};
use crate::inspect::coding::{self, Expected};
use crate::inspect::{self, Bench, Examined, Finding, Report, Verdict, ship};
use crate::message::{self, Beacon};
use crate::output::report::{self, html};
use crate::output::{Style, json, print, terminal};
use crate::receiver::job::{self, Input};
use crate::receiver::session::Report as Progress;
use crate::receiver::{Heard, Settings};
use crate::stop;
use crate::units::{duration, parse_radio_hz, parse_seconds};

/// A recording with more bursts than this is no bench test.
const MOST_BURSTS: usize = 500;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A recording of the beacon, or - for standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["device", "aboard"], conflicts_with = "device")]
    file: Option<PathBuf>,
    /// How long a radio waits for the bursts [default: 2m for each]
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

#[derive(clap::Args)]
#[command(next_help_heading = "The bench")]
struct BenchFlags {
    /// How far the radio's clock may be off, after --ppm. The default suits an uncalibrated crystal
    #[arg(long, default_value_t = 100.0, value_parser = within(0.0, 1000.0), value_name = "PPM")]
    clock_ppm: f64,
    /// The beacon's power that would give full scale, through this cable and at this gain
    #[arg(long, value_parser = within(-100.0, 200.0), value_name = "DBM")]
    full_scale_dbm: Option<f64>,
    /// How far that figure may be off
    #[arg(long, default_value_t = 1.0, value_parser = within(0.0, 20.0), value_name = "DB")]
    power_uncertainty_db: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "What to expect")]
struct ExpectedFlags {
    /// The ID on the label
    #[arg(long, value_parser = parse_hex_id)]
    hex_id: Option<String>,
    /// The ship's nine digits
    #[arg(long, value_parser = parse_mmsi)]
    mmsi: Option<String>,
    /// The ship's radio call sign
    #[arg(long)]
    call_sign: Option<String>,
    /// A code such as 257, or a name as `decode` prints it
    #[arg(long)]
    country: Option<String>,
    /// How many kilometres from --reference the position may be
    #[arg(long, default_value_t = 5.25, value_parser = within(0.0, 20_000.0), value_name = "KM", requires = "reference")]
    within: f64,
    /// The beacon's channel, such as 406.04M [default: any in use]
    #[arg(long, value_parser = parse_radio_hz, value_name = "HZ")]
    channel: Option<f64>,
    /// Hold the carrier to a new beacon's tolerance, not to that after five years
    #[arg(long)]
    new: bool,
    /// Check an EPIRB's coding against IMO MSC.471(101)
    #[arg(long)]
    imo: bool,
    /// The beacon is a voyage data recorder's capsule
    #[arg(long)]
    capsule: bool,
    /// The ship's other beacons, or all of them, as hex IDs or recordings. Put capsule: before a capsule's
    #[arg(long, value_name = "BEACON", num_args = 1..)]
    aboard: Vec<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Report")]
struct PaperFlags {
    /// Write a page to print and sign
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Overwrite it if it exists
    #[arg(long)]
    force: bool,
    /// The ship's name
    #[arg(long)]
    ship: Option<String>,
    /// Who does the test
    #[arg(long)]
    technician: Option<String>,
    /// The radio and its connection, in your own words
    #[arg(long, value_name = "TEXT")]
    equipment: Option<String>,
}

fn parse_hex_id(text: &str) -> Result<String, String> {
    let beacon = message::decode(text).map_err(|error| error.to_string())?;
    let typed = message::hex::significant(text).collect::<String>().to_uppercase();
    if beacon.message.is_none() { Ok(typed) } else { Err("that is a message; a hex ID has 15 or 23 digits".into()) }
}

fn parse_mmsi(text: &str) -> Result<String, &'static str> {
    let digits: String = text.split_whitespace().collect();
    (digits.len() == 9 && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then_some(digits)
        .ok_or("an MMSI has nine digits")
}

pub fn run(args: &Args) -> Result<Outcome> {
    // Whatever can go wrong should do so before a self-test is spent.
    if let Some(path) = &args.paper.report {
        ensure!(args.paper.force || !path.exists(), "{} exists; give --force to overwrite it", path.display());
        ensure!(
            path.parent().is_none_or(|folder| folder == "" || folder.is_dir()),
            "the folder for {} does not exist",
            path.display()
        );
    }
    let Expected { hex_id, mmsi, call_sign, country, position, imo, capsule } = args.expected();
    let has_expectations = hex_id.or(mmsi).or(call_sign).or(country).is_some() || position.is_some() || imo || capsule;
    ensure!(
        !has_expectations || args.file.is_some() || args.radio.device.is_some(),
        "expectations apply to the beacon under test, and not to --aboard: give its recording first, or --device"
    );
    let aboard = args.expected.aboard.iter().map(|item| args.read_aboard(item)).collect::<Result<Vec<_>>>()?;
    let (bench, mut bursts) = (args.bench(), Vec::new());
    let subject = match (&args.file, args.radio.setup(&args.input)) {
        (Some(path), _) => Some((super::input_name(path), Input::Recording(path.clone(), args.input.description()))),
        (None, setup) => setup.map(|setup| (setup.device.to_string(), Input::Radio(setup))),
    };
    let why_nothing = subject
        .clone()
        .map(|(name, input)| args.listen(&name, input, |heard| bursts.push(Examined::new(heard, &bench))))
        .transpose()?;
    let is_silent = bursts.is_empty();
    let mut report = Report::new(bursts, &bench, &args.expected());
    if let Some(why) = why_nothing.filter(|_| is_silent) {
        report.findings.push(Finding::new("burst", Verdict::Inconclusive, format!("no burst was heard: {why}"), ""));
    }
    if !aboard.is_empty() {
        let own = report.beacon.iter().map(|record| record.beacon.clone());
        report
            .findings
            .extend(ship::judge(&own.chain(aboard.iter().map(|(beacon, _)| beacon.clone())).collect::<Vec<_>>()));
        report
            .findings
            .extend(aboard.iter().filter(|(_, is_capsule)| *is_capsule).map(|(beacon, _)| coding::capsule(beacon)));
    }
    let report = report.concluded();
    let printed = print(&if args.style.json { json::line(&report) } else { report::text(&report, &args.style) });
    if let Some(path) = &args.paper.report {
        args.write_page(&report, path, subject.map(|(name, _)| name))?;
    }
    // A closed pipe must not turn a fail into a success.
    printed.or_else(|error| if error.kind() == std::io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })?;
    Ok([Outcome::Done, Outcome::Inconclusive, Outcome::Failed][report.verdict as usize])
}

impl Args {
    fn bench(&self) -> Bench {
        Bench {
            clock_ppm: self.bench.clock_ppm,
            channel_hz: self.expected.channel,
            is_new: self.expected.new,
            calibration: self.bench.full_scale_dbm.map(|dbm| (dbm, self.bench.power_uncertainty_db)),
            is_live: self.radio.device.is_some(),
        }
    }

    fn expected(&self) -> Expected {
        let flags = &self.expected;
        Expected {
            hex_id: flags.hex_id.clone(),
            mmsi: flags.mmsi.clone(),
            call_sign: flags.call_sign.as_ref().map(|text| text.trim().into()),
            country: flags.country.as_ref().map(|text| text.trim().into()),
            position: self.style.reference.map(|place| (place, flags.within * 1e3)),
            imo: flags.imo,
            capsule: flags.capsule,
        }
    }

    /// Hands on each burst, and returns the likely reason if there was none.
    fn listen(&self, name: &str, input: Input, mut each: impl FnMut(Heard)) -> Result<String> {
        let is_live = matches!(input, Input::Radio(_));
        if is_live {
            // Ctrl-C ends the wait, and what was heard is judged.
            stop::catch_signals(Outcome::Inconclusive as i32)?;
        }
        let timeout_s = self.timeout.unwrap_or(120.0 * f64::from(self.bursts));
        let settings = Settings {
            keeps_clips: true,
            is_wide: true,
            ppm: self.radio.ppm,
            duration_s: is_live.then_some(timeout_s),
            ..self.input.settings()
        };
        let _entered = error_span!("input", name = %name).entered();
        let (mut count, mut has_asked) = (0, false);
        for report in job::spawn(input, settings, None) {
            match report {
                Progress::Heard(heard) => {
                    inspect::alert(&heard).inspect(|alert| error!("{alert}"));
                    count += 1;
                    ensure!(count <= MOST_BURSTS, "{name} has more than {MOST_BURSTS} bursts; record only the test");
                    each(heard);
                    if is_live && count >= self.bursts.into() {
                        stop::ask();
                    }
                }
                Progress::Warning(text) => warn!("{text}"),
                Progress::Notice(text) => info!("{text}"),
                Progress::Progress(summary) if summary.level.is_some() => {
                    if !std::mem::replace(&mut has_asked, true) {
                        info!("ready: press the beacon's self-test now (waiting up to {})", duration(timeout_s));
                    }
                    terminal::show_status(&summary.status(), Some(summary.duration_s / timeout_s));
                }
                Progress::Progress(_) | Progress::Spectrum(_) => {}
                Progress::Done(result) => {
                    terminal::clear_status();
                    let summary = result.context(name.to_owned())?;
                    return Ok(if is_live {
                        "press the self-test after the prompt, and check the coupling".into()
                    } else {
                        summary.why_nothing()
                    });
                }
            }
        }
        bail!("the receiver stopped unexpectedly")
    }

    /// One of the ship's beacons, and whether it is a capsule.
    fn read_aboard(&self, item: &str) -> Result<(Beacon, bool)> {
        let (text, is_capsule) = item.strip_prefix("capsule:").map_or((item, false), |text| (text, true));
        if !Path::new(text).exists() {
            return Ok((
                message::decode(text).with_context(|| format!("--aboard {text} is no file, and no hex ID"))?,
                is_capsule,
            ));
        }
        let mut beacons: Vec<Beacon> = Vec::new();
        let why = self.listen(text, Input::Recording(text.into(), self.input.description()), |heard| {
            beacons.extend(heard.record().map(|r| r.beacon.clone()))
        })?;
        let first = beacons.first().with_context(|| format!("{text} holds no beacon: {why}"))?;
        ensure!(
            beacons.iter().all(|beacon| beacon.hex_id == first.hex_id),
            "{text} holds several beacons; give its hex ID instead"
        );
        Ok((first.clone(), is_capsule))
    }

    fn write_page(&self, report: &Report, path: &Path, input: Option<String>) -> Result<()> {
        let heard_at = report.beacon.as_ref().and_then(|record| record.reception.time);
        let date = heard_at.unwrap_or_else(jiff::Timestamp::now).strftime("%Y-%m-%d %H:%M UTC").to_string();
        let input = input.map(|name| if self.file.is_some() { format!("recording {name}") } else { name });
        let occasion = html::Occasion {
            ship: self.paper.ship.clone(),
            technician: self.paper.technician.clone(),
            date: if heard_at.is_some() { date } else { format!("{date} (of the report)") },
            radio: self.paper.equipment.clone().or(input).unwrap_or("none".into()),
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
