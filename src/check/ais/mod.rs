//! An AIS locating signal against ITU-R M.1371, and against the same beacon's 406 MHz message.

mod agreement;
mod channels;
mod content;

use dump406_message::ais::{Device, Message};
use dump406_message::{Beacon, Position};
use dump406_receiver::Record;

use super::{Bench, Expected, Finding, Report, Rule};

/// A burst has this many messages, two seconds apart (M.1371 annex 9).
pub const MESSAGES_PER_BURST: usize = 8;

/// How much of an AIS signal the inputs could have heard.
#[derive(Default)]
pub struct Coverage {
    pub channels: Vec<char>,
    /// An input ended before the next message was due.
    pub is_truncated: bool,
}

/// Whether it is from a distress device, even one with a wrong identity.
pub fn is_from_device(record: &Record) -> bool {
    record.ais().is_some_and(|message| {
        message.beacon_type.is_some() || message.is_active() || content::names_a_device(message)
    })
}

impl Report {
    /// Judges the device that names the beacon under test, or else the strongest.
    pub(super) fn add_ais(
        &mut self,
        records: &[Record],
        coverage: &Coverage,
        bench: &Bench,
        expected: &Expected,
    ) {
        let beacon = self.beacon.as_ref().and_then(Record::beacon);
        let hex_id = match beacon {
            Some(beacon) => Some(beacon.hex_id.as_str()),
            None => expected.hex_id.as_deref(),
        };
        let Some(subject) = under_test(records, hex_id) else {
            return;
        };
        let is_own = |record: &&Record| record.ais().is_some_and(|sent| sent.mmsi == subject.mmsi);
        self.ais = records.iter().filter(is_own).cloned().collect();
        let sent: Vec<&Message> = self.ais.iter().filter_map(Record::ais).collect();

        self.findings.extend([
            content::identity(subject, beacon),
            content::status(&sent),
            content::texts(&sent),
            channels::both_used(&sent, coverage),
        ]);
        if beacon.is_some() || subject.beacon_type == Some(Device::Epirb) {
            self.findings.extend([
                agreement::same_hex_id(&sent, hex_id, coverage),
                agreement::same_position(&sent, beacon.and_then(|beacon| beacon.position)),
            ]);
        }
        self.findings
            .extend(near_reference(&sent, beacon, expected));
        if !names_beacon(subject, hex_id) {
            self.findings.extend(other_device(records, subject));
        }
        self.measurements
            .extend(channels::worse_frequency(&self.ais, bench));
    }
}

/// The records of distress devices, each with its message.
fn from_devices(records: &[Record]) -> impl Iterator<Item = (&Record, &Message)> {
    records
        .iter()
        .filter(|record| is_from_device(record))
        .filter_map(|record| Some((record, record.ais()?)))
}

fn names_beacon(message: &Message, hex_id: Option<&str>) -> bool {
    hex_id
        .zip(message.hex_id.as_deref())
        .is_some_and(|(own, sent)| own.starts_with(sent))
}

fn under_test<'a>(records: &'a [Record], hex_id: Option<&str>) -> Option<&'a Message> {
    let (_, message) = from_devices(records).max_by_key(|(record, message)| {
        let whole_dbfs = record.reception.power_dbfs.map(|dbfs| dbfs as i32);
        (names_beacon(message, hex_id), whole_dbfs)
    })?;
    Some(message)
}

fn latest_position(sent: &[&Message]) -> Option<Position> {
    sent.iter().rev().find_map(|message| message.position)
}

/// AIS need not have a position for this if there is a 406 MHz message, which is judged too.
fn near_reference(
    sent: &[&Message],
    beacon: Option<&Beacon>,
    expected: &Expected,
) -> Option<Finding> {
    let position = latest_position(sent);
    if position.is_none() && beacon.is_some() {
        return None;
    }
    let finding = expected.position?.judge(position);
    Some(Finding {
        rule: Rule::AisReference,
        text: format!("on AIS, {}", finding.text),
        ..finding
    })
}

fn other_device(records: &[Record], subject: &Message) -> Option<Finding> {
    let (_, other) = from_devices(records).find(|(_, other)| other.mmsi != subject.mmsi)?;
    let text = format!("AIS device {} was heard too: test them apart", other.mmsi);
    Some(Finding::inconclusive(Rule::OtherAisDevices, text))
}
