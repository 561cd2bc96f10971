//! One self-contained page that prints on A4. The template escapes every text.

use dump406_message::Beacon;
use dump406_receiver::{Content, Record};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{conclusion, nearest_channel, svg};
use crate::check::verdict::Outcome;
use crate::check::{Finding, Measurement, Plot, Report};
use crate::output::text::{bit_range, country, distance, identity_parts, reception_parts};

/// Stands for what is to be filled in by hand.
const BLANK: &str = "______________________";

/// The annual test's items that take a person (IMO MSC/Circ.1040, 2002 text).
const MANUAL_ITEMS: [&str; 12] = [
    "Position and mounting allow it to float free",
    "Lanyard is sound, stowed, and not tied to the ship",
    "No visible defect",
    "The beacon's own self-test indicates success",
    "Hex ID is clearly marked on the case",
    "Decoded ID matches that marking",
    "Registration is checked",
    "Battery expiry date: ______________",
    "Hydrostatic release expiry date: ______________",
    "Shore-based maintenance is up to date",
    "Remounted, and not transmitting",
    "Operating instructions are present",
];

/// Who tested what, when and with what.
pub struct Occasion {
    pub ship: Option<String>,
    pub technician: Option<String>,
    pub date: String,
    pub radio: String,
    pub clock_ppm: f64,
}

pub fn page(report: &Report, occasion: &Occasion) -> anyhow::Result<String> {
    let id = report.records().next().map(Record::id).unwrap_or_default();
    let decoded = report
        .beacon
        .as_ref()
        .and_then(|record| Some((record, record.beacon()?)));
    let plots = plots(&report.plots)?;
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Beacon test " (id) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                (heading(occasion))
                (verdict(report))
                @if let Some((record, sent)) = decoded { (beacon(record, sent, report)) }
                @if report.homer.is_some() || !report.ais.is_empty() { (locating_signals(report)) }
                @if !report.measurements.is_empty() { (measurements(&report.measurements)) }
                (findings(&report.findings))
                @if !report.plots.is_empty() { (plots) }
                (checks_by_hand())
                @if let Some((_, sent)) = decoded { (bit_table(sent)) }
            }
        }
    };
    Ok(page.into_string())
}

fn heading(occasion: &Occasion) -> Markup {
    html! {
        h1 { "406 MHz beacon test report" }
        dl {
            dt { "Ship" } dd { (occasion.ship.as_deref().unwrap_or(BLANK)) }
            dt { "Technician" } dd { (occasion.technician.as_deref().unwrap_or(BLANK)) }
            dt { "Date" } dd { (occasion.date) }
            dt { "Radio" } dd { (occasion.radio) ", clock within " (occasion.clock_ppm) " ppm" }
        }
    }
}

fn verdict(report: &Report) -> Markup {
    let word = report.verdict.word();
    html! {
        @if let Some(alert) = &report.alert { p.alert { (alert) } }
        p.verdict.(word) { b { (word) } (conclusion(report)) }
    }
}

fn beacon(record: &Record, beacon: &Beacon, report: &Report) -> Markup {
    let position = match beacon.position {
        Some(position) => format!(
            "{position}, in steps of {}",
            distance(position.resolution_m)
        ),
        None => "none".into(),
    };
    let transmission = match beacon.self_test {
        Some(true) => "self-test",
        _ => "normal transmission",
    };
    let mut received = reception_parts(&record.reception);
    received.extend(nearest_channel(report));
    html! {
        h2 { "Beacon" }
        dl {
            dt { "Hex ID" } dd { b { (beacon.hex_id) } }
            dt { "Type" }
            dd {
                @if let Some(beacon_type) = beacon.beacon_type { (beacon_type) ", " }
                (beacon.protocol)
            }
            dt { "Country" } dd { (country(beacon)) }
            dt { "Identity" } dd { (identity_parts(beacon).join(", ")) }
            dt { "Position" } dd { (position) }
            dt { "Sent" } dd { (transmission) ", bursts heard: " (report.bursts) }
            dt { "Message" } dd { code { (beacon.message.as_deref().unwrap_or_default()) } }
            dt { "Received" } dd { (received.join(", ")) }
        }
    }
}

fn locating_signals(report: &Report) -> Markup {
    html! {
        h2 { "Locating signals" }
        dl {
            @for record in report.homer.iter().chain(report.latest_ais()) {
                @match &record.content {
                    Content::Homer(homer) => {
                        dt { "Homer" }
                        dd {
                            "sweeping " (homer.sweep_direction)
                            ", heard for " (homer.duration_s) " s"
                        }
                    }
                    Content::Ais(message) => {
                        dt { "AIS" }
                        dd {
                            b { (message.mmsi) } ", " (report.ais.len()) " messages"
                            @if let Some(position) = message.position { ", " (position) }
                        }
                    }
                    _ => {}
                }
                dt { "Received" } dd { (reception_parts(&record.reception).join(", ")) }
            }
        }
    }
}

fn measurements(lines: &[Measurement]) -> Markup {
    html! {
        h2 { "Measurements" }
        table {
            (table_head(&["Quantity", "Measured", "Limits", "Clause", "Verdict"]))
            @for line in lines {
                tr {
                    td {
                        (line.quantity.label)
                        @if let Some(advice) = &line.advice { small { (advice.text()) } }
                    }
                    td.tight { (line.value_text()) }
                    td.tight { (line.limits_text()) }
                    td.tight { (line.quantity.clause) }
                    (outcome_cell(line.outcome()))
                }
            }
        }
    }
}

fn findings(findings: &[Finding]) -> Markup {
    html! {
        @if !findings.is_empty() { h2 { "Coding" } }
        table {
            @for finding in findings {
                tr {
                    td { (finding.text) }
                    td.tight { (finding.clause) }
                    (outcome_cell(finding.outcome()))
                }
            }
        }
    }
}

fn table_head(titles: &[&str]) -> Markup {
    html! {
        thead { tr { @for title in titles { th { (title) } } } }
    }
}

fn outcome_cell(outcome: Outcome) -> Markup {
    let class = match outcome {
        Outcome::Judged(verdict) => verdict.word(),
        Outcome::NotMeasured => "not-measured",
    };
    html! {
        td.tight.(class) { (outcome.words()) }
    }
}

fn plots(plots: &[Plot]) -> anyhow::Result<Markup> {
    Ok(html! {
        section.keep {
            h2 { "Signal" }
            div.pair {
                @for plot in plots {
                    figure {
                        figcaption { (plot.title) }
                        (PreEscaped(svg::draw(plot)?))
                    }
                }
            }
        }
    })
}

fn checks_by_hand() -> Markup {
    html! {
        section.keep {
            h2 { "Annual test: checks by hand" }
            div.pair {
                @for item in MANUAL_ITEMS {
                    label { input type="checkbox"; " " (item) }
                }
            }
            div.pair.sign { div { "Place and date" } div { "Signature" } }
            footer {
                "This report is no type approval. It was made by dump406 "
                (env!("CARGO_PKG_VERSION"))
                ", which is not certified test equipment. "
                "The truth lies within each stated uncertainty at least 99 % of the time."
            }
        }
    }
}

fn bit_table(beacon: &Beacon) -> Markup {
    html! {
        section.keep {
            h2 { "Message, bit by bit" }
            table {
                (table_head(&["Bits", "Value", "Field", "Meaning"]))
                @for row in &beacon.fields {
                    tr {
                        td.tight { (bit_range(row.first_bit, row.last_bit)) }
                        td { code { (row.bits) } }
                        td { (row.field) }
                        td { (row.meaning) }
                    }
                }
            }
        }
    }
}
