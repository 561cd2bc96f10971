//! The homer, AIS and DSC: sensitivity, speed, and what noise alone gives.
//!
//! `cargo bench --bench companions [-- --senders N] [--hours H]`

mod support;

use std::collections::HashSet;
use std::io;
use std::process::{Command, Stdio};

use rand::{RngExt, SeedableRng};
use serde_json::Value;
use support::*;

fn command(arguments: &str) -> Command {
    let mut command = dump406();
    command.args(arguments.split_whitespace()).arg("-q");
    command
}

/// The records from `synth`, through a pipe. `tuning` goes to both ends.
fn heard(made: &str, tuning: &str) -> Vec<Value> {
    let mut synth = command(&format!("synth -o - --format cf32 {tuning} {made}"))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let output = command(&format!("rx - --json --all-ais --format cf32 {tuning}"))
        .stdin(synth.stdout.take().unwrap())
        .output();
    assert!(synth.wait().unwrap().success());
    output
        .unwrap()
        .stdout
        .split_inclusive(|&byte| byte == b'\n')
        .map(|line| serde_json::from_slice(line).unwrap())
        .collect()
}

/// Each sender has its own identity, place and error of frequency, and sends `each` messages at
/// every level.
fn messages(
    name: &str,
    tuning: &str,
    senders: usize,
    each: usize,
    levels: &[f64],
    flags: fn(&mut Rng) -> String,
) {
    let mut rng = Rng::seed_from_u64(1);
    let place = |rng: &mut Rng| {
        format!(
            "--position {},{}",
            rng.random_range(-80.0..80.0),
            rng.random_range(-180.0..180.0)
        )
    };
    let senders: Vec<String> = (0..senders)
        .map(|_| format!("{} {}", flags(&mut rng), place(&mut rng)))
        .collect();
    let counts = side_by_side(&senders, |index, flags| {
        let messages = |made: String| {
            heard(&made, tuning)
                .into_iter()
                .map(|record| record["message"].to_string())
        };
        let sent: HashSet<String> = messages(format!("{flags} --cn0 70")).collect();
        let count = |(step, level): (usize, &f64)| {
            let (right, wrong): (Vec<_>, Vec<_>) = messages(format!(
                "{flags} --cn0 {level} --seed {}",
                100 * index + step
            ))
            .partition(|message| sent.contains(message));
            [right.len(), wrong.len()]
        };
        levels.iter().enumerate().map(count).collect::<Vec<_>>()
    });
    for (step, level) in levels.iter().enumerate() {
        let ([right, wrong], sent) = (
            [0, 1].map(|part| {
                counts
                    .iter()
                    .map(|counts| counts[step][part])
                    .sum::<usize>()
            }),
            each * senders.len(),
        );
        println!(
            "| {name} | {level} | {:.1} % of {sent} | {wrong} |",
            100.0 * right as f64 / sent as f64
        );
    }
}

/// A self-test of three sweeps is right if it gives one record, whose tones and rate are near the
/// truth.
fn homers(senders: usize) {
    let mut rng = Rng::seed_from_u64(1);
    let mut any = |_| {
        [(1200.0, 1600.0), (300.0, 500.0), (2.0, 4.0), (-16e3, -4e3)]
            .map(|(low, high)| rng.random_range(low..high))
    };
    let senders: Vec<[f64; 4]> = (0..senders).map(&mut any).collect();
    for level in [38, 40, 42, 45, 60] {
        let outcomes = side_by_side(&senders, |seed, [high, low, rate, offset]| {
            let made = format!(
                "--signal homer --sweep {high},{low} --sweep-rate {rate} --offset {offset} --cn0 {level} --seed {seed}"
            );
            let is_right = |record: &Value| {
                let keys = [
                    ("sweep_high_hz", high, 60.0),
                    ("sweep_low_hz", low, 60.0),
                    ("sweep_rate_hz", rate, 0.1),
                    ("offset_hz", offset, 5.0),
                ];
                keys.iter().all(|(key, truth, within)| {
                    record[key]
                        .as_f64()
                        .is_some_and(|value| (value - *truth).abs() < *within)
                })
            };
            heard(&made, "--rate 48k --center 121.51M")
                .iter()
                .map(is_right)
                .collect::<Vec<bool>>()
        });
        let right = outcomes
            .iter()
            .filter(|records| records[..] == [true])
            .count();
        let wrong = outcomes
            .iter()
            .filter(|records| !records.is_empty())
            .count()
            - right;
        println!(
            "| Homer's self-test | {level} | {:.1} % of {} | {wrong} |",
            100.0 * right as f64 / senders.len() as f64,
            senders.len()
        );
    }
}

fn speed() -> io::Result<()> {
    println!(
        "\n| 60 s of cu8 | Processor time | Times real time | Peak memory |\n|---|---|---|---|"
    );
    let folder = tempfile::tempdir()?;
    for (what, name, made) in [
        (
            "A homer, at 250 kS/s",
            "a_121.55M_250k.cu8",
            "--signal homer --on-air 59",
        ),
        (
            "The same among eight carriers",
            "b_121.55M_250k.cu8",
            "--signal homer --on-air 59 --spur -90k,-70k,-20k,9k,30k,50k,70k,90k",
        ),
        (
            "AIS, 20 messages a second, at 288 kS/s",
            "c_162M_288k.cu8",
            "--signal ais --mmsi 974001234 --interval 0.05 --repeat 148",
        ),
        (
            "DSC, a call a second, at 250 kS/s",
            "d_156.55M_250k.cu8",
            "--signal dsc --mmsi 257123456 --interval 1 --repeat 59",
        ),
    ] {
        let path = folder.path().join(name);
        assert!(
            command(&format!("synth --duration 60 {made}"))
                .arg("-o")
                .arg(&path)
                .status()?
                .success()
        );
        let cost = measure(command("rx --json").arg(&path))?;
        println!(
            "| {what} | {:.3} s | {:.0} | {:.0} MiB |",
            cost.processor_s,
            60.0 / cost.processor_s,
            cost.peak_mib
        );
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let (senders, hours) = (
        option("--senders").unwrap_or(100.0) as usize,
        option("--hours").unwrap_or(1.0),
    );
    let (ais, dsc) = ("--rate 96k --center 162M", "--rate 48k --center 156.535M");
    println!("| Signal | C/N0, dB-Hz | Right | Wrong |\n|---|---|---|---|");
    messages(
        "AIS",
        ais,
        senders,
        40,
        &[44.0, 45.0, 46.0, 47.0, 48.0, 49.0],
        |rng| {
            let (mmsi, error_hz) = (
                rng.random_range(974_000_000..975_000_000),
                rng.random_range(-500..500),
            );
            format!(
                "--signal ais --mmsi {mmsi} --offset {},{} --interval 0.04 --repeat 5",
                error_hz - 25_000,
                error_hz + 25_000
            )
        },
    );
    messages(
        "DSC alert",
        dsc,
        senders,
        10,
        &[44.0, 45.0, 46.0, 47.0, 48.0],
        |rng| {
            let (mmsi, offset_hz) = (
                rng.random_range(201_000_000..776_000_000),
                rng.random_range(-11_500..-8500),
            );
            format!(
                "--signal dsc --call alert --mmsi {mmsi} --offset {offset_hz} --interval 0.5 --repeat 10"
            )
        },
    );
    homers(senders);
    speed()?;
    let tunings = ["--rate 48k --center 121.5M", ais, dsc];
    let records = side_by_side(&tunings, |_, tuning| {
        heard(&format!("--duration {}", 3600.0 * hours), tuning).len()
    });
    println!(
        "\nRecords from {hours} h of noise: homer {}, AIS {}, DSC {}",
        records[0], records[1], records[2]
    );
    Ok(())
}
