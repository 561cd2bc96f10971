//! What the real program reads in the field: through fading paths, from ailing beacons, and under a
//! radio's spike. Then how often a faded burst is read wrongly, at the levels where it is only just
//! read at all.
//!
//! `cargo bench --bench field [-- [paths] [wrong] [sgb] [--bursts N] [--seed N]]`

mod support;

use dump406_dsp::synth::{Channel, Emission, Fading, Waveform};
use rand::{RngExt, SeedableRng};
use support::traffic::Class;
use support::trial::{Score, Trial};
use support::*;

/// What is done to a train of bursts.
#[derive(Clone, Copy, Default)]
struct Condition {
    channel: Channel,
    preamble_s: Option<f64>,
    /// The carriers lie within 20 Hz of a spike this many decibels stronger.
    spike_db: Option<f64>,
}

fn through(channel: Channel) -> Condition {
    Condition {
        channel,
        ..Condition::default()
    }
}

fn fading(fading: Fading, fading_hz: f64) -> Channel {
    Channel {
        fading,
        fading_hz,
        ..Channel::default()
    }
}

fn rayleigh(fading_hz: f64) -> Condition {
    through(fading(Fading::Rayleigh, fading_hz))
}

fn run(seed: u64, bursts: usize, cn0_dbhz: f64, condition: Condition) -> Score {
    let mut rng = Rng::seed_from_u64(seed);
    let mut trial = Trial::train(&mut rng, bursts, Class::on_the_air, |rng, emission| {
        emission.cn0_dbhz = cn0_dbhz;
        emission.channel = condition.channel;
        if let (Waveform::Fgb(transmitter, _), Some(preamble_s)) =
            (&mut emission.waveform, condition.preamble_s)
        {
            transmitter.preamble_s = preamble_s;
        }
        if condition.spike_db.is_some() {
            emission.offset_hz = rng.random_range(-20.0..20.0);
        }
    });
    trial
        .scene
        .emissions
        .extend(condition.spike_db.map(|db| spur(0.0, cn0_dbhz + db)));
    // A weak burst's start is taken from its bit clock, as if its preamble were whole.
    trial.tolerance_s = 0.2;
    trial.run(&[])
}

fn paths(seed: u64, bursts: usize) {
    const LEVELS_DBHZ: [f64; 4] = [35.0, 40.0, 45.0, 60.0];
    let none = Channel::default();
    let preamble = |preamble_s| Condition {
        preamble_s: Some(preamble_s),
        ..Condition::default()
    };
    let dropouts = Channel {
        dropouts_per_s: 10.0,
        dropout_s: 0.003,
        ..none
    };
    let cases = [
        ("Rayleigh, 1 Hz", rayleigh(1.0)),
        ("Rayleigh, 3 Hz", rayleigh(3.0)),
        ("Rayleigh, 10 Hz", rayleigh(10.0)),
        ("Rayleigh, 40 Hz", rayleigh(40.0)),
        ("Rayleigh, 100 Hz", rayleigh(100.0)),
        ("Two rays, ±1 Hz", through(fading(Fading::TwoRays, 1.0))),
        ("Two rays, ±10 Hz", through(fading(Fading::TwoRays, 10.0))),
        ("Two rays, ±40 Hz", through(fading(Fading::TwoRays, 40.0))),
        ("Two rays, ±100 Hz", through(fading(Fading::TwoRays, 100.0))),
        ("Waves, 3 a second", through(fading(Fading::Waves, 3.0))),
        ("Dropouts of 3 ms, 10 a second", through(dropouts)),
        ("A preamble of 50 ms", preamble(0.05)),
        ("No preamble", preamble(0.0)),
        (
            "Drift of 500 Hz/s",
            through(Channel {
                drift_hz_s: 500.0,
                ..none
            }),
        ),
        (
            "1 kHz pull at key-up",
            through(Channel {
                key_up_hz: 1e3,
                ..none
            }),
        ),
        (
            "15 dB of droop",
            through(Channel {
                droop_db_s: 29.0,
                ..none
            }),
        ),
        (
            "Within 20 Hz of a spike 20 dB stronger",
            Condition {
                spike_db: Some(20.0),
                ..Condition::default()
            },
        ),
        (
            "Rayleigh at 10 Hz, with that drift and those dropouts, and no preamble",
            Condition {
                channel: Channel {
                    fading: Fading::Rayleigh,
                    fading_hz: 10.0,
                    drift_hz_s: -500.0,
                    ..dropouts
                },
                ..preamble(0.0)
            },
        ),
    ];
    println!("| Condition | 35 dB-Hz | 40 | 45 | 60 | Wrong |\n|---|---|---|---|---|---|");
    let rows = side_by_side(&cases, |case, &(name, condition)| {
        let scores =
            LEVELS_DBHZ.map(|cn0_dbhz| run(seed * 1000 + case as u64, bursts, cn0_dbhz, condition));
        let cells = scores
            .each_ref()
            .map(|score| format!("{:.0} %", score.percent(score.protected)));
        format!(
            "| {name} | {} | {} |",
            cells.join(" | "),
            scores.iter().map(|score| score.wrong).sum::<usize>()
        )
    });
    println!("{}", rows.join("\n"));
}

fn wrong(seed: u64, bursts: usize) {
    let cases = [
        ("Rayleigh, 1 Hz", rayleigh(1.0), 33.0),
        ("Rayleigh, 3 Hz", rayleigh(3.0), 34.0),
        ("Rayleigh, 10 Hz", rayleigh(10.0), 33.0),
        ("Rayleigh, 10 Hz", rayleigh(10.0), 36.0),
        ("Rayleigh, 40 Hz", rayleigh(40.0), 35.0),
        ("Rayleigh, 100 Hz", rayleigh(100.0), 37.0),
        (
            "Two rays, ±2 Hz",
            through(fading(Fading::TwoRays, 2.0)),
            34.0,
        ),
        (
            "Two rays, ±20 Hz",
            through(fading(Fading::TwoRays, 20.0)),
            34.0,
        ),
        (
            "Waves, 3 a second",
            through(fading(Fading::Waves, 3.0)),
            39.0,
        ),
        ("Rician, 5 Hz", through(fading(Fading::Rician, 5.0)), 31.0),
    ];
    println!(
        "\n| Path | C/N0, dB-Hz | Identity right | Wrong | Predicted |\n|---|---|---|---|---|"
    );
    let scores = side_by_side(&cases, |case, &(_, condition, cn0_dbhz)| {
        run(seed * 1000 + 100 + case as u64, bursts, cn0_dbhz, condition)
    });
    for ((name, _, cn0_dbhz), score) in cases.iter().zip(&scores) {
        let identity = score.percent(score.identity);
        println!(
            "| {name} | {cn0_dbhz} | {identity:.0} % | {} | {:.1} |",
            score.wrong, score.expected_wrong
        );
    }
    println!("\n{}", Score::wrong_in_all(&scores));
}

fn second_generation(seed: u64, bursts: usize) {
    println!("\n| Second generation | 40 dB-Hz | 45 | 55 | Wrong |\n|---|---|---|---|---|");
    let rows = side_by_side(&[1.0, 3.0, 10.0, 40.0], |case, &fading_hz| {
        let scores = [40.0, 45.0, 55.0].map(|cn0_dbhz| {
            let mut rng = Rng::seed_from_u64(seed * 1000 + 200 + case as u64);
            let impair = |emission: &mut Emission| {
                emission.cn0_dbhz = cn0_dbhz;
                emission.channel = fading(Fading::Rayleigh, fading_hz);
            };
            Trial::second_generation_train(&mut rng, bursts, 2.0, impair).run(&["--signals", "sgb"])
        });
        let cells = scores
            .each_ref()
            .map(|score| format!("{:.0} %", score.percent(score.whole)));
        let wrong: usize = scores.iter().map(|score| score.wrong).sum();
        format!(
            "| Rayleigh, {fading_hz} Hz | {} | {wrong} |",
            cells.join(" | ")
        )
    });
    println!("{}", rows.join("\n"));
}

fn main() {
    let seed = option("--seed").unwrap_or(1.0) as u64;
    let bursts = |default: usize| option("--bursts").map_or(default, |bursts| bursts as usize);
    let [has_paths, has_wrong, has_sgb] = parts(["paths", "wrong", "sgb"]);
    if has_paths {
        paths(seed, bursts(200));
    }
    if has_wrong {
        wrong(seed, bursts(2000));
    }
    if has_sgb {
        second_generation(seed, bursts(100));
    }
}
