//! A day of band at 250 kS/s through a pipe, as fast as it will go: memory must stay flat, and no
//! strong burst may be missed. It reads the program's memory from /proc, so it needs Linux.
//!
//! `cargo bench --bench soak [-- --hours 24]`

mod support;

use std::io::{self, BufRead, BufReader, Write};
use std::process::Stdio;

use dump406::message::Protocol;
use dump406_dsp::format::{Encoding, Format};
use dump406_dsp::synth::{Channel, Emission, Scene};
use rand::{RngExt, SeedableRng};
use support::*;

const RATE_HZ: f64 = 250e3;
/// Making noise is slower than receiving it. So a beacon's period is a fresh second with a burst in
/// it, and the rest is cut from this much noise at random places.
const NOISE_S: f64 = 60.0;
const PERIOD_S: usize = 50;

fn resident_mib(pid: u32) -> io::Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status"))?;
    let kib = status.lines().find_map(|line| {
        line.strip_prefix("VmRSS:")?
            .trim()
            .trim_end_matches(" kB")
            .parse::<f64>()
            .ok()
    });
    Ok(kib.unwrap_or(f64::NAN) / 1024.0)
}

fn main() -> io::Result<()> {
    let periods = (option("--hours").unwrap_or(24.0) * 3600.0) as usize / PERIOD_S;
    let (format, mut rng, mut noise) = (
        Format::little(Encoding::U8),
        Rng::seed_from_u64(1),
        Vec::new(),
    );
    write_scene(&Scene::new(RATE_HZ, NOISE_S, 0), format, &mut noise)?;
    let arguments = [
        "rx", "-", "--json", "--format", "cu8", "--rate", "250k", "--center", "406.11M",
    ];
    let mut child = dump406()
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let (mut input, output) = (
        child.stdin.take().unwrap(),
        BufReader::new(child.stdout.take().unwrap()),
    );
    let reader = std::thread::spawn(|| {
        output
            .lines()
            .map(|line| Ok(serde_json::from_str(&line?)?))
            .collect::<io::Result<Vec<serde_json::Value>>>()
    });
    let mut sent = Vec::new();
    println!("| Hours | Memory |\n|---|---|");
    for period in 1..=periods {
        let (message, start_s) = (
            any_beacon(&mut rng, Protocol::StandardLocation)
                .encode()
                .unwrap(),
            rng.random_range(0.1..0.4),
        );
        let emission = Emission {
            waveform: burst(any_transmitter(&mut rng), &message),
            start_s,
            offset_hz: rng.random_range(-105e3..-15e3),
            cn0_dbhz: rng.random_range(36.0..70.0),
            channel: Channel::default(),
        };
        write_scene(
            &Scene {
                emissions: vec![emission],
                ..Scene::new(RATE_HZ, 1.0, rng.random())
            },
            format,
            &mut input,
        )?;
        sent.push((message, ((period - 1) * PERIOD_S) as f64 + start_s));
        let length = 2 * (PERIOD_S - 1) * RATE_HZ as usize;
        input.write_all(&noise[2 * rng.random_range(0..(noise.len() - length) / 2)..][..length])?;
        if period % (periods / 8).max(1) == 0 {
            println!(
                "| {:.1} | {:.1} MiB |",
                (period * PERIOD_S) as f64 / 3600.0,
                resident_mib(child.id())?
            );
        }
    }
    drop(input);
    let records = reader.join().unwrap()?;
    let is_right = |record: &&serde_json::Value| {
        let offset_s = record["offset_s"].as_f64().unwrap();
        sent.get(offset_s as usize / PERIOD_S)
            .is_some_and(|sent| record["message"] == sent.0 && (offset_s - sent.1).abs() < 0.01)
    };
    let right = records.iter().filter(is_right).count();
    println!(
        "\n{right} of {} bursts heard, {} other records, {:.0} s of processor time",
        sent.len(),
        records.len() - right,
        wait(child)?.processor_s
    );
    Ok(())
}
