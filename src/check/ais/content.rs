//! What an AIS distress device sends: its identity, its navigational status and its safety texts.

use dump406_message::ais::{Device, Message, hex_id_in};
use dump406_message::{Beacon, BeaconType};

use crate::check::{Finding, Rule, Verdict};

const CLAUSE: &str = "M.1371 2.1.8";

/// The navigational statuses that a device may send.
const STATUS_ACTIVE: u32 = 14;
const STATUS_TEST: u32 = 15;
/// What may follow the device's name in a text on the air, as in `EPIRB TEST`.
const TEXT_ACTIVE: &str = " ACTIVE";
const TEXT_TEST: &str = " TEST";
const TEXT_OFF: &str = " OFF";
/// An identity starts with three digits for the kind of device and two for its maker. A
/// second-generation message repeats the four that follow.
const KIND_AND_MAKER_DIGITS: usize = 5;

/// Whether its text starts as a distress device's does.
pub fn names_a_device(message: &Message) -> bool {
    let text = message.text.as_deref().unwrap_or_default();
    text.split_once(' ').is_some_and(|(first_word, _)| {
        let names = [Device::Epirb, Device::Sart, Device::Mob].map(Device::word);
        names.contains(&first_word)
    })
}

pub fn identity(message: &Message, beacon: Option<&Beacon>) -> Finding {
    let mmsi = &message.mmsi;
    let finding = |verdict, predicate: &str| {
        let text = format!("the AIS identity {mmsi} {predicate}");
        Finding::new(Rule::AisIdentity, verdict, text, CLAUSE)
    };
    let Some(device) = message.beacon_type else {
        return finding(
            Verdict::Fail,
            "is no distress device's: an EPIRB's starts with 974",
        );
    };
    let name = device.word();
    let is_epirb = beacon.is_some_and(|beacon| beacon.beacon_type == Some(BeaconType::Epirb));
    if is_epirb && device != Device::Epirb {
        let predicate = format!("is a {name}'s: an EPIRB's starts with 974");
        return finding(Verdict::Fail, &predicate);
    }
    if let Some(declared) = beacon.and_then(Beacon::ais_identity)
        && !declared.ends_with(&mmsi[KIND_AND_MAKER_DIGITS..])
    {
        let predicate = format!("is not the {declared} of the 406 MHz message");
        return finding(Verdict::Fail, &predicate);
    }
    let predicate = format!("has the form for the kind of device: {name}");
    finding(Verdict::Pass, &predicate)
}

pub fn status(sent: &[&Message]) -> Finding {
    let statuses = sent.iter().filter_map(|message| message.navigation_status);
    let Some(status) = statuses.min() else {
        let text = "no AIS position report was sent, so it shows no status";
        return Finding::unmeasurable(Rule::AisStatus, text, CLAUSE);
    };
    let texts = distinct_texts(sent);
    let says_active = texts.iter().any(|text| text.ends_with(TEXT_ACTIVE));
    let says_test = texts.iter().any(|text| text.ends_with(TEXT_TEST));
    let (verdict, remark) = match status {
        STATUS_ACTIVE if says_test && !says_active => (
            Verdict::Fail,
            ", active, though the text says that it is a test",
        ),
        STATUS_TEST if says_active && !says_test => (
            Verdict::Fail,
            ", a test, though the text says that it is active",
        ),
        STATUS_ACTIVE => (Verdict::Pass, ": active"),
        STATUS_TEST => (Verdict::Pass, ": a test"),
        _ => (Verdict::Fail, ", not 14 (active) or 15 (a test)"),
    };
    let text = format!("the AIS status is {status}{remark}");
    Finding::new(Rule::AisStatus, verdict, text, CLAUSE)
}

/// `sent` is not empty.
pub fn texts(sent: &[&Message]) -> Finding {
    let finding = |verdict, text: &str| Finding::new(Rule::AisTexts, verdict, text, CLAUSE);
    let texts = distinct_texts(sent);
    if texts.is_empty() {
        let text = "no AIS text was heard: record all eight messages, which take 15 s";
        return finding(Verdict::Inconclusive, text);
    }
    let name = sent[0].beacon_type.unwrap_or(Device::Epirb).word();
    let is_allowed = |text: &str| {
        let is_state = matches!(
            text.strip_prefix(name),
            Some(TEXT_TEST | TEXT_ACTIVE | TEXT_OFF)
        );
        is_state || hex_id_in(text).is_some()
    };
    if let Some(wrong) = texts.iter().find(|text| !is_allowed(text)) {
        let text =
            format!("the AIS text \"{wrong}\" is not {name} TEST, {name} ACTIVE or a hex ID");
        return finding(Verdict::Fail, &text);
    }
    let text = format!("the AIS texts are right: {}", texts.join(", "));
    finding(Verdict::Pass, &text)
}

fn distinct_texts<'a>(sent: &[&'a Message]) -> Vec<&'a str> {
    let mut texts: Vec<&str> = sent
        .iter()
        .filter_map(|message| message.text.as_deref())
        .collect();
    texts.sort_unstable();
    texts.dedup();
    texts
}
