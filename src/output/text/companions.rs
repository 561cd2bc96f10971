//! The rows for a homer, an AIS message and a DSC call.

use super::{STRONG, place, row, wrapped};
use crate::message::{ais, dsc};
use crate::output::Style;
use crate::record::{Homer, Reception};
use crate::units::duration;

fn percent(name: &str, share: Option<f64>) -> Option<String> {
    share.map(|share| format!("{name} {:.0} %", 100.0 * share))
}

pub fn homer(homer: &Homer, reception: &Reception) -> String {
    let state = match (homer.self_test, homer.ended) {
        (true, _) => "a few sweeps only",
        (_, true) => "it has ended",
        _ => "it goes on",
    };
    let (low_hz, high_hz) = (homer.sweep_low_hz, homer.sweep_high_hz);
    let (from_hz, to_hz) = if homer.sweep_direction == "up" {
        (low_hz, high_hz)
    } else {
        (high_hz, low_hz)
    };
    let details = [
        percent("duty cycle", homer.duty_cycle),
        percent("modulation depth", homer.modulation_depth),
    ];
    [
        row(
            "Homer",
            &format!("heard for {}; {state}", duration(homer.duration_s)),
        ),
        row(
            "Sweep",
            &format!(
                "{} from {from_hz} to {to_hz} Hz, {:.2} a second",
                homer.sweep_direction, homer.sweep_rate_hz
            ),
        ),
        row("Details", &wrapped(details.into_iter().flatten())),
        row(
            "Level",
            &reception
                .power_dbfs
                .map(|dbfs| format!("{dbfs:.1} dBFS"))
                .unwrap_or_default(),
        ),
    ]
    .concat()
}

fn strong(text: Option<&str>) -> String {
    text.map(|text| format!("{STRONG}{text}{STRONG:#}"))
        .unwrap_or_default()
}

pub fn ais(message: &ais::Message, style: &Style) -> String {
    let sender = message.beacon_type.map(|device| {
        format!(
            " from {} {}",
            if device == ais::Device::Epirb {
                "an"
            } else {
                "a"
            },
            device.word()
        )
    });
    let channel = message
        .channel
        .map(|channel| format!(", channel {channel}"));
    let details = [
        message
            .navigation_status
            .map(|status| format!("status {status}")),
        message.speed_kn.map(|knots| format!("{knots} knots")),
        message
            .course_deg
            .map(|degrees| format!("course {degrees}°")),
        (message.fix_is_old == Some(true)).then(|| "the fix is old".into()),
    ];
    [
        row(
            "AIS",
            &format!(
                "message {}{}{}",
                message.message_type,
                sender.unwrap_or_default(),
                channel.unwrap_or_default()
            ),
        ),
        row("MMSI", &strong(Some(&message.mmsi))),
        row("Hex ID", &strong(message.hex_id.as_deref())),
        row("Country", message.country.unwrap_or_default()),
        row("Name", message.name.as_deref().unwrap_or_default()),
        row("Text", message.text.as_deref().unwrap_or_default()),
        row(
            "Position",
            &place(message.position, message.navigation_status.is_some(), style),
        ),
        row("Details", &wrapped(details.into_iter().flatten())),
    ]
    .concat()
}

pub fn dsc(call: &dsc::Call, style: &Style) -> String {
    let to = match (&call.address, call.format) {
        (Some(address), "individual") => address.clone(),
        (Some(address), format) => format!("{format} {address}"),
        (None, _) => "all ships".into(),
    };
    let details = [
        call.category
            .filter(|_| !call.is_distress)
            .map(|category| format!("category: {category}")),
        call.position_time
            .as_ref()
            .map(|time| format!("position at {time} UTC")),
        call.communication.map(|how| format!("goes on by {how}")),
        call.working_channel
            .map(|channel| format!("channel {channel}")),
    ];
    [
        row("DSC", &format!("{} from {} to {to}", call.call, call.mmsi)),
        row(
            "Ship",
            &strong(
                call.distress_mmsi
                    .as_deref()
                    .or(call.is_distress.then_some("unknown")),
            ),
        ),
        row("Country", call.country.unwrap_or_default()),
        row("Nature", &strong(call.nature)),
        row("Position", &place(call.position, call.is_distress, style)),
        row("Details", &wrapped(details.into_iter().flatten())),
    ]
    .concat()
}
