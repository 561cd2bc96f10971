//! Speed and memory: the whole program on each format, beside rtl_433 where it is installed, then
//! each stage.
//!
//! `cargo bench --bench throughput`

mod support;

use std::fs::File;
use std::hint::black_box;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use dump406::message::Protocol;
use dump406_dsp::band::BandSelector;
use dump406_dsp::blanker::Blanker;
use dump406_dsp::fgb::{Receiver, Transmitter};
use dump406_dsp::format::{Encoding, Format};
use dump406_dsp::synth::{Channel, Emission, Scene, Waveform};
use rand::{RngExt, SeedableRng};
use support::*;

/// A scene of this length is repeated to fill a file.
const SCENE_S: f64 = 5.0;
/// The band's middle, from the centre of a radio that is tuned beside it.
const BAND_OFFSET_HZ: f64 = -250e3;

/// `bursts` first-generation bursts anywhere in the band.
fn scene(rate_hz: f64, band_offset_hz: f64, bursts: usize, cn0_dbhz: f64) -> Scene {
    let mut rng = Rng::seed_from_u64(1);
    let mut emission = |_| Emission {
        waveform: burst(
            any_transmitter(&mut rng),
            &any_beacon(&mut rng, Protocol::StandardLocation)
                .encode()
                .unwrap(),
        ),
        start_s: rng.random_range(0.0..SCENE_S - 0.53),
        offset_hz: band_offset_hz + rng.random_range(-45e3..45e3),
        cn0_dbhz,
        channel: Channel::default(),
    };
    Scene {
        emissions: (0..bursts).map(&mut emission).collect(),
        ..Scene::new(rate_hz, SCENE_S, 1)
    }
}

fn record(path: &Path, scene: &Scene, encoding: Encoding, seconds: f64) -> io::Result<()> {
    let once = path.with_extension("once");
    write_scene(scene, Format::little(encoding), &mut File::create(&once)?)?;
    let mut file = File::create(path)?;
    for _ in 0..(seconds / SCENE_S) as usize {
        io::copy(&mut File::open(&once)?, &mut file)?;
    }
    std::fs::remove_file(once)
}

fn whole_program() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    println!(
        "| Input | Bursts | Heard | Processor time | Times real time | Peak memory | Of rtl_433's time |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (row, (ending, encoding, rate_hz, seconds, bursts, cn0_dbhz)) in [
        ("cu8", Encoding::U8, 2.4e6, 60.0, 1, 32.0),
        ("cu8", Encoding::U8, 2.4e6, 60.0, 1, 32.0),
        ("cu8", Encoding::U8, 2.4e6, 600.0, 1, 32.0),
        ("cs8", Encoding::I8, 2.4e6, 60.0, 1, 32.0),
        ("cs16", Encoding::I16, 2.4e6, 60.0, 1, 32.0),
        ("cf32", Encoding::F32, 2.4e6, 60.0, 1, 32.0),
        ("cs8", Encoding::I8, 20e6, 20.0, 1, 32.0),
        ("cu8", Encoding::U8, 250e3, 60.0, 1, 32.0),
        // Far more than the band can hold: most collide.
        ("cs16", Encoding::I16, 250e3, 5.0, 500, 50.0),
    ]
    .into_iter()
    .enumerate()
    {
        let signals = if row == 0 { "fgb,sgb" } else { "fgb" };
        let band_offset_hz = if rate_hz > 1e6 { BAND_OFFSET_HZ } else { 0.0 };
        let path = folder.path().join(format!(
            "band_{}M_{}k.{ending}",
            (406.05e6 - band_offset_hz) / 1e6,
            rate_hz / 1e3
        ));
        let scene = Scene {
            noise_level: 0.05 / (bursts as f64).cbrt(),
            ..scene(rate_hz, band_offset_hz, bursts, cn0_dbhz)
        };
        record(&path, &scene, encoding, seconds)?;
        let mut command = dump406();
        command
            .args(["rx", "--json", "--signals", signals])
            .arg(&path);
        let heard = command
            .output()?
            .stdout
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        let cost = measure(&mut command)?;
        let rival = (ending == "cu8" && seconds == 60.0)
            .then(|| {
                measure(
                    Command::new("rtl_433")
                        .args(["-c", "0", "-F", "null", "-r"])
                        .arg(&path),
                )
                .ok()
            })
            .flatten();
        println!(
            "| {seconds} s of {ending} at {} MS/s, `{signals}` | {} | {heard} | {:.3} s | {:.0} | {:.0} MiB | {} |",
            rate_hz / 1e6,
            bursts * (seconds / SCENE_S) as usize,
            cost.processor_s,
            seconds / cost.processor_s,
            cost.peak_mib,
            rival.map_or(String::new(), |rival| format!(
                "{:.3}",
                cost.processor_s / rival.processor_s
            )),
        );
        std::fs::remove_file(path)?;
    }
    Ok(())
}

/// A band in which other signals come and go all the time: far more than can be tried.
fn interference() -> io::Result<()> {
    const SIGNALS: usize = 200;
    let mut rng = Rng::seed_from_u64(1);
    let mut emission = |index: usize| {
        // Fading carriers, and random bits at any rate and deviation, which are the nearest thing
        // to a beacon.
        let transmitter = Transmitter {
            bit_rate_bps: rng.random_range(300.0..600.0),
            ..any_transmitter(&mut rng)
        };
        let bits = (0..[1, 300][index % 2]).map(|_| rng.random()).collect();
        Emission {
            waveform: Waveform::Fgb(transmitter, bits),
            start_s: rng.random_range(0.0..SCENE_S),
            offset_hz: rng.random_range(-45e3..45e3),
            cn0_dbhz: rng.random_range(35.0..65.0),
            channel: Channel {
                fading_hz: rng.random_range(0.0..50.0),
                ..Channel::default()
            },
        }
    };
    let emissions = (0..SIGNALS).map(&mut emission).collect();
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("band_406.05M_250k.cs16");
    record(
        &path,
        &Scene {
            emissions,
            noise_level: 0.005,
            ..Scene::new(250e3, SCENE_S, 1)
        },
        Encoding::I16,
        30.0,
    )?;
    let mut command = dump406();
    command.args(["rx", "--json"]).arg(&path);
    let output = command.output()?;
    let records = output.stdout.iter().filter(|&&byte| byte == b'\n').count();
    let unreadable = String::from_utf8_lossy(&output.stderr)
        .matches("unreadable burst")
        .count();
    let cost = measure(&mut command)?;
    println!(
        "\n{} other signals a second: {records} records, {unreadable} unreadable, {:.1} times real time, {:.0} MiB",
        SIGNALS as f64 / SCENE_S,
        30.0 / cost.processor_s,
        cost.peak_mib
    );
    Ok(())
}

/// The median time of a piece of work, in milliseconds.
fn time_ms(mut work: impl FnMut()) -> f64 {
    let mut times: Vec<f64> = (0..15)
        .map(|_| {
            let started = Instant::now();
            work();
            started.elapsed().as_secs_f64() * 1e3
        })
        .collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn stages() -> io::Result<()> {
    println!("\n| Stage, for 2.4 MS/s | Time |\n|---|---|");
    let row =
        |stage: &str, ms: f64| println!("| {stage} | {:.2} ms for each second |", ms / SCENE_S);
    let selected = |encoding, bursts, cn0_dbhz| -> io::Result<_> {
        let (format, mut bytes, mut baseband) = (Format::little(encoding), Vec::new(), Vec::new());
        write_scene(
            &scene(2.4e6, BAND_OFFSET_HZ, bursts, cn0_dbhz),
            format,
            &mut bytes,
        )?;
        let mut selector = BandSelector::new(format, 2.4e6, BAND_OFFSET_HZ, 106e3);
        let ms = time_ms(|| {
            baseband.clear();
            selector.push(&bytes, &mut baseband);
        });
        Ok((baseband, selector.rate_hz(), ms))
    };
    for (name, encoding) in [
        ("cu8", Encoding::U8),
        ("cs16", Encoding::I16),
        ("cf32", Encoding::F32),
    ] {
        row(
            &format!("Band selection, {name}"),
            selected(encoding, 0, 0.0)?.2,
        );
    }
    let (noise, rate_hz, _) = selected(Encoding::U8, 0, 0.0)?;
    let mut blanker = Blanker::default();
    row(
        "Impulse blanking",
        time_ms(|| {
            noise
                .chunks(1024)
                .for_each(|block| blanker.push(block, |clean| _ = black_box(clean)))
        }),
    );
    let mut receiver = Receiver::new(rate_hz, -50e3..=50e3);
    let idle_ms = time_ms(|| receiver.push(&noise, |bursts| _ = black_box(bursts)));
    row("Spectra and carrier detection", idle_ms);
    for (stage, cn0_dbhz) in [
        ("Demodulation", 32.0),
        ("Demodulation and subtraction", 50.0),
    ] {
        let (baseband, ..) = selected(Encoding::U8, 10, cn0_dbhz)?;
        let busy_ms = time_ms(|| receiver.push(&baseband, |bursts| _ = black_box(bursts)));
        println!(
            "| {stage} | {:.2} ms for each burst at {cn0_dbhz} dB-Hz |",
            (busy_ms - idle_ms) / 10.0
        );
    }
    io::stdout().flush()
}

fn main() -> io::Result<()> {
    whole_program()?;
    interference()?;
    stages()
}
