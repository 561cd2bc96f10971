//! The decode-rate curve of the real program on the real mix of messages, beside that of a receiver
//! with perfect synchronisation, as a table and as `target/tmp/sensitivity.svg`. Then each class of
//! message, what each impairment costs, how repeats combine, and the second generation.
//!
//! `cargo bench --bench sensitivity [-- [curve] [classes] [impairments] [repeats] [sgb] [--bursts N] [--seed N]]`

mod support;

use std::error::Error;

use dump406::message::{self, Protocol, Status};
use dump406_dsp::synth::{Channel, Emission, Scene};
use plotters::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use support::traffic::{CLASSES, Class};
use support::trial::{RATE_HZ, SLOT_S, Score, Trial};
use support::*;

const LEVELS_DBHZ: [f64; 12] = [
    27.0, 27.5, 28.0, 28.5, 29.0, 29.5, 30.0, 30.5, 31.0, 32.0, 33.0, 34.0,
];

/// The same decoder on ideal soft bits: exact timing and phase, square edges, ±1.1 rad.
fn perfect_sync(rng: &mut Rng, bursts: usize, cn0_dbhz: f64) -> f64 {
    let mean = (4.0 * 10_f64.powf(cn0_dbhz / 10.0) * 1.1_f64.sin().powi(2) / 400.0) as f32;
    let is_right = |_: &usize| {
        let sent = Class::on_the_air(rng).message(rng);
        let noisy =
            |bit: bool| if bit { mean } else { -mean } + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
        let beacon = message::decode_soft(
            &bits(&sent).into_iter().map(noisy).collect::<Vec<_>>(),
            false,
        );
        let protected = if sent.len() == 30 { &sent } else { &sent[..20] };
        beacon.is_some_and(|beacon| {
            beacon
                .bch2
                .is_some_and(|check| check.status != Status::Failed)
                && beacon
                    .message
                    .is_some_and(|message| message.starts_with(protected))
        })
    };
    100.0 * (0..bursts).filter(is_right).count() as f64 / bursts as f64
}

fn curve(seed: u64, bursts: usize) -> Result<(), Box<dyn Error>> {
    println!(
        "| C/N0, dB-Hz | Identity | Identity and position | With perfect synchronisation | Every bit | Wrong | C/N0 error, dB |"
    );
    println!("|---|---|---|---|---|---|---|");
    let points = side_by_side(&LEVELS_DBHZ, |index, &cn0_dbhz| {
        let mut rng = Rng::seed_from_u64(seed * 1000 + index as u64);
        let trial = Trial::train(&mut rng, bursts, Class::on_the_air, |_, emission| {
            emission.cn0_dbhz = cn0_dbhz
        });
        (
            trial.run(&[]),
            perfect_sync(&mut rng, bursts.min(1000), cn0_dbhz),
        )
    });
    for (cn0_dbhz, (score, perfect)) in LEVELS_DBHZ.iter().zip(&points) {
        let [identity, protected, whole] =
            [score.identity, score.protected, score.whole].map(|n| score.percent(n));
        let (bias, spread) = score.cn0_error_db();
        println!(
            "| {cn0_dbhz:.1} | {identity:.1} % | {protected:.1} % | {perfect:.1} % | {whole:.1} % | {} | {bias:+.1} ± {spread:.1} |",
            score.wrong
        );
    }
    println!(
        "\n{}",
        Score::wrong_in_all(points.iter().map(|(score, _)| score))
    );
    let series = |value: fn(&(Score, f64)) -> f64| {
        LEVELS_DBHZ
            .into_iter()
            .zip(points.iter().map(value))
            .collect()
    };
    plot([
        (
            "identity and position",
            series(|(score, _)| score.percent(score.protected)),
        ),
        ("with perfect synchronisation", series(|point| point.1)),
        ("every bit", series(|(score, _)| score.percent(score.whole))),
    ])
}

fn plot(curves: [(&str, Vec<(f64, f64)>); 3]) -> Result<(), Box<dyn Error>> {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/sensitivity.svg");
    let area = SVGBackend::new(path, (680, 380)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(27.0..34.0, 0.0..100.0)?;
    (chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.12))
        .label_style(("sans-serif", 17)))
    .x_desc("C/N0, dB-Hz")
    .y_desc("Single bursts read, %")
    .x_label_formatter(&|x| format!("{x:.0}"))
    .y_label_formatter(&|y| format!("{y:.0}"))
    .draw()?;
    for ((name, points), colour) in curves.into_iter().zip([
        RGBColor(0, 90, 181),
        RGBColor(150, 150, 150),
        RGBColor(213, 94, 0),
    ]) {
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

/// Wrong records are likeliest at 28 dB-Hz, so that level gets the most bursts.
fn classes(seed: u64, bursts: usize) {
    println!(
        "\n| Class | Share | Identity at 28 dB-Hz | At 30 | Every bit at 30 | Wrong | Predicted |"
    );
    println!("|---|---|---|---|---|---|---|");
    let rows = side_by_side(&CLASSES, |case, &(class, name, share)| {
        let [low, high] = [(28.0, bursts), (30.0, bursts / 4)].map(|(cn0_dbhz, bursts)| {
            let mut rng = Rng::seed_from_u64(seed * 1000 + 400 + case as u64);
            Trial::train(
                &mut rng,
                bursts,
                |_| class,
                |_, emission| emission.cn0_dbhz = cn0_dbhz,
            )
            .run(&[])
        });
        format!(
            "| {name} | {:.0} % | {:.0} % | {:.0} % | {:.0} % | {} | {:.1} |",
            100.0 * share,
            low.percent(low.identity),
            high.percent(high.identity),
            high.percent(high.whole),
            low.wrong + high.wrong,
            low.expected_wrong + high.expected_wrong
        )
    });
    println!("{}", rows.join("\n"));
}

fn impairments(seed: u64, bursts: usize) {
    type Impair = fn(&mut Rng, &mut Scene);
    fn each(scene: &mut Scene, mut change: impl FnMut(&mut Channel)) {
        scene
            .emissions
            .iter_mut()
            .for_each(|emission| change(&mut emission.channel));
    }
    let cases: [(&str, Impair); 8] = [
        ("None", |_, _| {}),
        ("Drift up to ±100 Hz/s", |rng, scene| {
            each(scene, |channel| {
                channel.drift_hz_s = rng.random_range(-100.0..100.0)
            })
        }),
        ("Phase noise, 0.3 Hz line width", |_, scene| {
            each(scene, |channel| channel.phase_noise_hz = 0.3)
        }),
        ("Phase noise, 2 Hz line width", |_, scene| {
            each(scene, |channel| channel.phase_noise_hz = 2.0)
        }),
        ("Rician fading, 1 Hz", |_, scene| {
            each(scene, |channel| channel.fading_hz = 1.0)
        }),
        ("Rician fading, 5 Hz", |_, scene| {
            each(scene, |channel| channel.fading_hz = 5.0)
        }),
        ("100 impulses a second", |_, scene| {
            scene.radio.impulses_per_s = 100.0
        }),
        ("Two spurs of 45 dB-Hz within 8 kHz", |_, scene| {
            scene
                .emissions
                .extend([spur(-3210.0, 45.0), spur(2500.0, 45.0)])
        }),
    ];
    println!("\n| Condition | 29.5 dB-Hz | 32 dB-Hz | Wrong |\n|---|---|---|---|");
    let rows = side_by_side(&cases, |case, (name, impair)| {
        let scores = [29.5, 32.0].map(|cn0_dbhz| {
            let mut rng = Rng::seed_from_u64(seed * 1000 + 100 + case as u64);
            let class = |_: &mut Rng| Class::StandardLocation;
            let mut trial = Trial::train(&mut rng, bursts, class, |_, emission| {
                emission.cn0_dbhz = cn0_dbhz
            });
            impair(&mut rng, &mut trial.scene);
            trial.run(&[])
        });
        let [low, high] = scores.each_ref().map(|score| score.percent(score.whole));
        format!(
            "| {name} | {low:.0} % | {high:.0} % | {} |",
            scores[0].wrong + scores[1].wrong
        )
    });
    println!("{}", rows.join("\n"));
}

/// Each beacon sends six bursts at 26 dB-Hz. They come closer together than 50 s, which changes
/// nothing but the wait.
fn repeats(seed: u64, bursts: usize) {
    let cases = [
        "Six alike",
        "The position moves by 4″ to 20″ after three",
        "Two serial numbers in turn, on one carrier",
        "The carrier moves 100 Hz each time",
    ];
    println!("\n| Bursts at 26 dB-Hz | Beacons read | Wrong records |\n|---|---|---|");
    let rows = side_by_side(&cases, |case, name| {
        let (mut rng, beacons) = (
            Rng::seed_from_u64(seed * 1000 + 200 + case as u64),
            bursts / 3,
        );
        let mut trial = Trial::new(Scene::new(
            RATE_HZ,
            6.0 * SLOT_S * beacons as f64 + 0.5,
            rng.random(),
        ));
        for beacon in 0..beacons {
            let (first, transmitter) = (
                any_beacon(&mut rng, Protocol::StandardLocation),
                any_transmitter(&mut rng),
            );
            let mut second = first.clone();
            match case {
                1 => {
                    second.position = first.position.map(|(north, east)| {
                        (north + f64::from(rng.random_range(1..=5)) / 900.0, east)
                    })
                }
                2 => {
                    second.identity.serial_number = first
                        .identity
                        .serial_number
                        .map(|serial| serial % 16_383 + 1)
                }
                _ => {}
            }
            for repeat in 0..6 {
                let message = if [false, repeat >= 3, repeat % 2 == 1, false][case] {
                    &second
                } else {
                    &first
                }
                .encode()
                .unwrap();
                let emission = Emission {
                    waveform: burst(transmitter, &message),
                    start_s: 0.3
                        + SLOT_S * (6 * beacon + repeat) as f64
                        + rng.random_range(0.0..0.2),
                    offset_hz: (beacon * 131 % 16_000) as f64 - 8e3
                        + rng.random_range(-3.0..3.0)
                        + if case == 3 {
                            100.0 * repeat as f64
                        } else {
                            0.0
                        },
                    cn0_dbhz: 26.0,
                    channel: Channel::default(),
                };
                trial.add(emission, &message);
            }
        }
        let score = trial.run(&[]);
        let read = score
            .was_whole
            .chunks(6)
            .filter(|six| six.contains(&true))
            .count();
        format!(
            "| {name} | {:.0} % of {beacons} | {} |",
            100.0 * read as f64 / beacons as f64,
            score.wrong
        )
    });
    println!("{}", rows.join("\n"));
}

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
    println!(
        "\n| Second generation | C/N0, dB-Hz | Right | Wrong | C/N0 error, dB |\n|---|---|---|---|---|"
    );
    let rows = side_by_side(&cases, |case, &(cn0_dbhz, is_deep)| {
        let mut rng = Rng::seed_from_u64(seed * 1000 + 300 + case as u64);
        let trial = Trial::second_generation_train(&mut rng, bursts, 1.4, |emission| {
            emission.cn0_dbhz = cn0_dbhz
        });
        let score = trial.run(if is_deep { &["--deep"] } else { &[] });
        let (mode, (bias, spread)) = (
            if is_deep { "`--deep`" } else { "Default" },
            score.cn0_error_db(),
        );
        format!(
            "| {mode} | {cn0_dbhz:.1} | {:.0} % of {bursts} | {} | {bias:+.1} ± {spread:.1} |",
            score.percent(score.whole),
            score.wrong
        )
    });
    println!("{}", rows.join("\n"));
}

fn main() -> Result<(), Box<dyn Error>> {
    let seed = option("--seed").unwrap_or(1.0) as u64;
    let bursts = |default: usize| option("--bursts").map_or(default, |bursts| bursts as usize);
    let [
        has_curve,
        has_classes,
        has_impairments,
        has_repeats,
        has_sgb,
    ] = parts(["curve", "classes", "impairments", "repeats", "sgb"]);
    if has_curve {
        curve(seed, bursts(2000))?;
    }
    if has_classes {
        classes(seed, bursts(2000));
    }
    if has_impairments {
        impairments(seed, bursts(500));
    }
    if has_repeats {
        repeats(seed, bursts(500));
    }
    if has_sgb {
        second_generation(seed, bursts(100));
    }
    Ok(())
}
