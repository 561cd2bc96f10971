//! The station's health in Prometheus's text format.

use crate::station::live::{Health, State};

pub fn text(health: &Health) -> String {
    let one = |value: Option<f64>| {
        value
            .map(|value| (String::new(), value))
            .into_iter()
            .collect::<Vec<_>>()
    };
    let (flag, count) = (
        |holds: bool| one(Some(f64::from(holds))),
        |count: u64| one(Some(count as f64)),
    );
    let records = health
        .records
        .iter()
        .map(|(kind, &count)| (format!("{{kind=\"{kind}\"}}"), count as f64))
        .collect();
    let metrics = [
        ("records_total", "Bursts read", records),
        (
            "unreadable_total",
            "Bursts seen but not read",
            count(health.unreadable),
        ),
        (
            "receiving",
            "Whether samples are arriving",
            flag([State::Listening, State::Replaying].contains(&health.intake.state)),
        ),
        (
            "input_seconds_total",
            "Signal received",
            one(Some(health.intake.input_s)),
        ),
        (
            "uptime_seconds",
            "Time since the start",
            count(health.uptime_s),
        ),
        (
            "noise_dbfs",
            "The radio's noise floor",
            one(health.intake.noise_dbfs),
        ),
        (
            "clipped_ratio",
            "The share of values at full scale",
            one(Some(health.intake.clipped)),
        ),
        (
            "homer_dbfs",
            "The level of a homer that is being heard",
            one(health.intake.homer_dbfs),
        ),
        (
            "losses_total",
            "Overflows and gaps",
            count(health.intake.losses),
        ),
        (
            "outages_total",
            "Times that the radio was lost",
            count(health.intake.outages),
        ),
        (
            "history_failing",
            "Whether the history cannot be written",
            flag(health.history_fault.is_some()),
        ),
        (
            "mqtt_connected",
            "Whether the broker is connected",
            one(health.mqtt.map(|mqtt| f64::from(mqtt.connected))),
        ),
        (
            "mqtt_waiting",
            "Records queued for the broker",
            one(health.mqtt.map(|mqtt| mqtt.waiting as f64)),
        ),
        (
            "mqtt_dropped_total",
            "Records dropped from that queue",
            one(health.mqtt.map(|mqtt| mqtt.dropped as f64)),
        ),
    ];
    let mut text = String::new();
    for (name, help, samples) in metrics.into_iter().filter(|metric| !metric.2.is_empty()) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        text += &format!("# HELP dump406_{name} {help}.\n# TYPE dump406_{name} {kind}\n");
        text.extend(
            samples
                .iter()
                .map(|(labels, value)| format!("dump406_{name}{labels} {value}\n")),
        );
    }
    text
}
