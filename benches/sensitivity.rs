//! The decode-rate curve of the real program, beside that of a receiver with perfect synchronisation, as a
//! table and as `target/tmp/sensitivity.svg`. Then what each impairment costs, how repeats combine,
//! and the second generation.
//!
//! `cargo bench --bench sensitivity [-- [curve] [impairments] [repeats] [sgb] [--bursts N] [--seed N]]`

mod support;

use std::error::Error;

use dump406::message::{self, Protocol};
use dump406_dsp::sgb;
use dump406_dsp::synth::{Channel, Emission, Radio, Scene, Waveform};
use plotters::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use support::trial::{Score, Trial};
use support::*;

const LEVELS_DBHZ: [f64; 12] = [26.0, 27.0, 27.5, 28.0, 28.5, 29.0, 29.5, 30.0, 30.5, 31.0, 32.0, 34.0];
/// A narrow recording is quick to make. Sensitivity does not depend on the rate.
const RATE_HZ: f64 = 24e3;
const SLOT_S: f64 = 0.8;

/// Different beacons, one after another, each from its own transmitter at its own frequency.
fn train(
    rng: &mut Rng,
    bursts: usize,
    cn0_dbhz: f64,
    protocol: Protocol,
    channel: impl Fn(&mut Rng) -> Channel,
) -> Trial {
    let mut trial = Trial::new(Scene::new(RATE_HZ, SLOT_S * bursts as f64 + 0.5, rng.random()));
    for slot in 0..bursts {
        let message = any_beacon(rng, protocol).encode().unwrap();
        let emission = Emission {
            waveform: burst(any_transmitter(rng), &message),
            start_s: 0.3 + SLOT_S * slot as f64 + rng.random_range(0.0..0.2),
            offset_hz: rng.random_range(-8e3..8e3),
            cn0_dbhz,
            channel: channel(rng),
        };
        trial.add(emission, &message);
    }
    trial
}

/// The same decoder on ideal soft bits: exact timing and phase, square edges, ±1.1 rad.
fn perfect_sync(rng: &mut Rng, bursts: usize, cn0_dbhz: f64) -> f64 {
    let mean = (4.0 * 10_f64.powf(cn0_dbhz / 10.0) * 1.1_f64.sin().powi(2) / 400.0) as f32;
    let is_right = |_: &usize| {
        let sent = any_beacon(rng, Protocol::StandardLocation).encode().unwrap();
        let noisy =
            |bit: bool| if bit { mean } else { -mean } + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
        let beacon = message::decode_soft(&bits(&sent).into_iter().map(noisy).collect::<Vec<_>>(), false);
        beacon.is_some_and(|beacon| beacon.bch2.is_some_and(|check| check.is_trusted()) && beacon.message == Some(sent))
    };
    100.0 * (0..bursts).filter(is_right).count() as f64 / bursts as f64
}

fn curve(seed: u64, bursts: usize) -> Result<(), Box<dyn Error>> {
    println!(
        "| C/N0, dB-Hz | Wholly right | With perfect synchronisation | Identity right | Wrong | C/N0 error, dB |\n|---|---|---|---|---|---|"
    );
    let points = side_by_side(&LEVELS_DBHZ, |index, &cn0_dbhz| {
        let mut rng = Rng::seed_from_u64(seed * 1000 + index as u64);
        let score = train(&mut rng, bursts, cn0_dbhz, Protocol::StandardLocation, |_| Channel::default()).run(&[]);
        (score, perfect_sync(&mut rng, bursts.min(1000), cn0_dbhz))
    });
    for (cn0_dbhz, (score, perfect)) in LEVELS_DBHZ.iter().zip(&points) {
        let (whole, identity, (bias, spread)) =
            (score.percent(score.whole), score.percent(score.identity), score.cn0_error_db());
        println!(
            "| {cn0_dbhz:.1} | {whole:.1} % | {perfect:.1} % | {identity:.1} % | {} | {bias:+.1} ± {spread:.1} |",
            score.wrong
        );
    }
    let total = |part: fn(&Score) -> f64| points.iter().map(|(score, _)| part(score)).sum::<f64>();
    let (wrong, expected) = (total(|score| score.wrong as f64), total(|score| score.expected_wrong));
    println!(
        "\n{wrong} wrong in {} bursts; the reported probabilities predict {expected:.1}",
        total(|score| score.sent as f64)
    );
    let series = |value: fn(&(Score, f64)) -> f64| LEVELS_DBHZ.into_iter().zip(points.iter().map(value)).collect();
    plot([
        ("dump406, blind", series(|(score, _)| score.percent(score.whole))),
        ("perfect synchronisation", series(|point| point.1)),
    ])
}

fn plot(curves: [(&str, Vec<(f64, f64)>); 2]) -> Result<(), Box<dyn Error>> {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/sensitivity.svg");
    let area = SVGBackend::new(path, (680, 380)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(26.0..34.0, 0.0..100.0)?;
    (chart.configure_mesh().max_light_lines(0).bold_line_style(BLACK.mix(0.12)).label_style(("sans-serif", 17)))
        .x_desc("C/N0, dB-Hz")
        .y_desc("Single bursts wholly right, %")
        .x_label_formatter(&|x| format!("{x:.0}"))
        .y_label_formatter(&|y| format!("{y:.0}"))
        .draw()?;
    for ((name, points), colour) in curves.into_iter().zip([RGBColor(0, 90, 181), RGBColor(150, 150, 150)]) {
        let style = colour.filled().stroke_width(2);
        chart
            .draw_series(LineSeries::new(points, style).point_size(3))?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .background_style(WHITE)
        .label_font(("sans-serif", 17))
        .draw()?;
    area.present()?;
    println!("The plot is in {path}");
    Ok(())
}

fn impairments(seed: u64, bursts: usize) {
    let none = Channel::default();
    let cases = [
        "None",
        "National location protocol",
        "User-location protocol",
        "Drift up to ±100 Hz/s",
        "Phase noise, 0.3 Hz line width",
        "Phase noise, 2 Hz line width",
        "Fading, 1 Hz",
        "Fading, 5 Hz",
        "100 impulses a second",
        "Two spurs of 45 dB-Hz within 8 kHz",
    ];
    println!("\n| Condition | 29.5 dB-Hz | 32 dB-Hz | Wrong |\n|---|---|---|---|");
    let rows = side_by_side(&cases, |case, name| {
        let scores = [29.5, 32.0].map(|cn0_dbhz| {
            let mut rng = Rng::seed_from_u64(seed * 1000 + 100 + case as u64);
            let protocol = *[Protocol::NationalLocation, Protocol::SerialUser]
                .get(case.wrapping_sub(1))
                .unwrap_or(&Protocol::StandardLocation);
            let mut trial = train(&mut rng, bursts, cn0_dbhz, protocol, |rng| match case {
                3 => Channel { drift_hz_s: rng.random_range(-100.0..100.0), ..none },
                4 | 5 => Channel { phase_noise_hz: [0.3, 2.0][case - 4], ..none },
                6 | 7 => Channel { fading_hz: [1.0, 5.0][case - 6], ..none },
                _ => none,
            });
            trial.scene.radio = Radio { impulses_per_s: if case == 8 { 100.0 } else { 0.0 }, ..Radio::default() };
            let spur = |offset_hz| Emission {
                waveform: Waveform::Spur,
                start_s: 0.0,
                offset_hz,
                cn0_dbhz: 45.0,
                channel: none,
            };
            trial.scene.emissions.extend([-3210.0, 2500.0].into_iter().filter(|_| case == 9).map(spur));
            trial.run(&[])
        });
        let [low, high] = scores.each_ref().map(|score| score.percent(score.whole));
        format!("| {name} | {low:.0} % | {high:.0} % | {} |", scores[0].wrong + scores[1].wrong)
    });
    println!("{}", rows.join("\n"));
}

/// Each beacon sends six bursts at 26 dB-Hz. They come closer together than 50 s, which changes nothing but the wait.
fn repeats(seed: u64, bursts: usize) {
    let cases =
        ["Six alike", "The position moves by 4″ to 20″ after three", "Two serial numbers in turn, on one carrier"];
    println!("\n| Bursts at 26 dB-Hz | Beacons read | Wrong records |\n|---|---|---|");
    let rows = side_by_side(&cases, |case, name| {
        let (mut rng, beacons) = (Rng::seed_from_u64(seed * 1000 + 200 + case as u64), bursts / 3);
        let mut trial = Trial::new(Scene::new(RATE_HZ, 6.0 * SLOT_S * beacons as f64 + 0.5, rng.random()));
        for beacon in 0..beacons {
            let (first, transmitter) = (any_beacon(&mut rng, Protocol::StandardLocation), any_transmitter(&mut rng));
            let mut second = first.clone();
            match case {
                1 => {
                    second.position =
                        first.position.map(|(north, east)| (north + f64::from(rng.random_range(1..=5)) / 900.0, east))
                }
                2 => second.identity.serial_number = first.identity.serial_number.map(|serial| serial % 16_383 + 1),
                _ => {}
            }
            for repeat in 0..6 {
                let message = if [repeat >= 3, repeat % 2 == 1][case / 2] { &second } else { &first }.encode().unwrap();
                let emission = Emission {
                    waveform: burst(transmitter, &message),
                    start_s: 0.3 + SLOT_S * (6 * beacon + repeat) as f64 + rng.random_range(0.0..0.2),
                    offset_hz: (beacon * 131 % 16_000) as f64 - 8e3 + rng.random_range(-3.0..3.0),
                    cn0_dbhz: 26.0,
                    channel: Channel::default(),
                };
                trial.add(emission, &message);
            }
        }
        let score = trial.run(&[]);
        let read = score.was_whole.chunks(6).filter(|six| six.contains(&true)).count();
        format!("| {name} | {:.0} % of {beacons} | {} |", 100.0 * read as f64 / beacons as f64, score.wrong)
    });
    println!("{}", rows.join("\n"));
}

/// Either code and either chip shape, anywhere within the tolerances of carrier and chip rate.
fn second_generation(seed: u64, bursts: usize) {
    let cases = [
        (32.0, false),
        (33.0, false),
        (34.0, false),
        (35.0, false),
        (27.5, true),
        (28.5, true),
        (29.5, true),
        (30.5, true),
    ];
    println!("\n| Second generation | C/N0, dB-Hz | Right | Wrong | C/N0 error, dB |\n|---|---|---|---|---|");
    let rows = side_by_side(&cases, |case, &(cn0_dbhz, is_deep)| {
        let mut rng = Rng::seed_from_u64(seed * 1000 + 300 + case as u64);
        let mut trial = Trial::new(Scene::new(100e3, 1.4 * bursts as f64 + 0.5, rng.random()));
        for slot in 0..bursts {
            let message = any_beacon(&mut rng, Protocol::SecondGeneration).encode().unwrap();
            let pulse = [sgb::Pulse::HalfSine, sgb::Pulse::RootRaisedCosine][slot % 2];
            let transmitter =
                sgb::Transmitter { pulse, chip_rate_hz: rng.random_range(38_399.4..38_400.6), ..Default::default() };
            let self_test = rng.random();
            let emission = Emission {
                waveform: Waveform::Sgb(transmitter, sgb::spread(&bits(&message)[2..], self_test).into()),
                start_s: 0.3 + 1.4 * slot as f64 + rng.random_range(0.0..0.2),
                offset_hz: rng.random_range(-1200.0..1200.0),
                cn0_dbhz,
                channel: Channel::default(),
            };
            trial.add(emission, &format!("{}{}", if self_test { '8' } else { '0' }, &message[1..]));
        }
        let score = trial.run(if is_deep { &["--deep"] } else { &[] });
        let (mode, (bias, spread)) = (if is_deep { "`--deep`" } else { "Default" }, score.cn0_error_db());
        format!(
            "| {mode} | {cn0_dbhz:.1} | {:.0} % of {bursts} | {} | {bias:+.1} ± {spread:.1} |",
            score.percent(score.whole),
            score.wrong
        )
    });
    println!("{}", rows.join("\n"));
}

fn main() -> Result<(), Box<dyn Error>> {
    let (seed, bursts) = (option("--seed").unwrap_or(1.0) as u64, option("--bursts").unwrap_or(500.0) as usize);
    let parts =
        ["curve", "impairments", "repeats", "sgb"].map(|part| std::env::args().any(|argument| argument == part));
    let wanted = |part: usize| parts[part] || !parts.contains(&true);
    if wanted(0) {
        curve(seed, bursts)?;
    }
    if wanted(1) {
        impairments(seed, bursts);
    }
    if wanted(2) {
        repeats(seed, bursts);
    }
    if wanted(3) {
        second_generation(seed, bursts / 10);
    }
    Ok(())
}
