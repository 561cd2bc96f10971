//! Where an AIS distress device sends: on both channels, and on frequency.

use dump406_dsp::measure::Estimate;
use dump406_message::ais::Message;
use dump406_receiver::Record;
use dump406_receiver::host::AIS_CHANNELS_HZ;

use super::Coverage;
use crate::check::carrier::judge_frequency;
use crate::check::measurement::{Measurement, Quantity, quantity};
use crate::check::{Bench, Finding, Rule, Verdict};

const CLAUSE: &str = "M.1371 annex 9";

const FREQUENCY: Quantity = quantity("ais_frequency_hz", "AIS frequency", "Hz", "M.1371 table 88");
const FREQUENCY_TOLERANCE_HZ: f64 = 500.0;

/// The standard deviation allowed for in a record's frequency.
const RECORD_FREQUENCY_SIGMA_HZ: f64 = 10.0;
/// The HDLC flag's run of one level shifts that frequency if the deviation is off.
const RECORD_FREQUENCY_BIAS_HZ: f64 = 50.0;
/// So many messages that are all on one channel are no accident of reception.
const MIN_MESSAGES_TO_FAIL: usize = 4;

pub fn both_used(sent: &[&Message], coverage: &Coverage) -> Finding {
    let finding = |verdict, text: &str| Finding::new(Rule::AisChannels, verdict, text, CLAUSE);
    let channels = AIS_CHANNELS_HZ.map(|(channel, _)| channel);
    let [on_a, on_b] = channels.map(|channel| {
        let on_it = sent
            .iter()
            .filter(|message| message.channel == Some(channel));
        on_it.count()
    });
    let covers_both = channels
        .iter()
        .all(|channel| coverage.channels.contains(channel));
    if on_a > 0 && on_b > 0 {
        finding(Verdict::Pass, "it sends on both AIS channels")
    } else if !covers_both {
        let text = "both AIS channels show only in IQ that covers them";
        Finding::unmeasurable(Rule::AisChannels, text, CLAUSE)
    } else if on_a + on_b >= MIN_MESSAGES_TO_FAIL {
        let channel = if on_a > 0 { 'A' } else { 'B' };
        let text = format!("it sends on AIS channel {channel} only");
        finding(Verdict::Fail, &text)
    } else {
        let text = "only one AIS channel was heard: record all eight messages, which take 15 s";
        finding(Verdict::Inconclusive, text)
    }
}

/// The line of the channel whose carrier is further off.
pub fn worse_frequency(records: &[Record], bench: &Bench) -> Option<Measurement> {
    let error_hz = |(carrier_hz, channel_hz): &(f64, f64)| (carrier_hz - channel_hz).abs();
    let (carrier_hz, channel_hz) = AIS_CHANNELS_HZ
        .into_iter()
        .filter_map(|(channel, channel_hz)| Some((median_hz(records, channel)?, channel_hz)))
        .max_by(|a, b| error_hz(a).total_cmp(&error_hz(b)))?;
    let estimate = Estimate::new(
        carrier_hz,
        RECORD_FREQUENCY_SIGMA_HZ,
        RECORD_FREQUENCY_BIAS_HZ,
    );
    let limits_hz = channel_hz - FREQUENCY_TOLERANCE_HZ..=channel_hz + FREQUENCY_TOLERANCE_HZ;
    Some(judge_frequency(FREQUENCY, Some(estimate), limits_hz, bench))
}

/// The median carrier of the records on one channel.
fn median_hz(records: &[Record], channel: char) -> Option<f64> {
    let mut carriers_hz: Vec<f64> = records
        .iter()
        .filter(|record| record.ais().and_then(|message| message.channel) == Some(channel))
        .filter_map(|record| record.reception.frequency_hz)
        .collect();
    carriers_hz.sort_by(f64::total_cmp);
    carriers_hz.get(carriers_hz.len() / 2).copied()
}
