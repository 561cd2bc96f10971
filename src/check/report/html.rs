//! One self-contained page that prints on A4. The template escapes every text.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{channel, conclusion, plot};
use crate::check::Report;
use crate::output::text::{bit_range, distance, reception};
use dump406_message::Beacon;
use dump406_receiver::{Content, Record};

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
    let plots = report
        .plots
        .iter()
        .map(|plot| Ok((plot.title, plot::svg(plot)?)))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let or_blank = |text: &Option<String>| text.clone().unwrap_or("______________________".into());
    let sent = report
        .beacon
        .as_ref()
        .and_then(|record| Some((record, record.beacon()?)));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Beacon test " (report.records().next().map(Record::id).unwrap_or_default()) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { "406 MHz beacon test report" }
                dl {
                    dt { "Ship" } dd { (or_blank(&occasion.ship)) }
                    dt { "Technician" } dd { (or_blank(&occasion.technician)) }
                    dt { "Date" } dd { (occasion.date) }
                    dt { "Radio" } dd { (occasion.radio) ", clock within " (occasion.clock_ppm) " ppm" }
                }
                @if let Some(alert) = &report.alert { p.alert { (alert) } }
                p.verdict.(report.verdict.word()) { b { (report.verdict.word()) } (conclusion(report)) }
                @if let Some((record, sent)) = sent { (beacon(record, sent, report)) }
                @if report.homer.is_some() || !report.ais.is_empty() { (companions(report)) }
                @if !report.measurements.is_empty() { (measurements(report)) }
                @if !report.findings.is_empty() { h2 { "Coding" } }
                table {
                    @for finding in &report.findings {
                        tr { td { (finding.text) } td.tight { (finding.clause) } td.tight.(finding.outcome().replace(' ', "-")) { (finding.outcome()) } }
                    }
                }
                @if !plots.is_empty() {
                    section.keep {
                        h2 { "Signal" }
                        div.pair { @for (title, svg) in &plots { figure { figcaption { (title) } (PreEscaped(svg)) } } }
                    }
                }
                section.keep {
                    h2 { "Annual test: checks by hand" }
                    div.pair { @for item in MANUAL_ITEMS { label { input type="checkbox"; " " (item) } } }
                    div.pair.sign { div { "Place and date" } div { "Signature" } }
                    footer {
                        "This report is no type approval. It was made by dump406 " (env!("CARGO_PKG_VERSION"))
                        ", which is not certified test equipment. The truth lies within each stated uncertainty at least 99 % of the time."
                    }
                }
                @if let Some((_, sent)) = sent { section.keep { (bit_table(sent)) } }
            }
        }
    };
    Ok(page.into_string())
}

fn beacon(record: &Record, beacon: &Beacon, report: &Report) -> Markup {
    let identity: Vec<String> = beacon
        .identity
        .parts()
        .into_iter()
        .map(|(name, value)| format!("{name} {value}"))
        .collect();
    html! {
        h2 { "Beacon" }
        dl {
            dt { "Hex ID" } dd { b { (beacon.hex_id) } }
            dt { "Type" } dd { @if let Some(kind) = beacon.beacon_type { (kind) ", " } (beacon.protocol) }
            dt { "Country" } dd { (beacon.country.unwrap_or("not assigned")) " (" (beacon.country_code) ")" }
            dt { "Identity" } dd { (identity.join(", ")) }
            dt { "Position" } dd { (beacon.position.map_or("none".into(), |place| format!("{place}, in steps of {}", distance(place.resolution_m)))) }
            dt { "Sent" } dd { (if beacon.self_test == Some(true) { "self-test" } else { "normal transmission" }) ", bursts heard: " (report.bursts) }
            dt { "Message" } dd { code { (beacon.message.as_deref().unwrap_or_default()) } }
            dt { "Received" } dd { (reception(&record.reception).replace("   ", ", ")) @if let Some(channel) = channel(report) { ", " (channel) } }
        }
    }
}

fn companions(report: &Report) -> Markup {
    html! {
        h2 { "Locating signals" }
        dl {
            @for record in report.homer.iter().chain(report.latest_ais()) {
                @match &record.content {
                    Content::Homer(homer) => {
                        dt { "Homer" } dd { "sweeping " (homer.sweep_direction) ", heard for " (homer.duration_s) " s" }
                    }
                    Content::Ais(message) => {
                        dt { "AIS" }
                        dd { b { (message.mmsi) } ", " (report.ais.len()) " messages" @if let Some(place) = message.position { ", " (place) } }
                    }
                    _ => {}
                }
                dt { "Received" } dd { (reception(&record.reception).replace("   ", ", ")) }
            }
        }
    }
}

fn measurements(report: &Report) -> Markup {
    html! {
        h2 { "Measurements" }
        table {
            thead { tr { th { "Quantity" } th { "Measured" } th { "Limits" } th { "Clause" } th { "Verdict" } } }
            @for line in &report.measurements {
                @let [value, limits] = line.cells();
                tr {
                    td { (line.quantity.label) @if let Some(advice) = &line.advice { small { (advice) } } }
                    td.tight { (value) } td.tight { (limits) } td.tight { (line.quantity.clause) }
                    td.tight.(line.outcome().replace(' ', "-")) { (line.outcome()) }
                }
            }
        }
    }
}

fn bit_table(beacon: &Beacon) -> Markup {
    html! {
        h2 { "Message, bit by bit" }
        table {
            thead { tr { th { "Bits" } th { "Value" } th { "Field" } th { "Meaning" } } }
            @for row in &beacon.fields {
                tr { td.tight { (bit_range(row.first_bit, row.last_bit)) } td { code { (row.bits) } } td { (row.field) } td { (row.meaning) } }
            }
        }
    }
}
