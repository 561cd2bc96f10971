//! The station's health in Prometheus's text format.

use crate::station::live::{Health, State};

#[derive(Default)]
struct Metrics(String);

impl Metrics {
    /// Prometheus's convention is that a counter's name ends in `_total`.
    fn describe(&mut self, name: &str, help: &str) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.0 += &format!("# HELP dump406_{name} {help}.\n# TYPE dump406_{name} {kind}\n");
    }

    fn add(&mut self, name: &str, help: &str, value: impl ToString) {
        self.describe(name, help);
        self.0 += &format!("dump406_{name} {}\n", value.to_string());
    }
}

pub fn text(health: &Health) -> String {
    let mut metrics = Metrics::default();
    metrics.describe("records_total", "Bursts read");
    for (kind, count) in &health.records {
        metrics.0 += &format!("dump406_records_total{{kind=\"{kind}\"}} {count}\n");
    }
    let intake = &health.intake;
    let receiving = u8::from(matches!(intake.state, State::Listening | State::Replaying));
    metrics.add(
        "unreadable_total",
        "Bursts seen but not read",
        health.unreadable,
    );
    metrics.add("receiving", "Whether samples are arriving", receiving);
    metrics.add("input_seconds_total", "Signal received", intake.input_s);
    metrics.add("uptime_seconds", "Time since the start", health.uptime_s);
    if let Some(dbfs) = intake.noise_dbfs {
        metrics.add("noise_dbfs", "The radio's noise floor", dbfs);
    }
    metrics.add(
        "clipped_ratio",
        "The share of values at full scale",
        intake.clipped,
    );
    if let Some(dbfs) = intake.homer_dbfs {
        metrics.add(
            "homer_dbfs",
            "The level of a homer that is being heard",
            dbfs,
        );
    }
    metrics.add("losses_total", "Overflows and gaps", intake.losses);
    metrics.add(
        "outages_total",
        "Times that the radio was lost",
        intake.outages,
    );
    let failing = u8::from(health.history_fault.is_some());
    metrics.add(
        "history_failing",
        "Whether the history cannot be written",
        failing,
    );
    if let Some(mqtt) = health.mqtt {
        let connected = u8::from(mqtt.connected);
        metrics.add(
            "mqtt_connected",
            "Whether the broker is connected",
            connected,
        );
        metrics.add(
            "mqtt_waiting",
            "Records queued for the broker",
            mqtt.waiting,
        );
        metrics.add(
            "mqtt_dropped_total",
            "Records dropped from that queue",
            mqtt.dropped,
        );
    }
    metrics.0
}
