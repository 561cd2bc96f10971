//! An AIS locating signal against ITU-R M.1371 annex 9, and against the same beacon's 406 MHz message.

use dump406_dsp::measure::Estimate;

use super::bench::judge_frequency;
use super::coding::{self, Expected};
use super::line::{Finding, Quantity, Verdict, quantity};
use super::{Bench, Report};
use crate::geo::Place;
use crate::output::text::distance;
use dump406_message::ais::{Device, Message, hex_id_in};
use dump406_message::{Beacon, BeaconType, Position};
use dump406_receiver::Record;
use dump406_receiver::host::AIS_CHANNELS_HZ;

const FREQUENCY: Quantity = quantity("ais_frequency_hz", "AIS frequency", "Hz", "M.1371 table 88");
const DEVICES: &str = "M.1371 2.1.8";
const IMO: &str = "MSC.471(101)";
/// Two fixes of a beacon that lies still differ by less than this.
const FIXES_APART_M: f64 = 100.0;
/// So many messages in a row on one channel are no accident of reception.
const ENOUGH_MESSAGES: usize = 4;

/// A test's burst has this many messages, two seconds apart (annex 9).
pub const BURST_MESSAGES: usize = 8;

/// How much of an AIS signal the inputs could have heard.
#[derive(Default)]
pub struct Coverage {
    pub channels: Vec<char>,
    /// One ended before the next message was due.
    pub is_cut: bool,
}

/// Whether it is from a distress device, even one with a wrong identity.
pub fn is_from_device(record: &Record) -> bool {
    let says_so = |text: &String| {
        ["EPIRB ", "SART ", "MOB "]
            .iter()
            .any(|word| text.starts_with(word))
    };
    record.ais().is_some_and(|message| {
        message.beacon_type.is_some()
            || message.is_active()
            || message.text.as_ref().is_some_and(says_so)
    })
}

impl Report {
    /// Judges the device that names the beacon under test, or else the strongest.
    pub fn add_ais(
        &mut self,
        records: &[Record],
        coverage: &Coverage,
        bench: &Bench,
        expected: &Expected,
    ) {
        let beacon = self.beacon.as_ref().and_then(Record::beacon).cloned();
        let hex_id = beacon
            .as_ref()
            .map(|beacon| &beacon.hex_id)
            .or(expected.hex_id.as_ref());
        let devices = || {
            records
                .iter()
                .filter(|record| is_from_device(record))
                .filter_map(|record| Some((record, record.ais()?)))
        };
        let is_tied = |message: &Message| {
            hex_id
                .zip(message.hex_id.as_ref())
                .is_some_and(|(own, sent)| own.starts_with(sent))
        };
        let standing = |(record, message): &(&Record, &Message)| {
            (
                is_tied(message),
                record.reception.power_dbfs.map(|dbfs| dbfs as i32),
            )
        };
        let Some((_, subject)) = devices().max_by_key(standing) else {
            return;
        };
        self.ais = records
            .iter()
            .filter(|record| {
                record
                    .ais()
                    .is_some_and(|message| message.mmsi == subject.mmsi)
            })
            .cloned()
            .collect();
        let sent: Vec<&Message> = self.ais.iter().filter_map(Record::ais).collect();
        let mut findings = vec![
            identity(subject, beacon.as_ref()),
            status(&sent),
            texts(&sent),
            channels(
                &sent,
                AIS_CHANNELS_HZ
                    .iter()
                    .all(|(name, _)| coverage.channels.contains(name)),
            ),
        ];
        let position = sent.iter().rev().find_map(|message| message.position);
        if beacon.is_some() || subject.beacon_type == Some(Device::Epirb) {
            findings.extend([
                same_hex_id(&sent, hex_id, coverage.is_cut),
                same_position(&sent, beacon.as_ref().and_then(|beacon| beacon.position)),
            ]);
        }
        if let Some((place, within_m)) = expected
            .position
            .filter(|_| position.is_some() || beacon.is_none())
        {
            let finding = coding::position(position, place, within_m);
            findings.push(Finding {
                name: "ais_reference",
                text: format!("on AIS, {}", finding.text),
                ..finding
            });
        }
        if let Some((_, other)) =
            devices().find(|(_, other)| other.mmsi != subject.mmsi && !is_tied(subject))
        {
            let text = format!("AIS device {} was heard too: test them apart", other.mmsi);
            findings.push(Finding::new(
                "other_ais_devices",
                Verdict::Inconclusive,
                text,
                "",
            ));
        }
        self.findings.extend(findings);
        let judge_channel = |(name, channel_hz): (char, f64)| {
            let on_it = self.ais.iter().filter(|record| {
                record
                    .ais()
                    .is_some_and(|message| message.channel == Some(name))
            });
            let mut heard_hz: Vec<f64> = on_it
                .filter_map(|record| record.reception.frequency_hz)
                .collect();
            heard_hz.sort_by(f64::total_cmp);
            let hz = *heard_hz.get(heard_hz.len() / 2)?;
            // The flag's run of one level shifts the estimate if the deviation is off.
            let line = judge_frequency(
                FREQUENCY,
                Some(Estimate::new(hz, 10.0, 50.0)),
                (channel_hz - 500.0, channel_hz + 500.0),
                bench,
            );
            Some(((hz - channel_hz).abs(), line))
        };
        let worse = AIS_CHANNELS_HZ
            .into_iter()
            .filter_map(judge_channel)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        self.measurements.extend(worse.map(|(_, line)| line));
    }
}

fn identity(message: &Message, beacon: Option<&Beacon>) -> Finding {
    let mmsi = &message.mmsi;
    let finding = |holds, text: String| {
        Finding::new(
            "ais_identity",
            Verdict::of(holds),
            format!("the AIS identity {mmsi} {text}"),
            DEVICES,
        )
    };
    let declared = beacon
        .and_then(|beacon| beacon.details.get("ais_identity"))
        .map(ToString::to_string);
    match (message.beacon_type, declared) {
        (None, _) => finding(
            false,
            "is no distress device's: an EPIRB's starts with 974".into(),
        ),
        (Some(device), _)
            if device != Device::Epirb
                && beacon.is_some_and(|beacon| beacon.beacon_type == Some(BeaconType::Epirb)) =>
        {
            finding(
                false,
                format!("is a {}'s: an EPIRB's starts with 974", device.word()),
            )
        }
        (_, Some(declared)) if !declared.ends_with(&mmsi[5..]) => finding(
            false,
            format!("is not the {declared} of the 406 MHz message"),
        ),
        (Some(device), _) => finding(
            true,
            format!("has the form for the kind of device: {}", device.word()),
        ),
    }
}

fn status(sent: &[&Message]) -> Finding {
    let finding = |verdict, text: String| Finding::new("ais_status", verdict, text, DEVICES);
    let Some(status) = sent
        .iter()
        .filter_map(|message| message.navigation_status)
        .min()
    else {
        return finding(
            Verdict::Inconclusive,
            "no AIS position report was sent, so it shows no status".into(),
        )
        .out_of_reach();
    };
    let says = |word: &str| {
        sent.iter().any(|message| {
            message
                .text
                .as_ref()
                .is_some_and(|text| text.ends_with(word))
        })
    };
    match (status, says(" ACTIVE"), says(" TEST")) {
        (14, false, true) => finding(
            Verdict::Fail,
            "the AIS status is 14, active, though the text says that it is a test".into(),
        ),
        (15, true, false) => finding(
            Verdict::Fail,
            "the AIS status is 15, a test, though the text says that it is active".into(),
        ),
        (14, ..) => finding(Verdict::Pass, "the AIS status is 14: active".into()),
        (15, ..) => finding(Verdict::Pass, "the AIS status is 15: a test".into()),
        _ => finding(
            Verdict::Fail,
            format!("the AIS status is {status}, not 14 (active) or 15 (a test)"),
        ),
    }
}

fn texts(sent: &[&Message]) -> Finding {
    let finding = |verdict, text: String| Finding::new("ais_texts", verdict, text, DEVICES);
    let word = sent[0].beacon_type.unwrap_or(Device::Epirb).word();
    let mut texts: Vec<&str> = sent
        .iter()
        .filter_map(|message| message.text.as_deref())
        .collect();
    texts.sort_unstable();
    texts.dedup();
    let is_allowed = |text: &str| {
        hex_id_in(text).is_some()
            || text
                .strip_prefix(word)
                .is_some_and(|rest| [" TEST", " ACTIVE", " OFF"].contains(&rest))
    };
    match texts.iter().find(|text| !is_allowed(text)) {
        Some(text) => finding(
            Verdict::Fail,
            format!("the AIS text \"{text}\" is not {word} TEST, {word} ACTIVE or a hex ID"),
        ),
        None if texts.is_empty() => finding(
            Verdict::Inconclusive,
            "no AIS text was heard: record all eight messages, which take 15 s".into(),
        ),
        None => finding(
            Verdict::Pass,
            format!("the AIS texts are right: {}", texts.join(", ")),
        ),
    }
}

fn channels(sent: &[&Message], heard_both: bool) -> Finding {
    let finding =
        |verdict, text: &str| Finding::new("ais_channels", verdict, text, "M.1371 annex 9");
    match AIS_CHANNELS_HZ.map(|(name, _)| {
        sent.iter()
            .filter(|message| message.channel == Some(name))
            .count()
    }) {
        [a, b] if a > 0 && b > 0 => finding(Verdict::Pass, "it sends on both AIS channels"),
        _ if !heard_both => finding(
            Verdict::Inconclusive,
            "both AIS channels show only in IQ that covers them",
        )
        .out_of_reach(),
        [a, b] if a + b >= ENOUGH_MESSAGES => finding(
            Verdict::Fail,
            &format!(
                "it sends on AIS channel {} only",
                if a > 0 { 'A' } else { 'B' }
            ),
        ),
        _ => finding(
            Verdict::Inconclusive,
            "only one AIS channel was heard: record all eight messages, which take 15 s",
        ),
    }
}

/// A second-generation beacon sends the first 15 digits of its ID.
fn same_hex_id(sent: &[&Message], own: Option<&String>, is_cut: bool) -> Finding {
    let finding = |verdict, text: String| Finding::new("ais_hex_id", verdict, text, IMO);
    let mut ids = sent
        .iter()
        .filter_map(|message| hex_id_in(message.text.as_ref()?));
    match (own, ids.clone().next()) {
        (_, None) if sent.iter().any(|message| message.is_active()) => finding(
            Verdict::Inconclusive,
            "an active EPIRB must send its hex ID on AIS, and none was heard: record ten minutes"
                .into(),
        ),
        (_, None) if is_cut && sent.len() < BURST_MESSAGES => finding(
            Verdict::Inconclusive,
            "no hex ID was heard on AIS before the input ended: record all eight messages".into(),
        ),
        (_, None) => finding(
            Verdict::Inconclusive,
            "no hex ID was sent on AIS; a self-test need not".into(),
        )
        .out_of_reach(),
        (None, Some(id)) => finding(
            Verdict::Inconclusive,
            format!("AIS names beacon {id}; to compare, add its 406 MHz burst or --hex-id"),
        )
        .out_of_reach(),
        (Some(own), Some(_)) => match ids.find(|id| !own.starts_with(id)) {
            Some(id) => finding(
                Verdict::Fail,
                format!("the hex ID on AIS is {id}, not the beacon's {own}"),
            ),
            None => finding(Verdict::Pass, "the hex ID on AIS is the beacon's".into()),
        },
    }
}

fn same_position(sent: &[&Message], on_406: Option<Position>) -> Finding {
    let finding = |verdict, text: String| Finding::new("ais_position", verdict, text, IMO);
    let on_ais = sent.iter().rev().find_map(|message| message.position);
    if on_ais.is_none()
        && on_406.is_some()
        && sent
            .iter()
            .any(|message| message.navigation_status.is_some())
    {
        return finding(
            Verdict::Inconclusive,
            "there is a position on 406 MHz, but none on AIS: try again once it has a fix".into(),
        );
    }
    let Some((on_ais, on_406)) = on_ais.zip(on_406) else {
        let text =
            "comparing positions takes one on AIS and one on 406 MHz: use the GNSS self-test";
        return finding(Verdict::Inconclusive, text.into()).out_of_reach();
    };
    let apart_m = Place::from(on_ais).course_to(on_406).distance_m;
    let allowed_m = coding::rounding_m(&on_406) + FIXES_APART_M;
    let text = format!(
        "the positions on AIS and on 406 MHz are {} apart, and may be {}",
        distance(apart_m),
        distance(allowed_m)
    );
    finding(Verdict::of(apart_m <= allowed_m), text)
}
