//! How near `check` comes to the truth, and how often its stated uncertainty holds it.
//!
//! `cargo bench --bench accuracy [-- --beacons N]`

mod support;

use std::process::Stdio;

use dump406::message::Protocol;
use dump406_dsp::fgb::Transmitter;
use dump406_dsp::format::{Encoding, Format};
use dump406_dsp::synth::{Channel, Emission, Scene};
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use support::*;

const LEVELS_DBHZ: [f64; 4] = [50.0, 60.0, 70.0, 80.0];
const NAMES: [&str; 11] = [
    "carrier_frequency_hz",
    "preamble_ms",
    "burst_ms",
    "bit_rate_bps",
    "phase_positive_rad",
    "phase_negative_rad",
    "rise_us",
    "fall_us",
    "symmetry",
    "power_rise_ms",
    "short_term_stability_ppb",
];

/// T.001 figure 2.7, for edges that are half a sine.
fn symmetry(tx: &Transmitter) -> f64 {
    let (middle, swing, half_s) = (
        (tx.positive_rad - tx.negative_rad) / 2.0,
        (tx.positive_rad + tx.negative_rad) / 2.0,
        0.5 / tx.bit_rate_bps,
    );
    let lost_s =
        |level: f64| (tx.rise_s + tx.fall_s) / (2.0 * 0.9_f64.asin()) * (level / swing).asin();
    let high_s = half_s * (1.0 + tx.asymmetry) - lost_s(0.1 * tx.positive_rad - middle);
    let low_s = half_s * (1.0 - tx.asymmetry) - lost_s(0.1 * tx.negative_rad + middle);
    (high_s - low_s).abs() / (high_s + low_s)
}

/// Each line's error and uncertainty, where it has a value, and whether any line failed.
fn check_one(rng: &mut Rng, cn0_dbhz: f64) -> ([Option<(f64, f64)>; NAMES.len()], bool) {
    // Unequal phases add to the asymmetry, by the standard's definition.
    let tx = std::iter::repeat_with(|| any_transmitter(rng))
        .find(|tx| symmetry(tx) < 0.05)
        .unwrap();
    let (offset_hz, drift_hz_s) = (rng.random_range(-75e3..-60e3), rng.random_range(-2.0..2.0));
    let message = any_beacon(rng, Protocol::StandardLocation)
        .encode()
        .unwrap();
    let channel = Channel {
        drift_hz_s,
        ..Channel::default()
    };
    let emission = Emission {
        waveform: burst(tx, &message),
        start_s: rng.random_range(0.2..0.3),
        offset_hz,
        cn0_dbhz,
        channel,
    };
    let scene = Scene {
        emissions: vec![emission],
        noise_level: 0.02,
        ..Scene::new(250e3, 1.0, rng.random())
    };
    let arguments = [
        "check",
        "-",
        "--json",
        "--format",
        "cf32",
        "--rate",
        "250k",
        "--center",
        "406.1M",
        "--clock-ppm",
        "0",
    ];
    let mut child = dump406()
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    write_scene(
        &scene,
        Format::little(Encoding::F32),
        &mut child.stdin.take().unwrap(),
    )
    .unwrap();
    let report: Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    let truths = [
        406.1e6 + offset_hz + drift_hz_s * tx.duration_s(144) / 2.0,
        tx.preamble_s * 1e3,
        tx.duration_s(144) * 1e3,
        tx.bit_rate_bps,
        tx.positive_rad,
        -tx.negative_rad,
        tx.rise_s * 1e6,
        tx.fall_s * 1e6,
        symmetry(&tx),
        tx.power_rise_s * 1e3,
        drift_hz_s.abs() * 0.1 / 2_f64.sqrt() / 0.406,
    ];
    let line = |index: usize| {
        let line = report["measurements"]
            .as_array()?
            .iter()
            .find(|line| line["name"] == NAMES[index])?;
        Some((
            line["value"].as_f64()? - truths[index],
            line["uncertainty"].as_f64()?,
        ))
    };
    for failed in report["measurements"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|line| line["verdict"] == "fail")
    {
        eprintln!("{failed} for {tx:?} at {offset_hz:.0} Hz and {cn0_dbhz} dB-Hz");
    }
    (std::array::from_fn(line), report["verdict"] == "fail")
}

fn main() {
    let beacons = option("--beacons").unwrap_or(100.0) as usize;
    let levels = side_by_side(&LEVELS_DBHZ, |index, &cn0_dbhz| {
        let mut rng = Rng::seed_from_u64(index as u64);
        (0..beacons)
            .map(|_| check_one(&mut rng, cn0_dbhz))
            .collect::<Vec<_>>()
    });
    println!(
        "| Line | 50 dB-Hz | 60 dB-Hz | 70 dB-Hz | 80 dB-Hz | Within the uncertainty |\n|---|---|---|---|---|---|"
    );
    for (index, name) in NAMES.iter().enumerate() {
        let by_level: Vec<Vec<(f64, f64)>> = levels
            .iter()
            .map(|level| level.iter().filter_map(|beacon| beacon.0[index]).collect())
            .collect();
        let cell = |lines: &Vec<(f64, f64)>| {
            let rms = |part: fn(&(f64, f64)) -> f64| {
                (lines.iter().map(|line| part(line).powi(2)).sum::<f64>() / lines.len() as f64)
                    .sqrt()
            };
            let (error, stated) = (rms(|line| line.0), rms(|line| line.1));
            let decimals = (1.0 - error.log10().floor()).max(0.0) as usize;
            if lines.is_empty() {
                "none".into()
            } else {
                format!("{error:.decimals$} ({stated:.decimals$})")
            }
        };
        let all = by_level.concat();
        let held = 100.0
            * all
                .iter()
                .filter(|(error, uncertainty)| error.abs() <= *uncertainty)
                .count() as f64
            / all.len() as f64;
        println!(
            "| `{name}` | {} | {held:.1} % |",
            by_level.iter().map(cell).collect::<Vec<_>>().join(" | ")
        );
    }
    println!(
        "\n{} of {} beacons, all within the limits, were failed",
        levels.iter().flatten().filter(|beacon| beacon.1).count(),
        4 * beacons
    );
}
