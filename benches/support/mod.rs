//! What the benchmarks share.

#![allow(dead_code, reason = "each benchmark uses its own part of this")]

pub mod traffic;
pub mod trial;

use std::io::{self, Write};
use std::process::{Command, Stdio};

use dump406::message::{BeaconType, Protocol, Template};
use dump406_dsp::fgb::Transmitter;
use dump406_dsp::format::Format;
use dump406_dsp::synth::{Channel, Emission, Scene, Waveform};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use wait4::Wait4;

pub type Rng = Xoshiro256PlusPlus;

/// The program under test: this build, or the one that `DUMP406` names, to compare two.
pub fn dump406() -> Command {
    Command::new(std::env::var_os("DUMP406").unwrap_or(env!("CARGO_BIN_EXE_dump406").into()))
}

/// Whether the command line names each part of a benchmark. Naming none means all.
pub fn parts<const N: usize>(names: [&str; N]) -> [bool; N] {
    let named = names.map(|name| std::env::args().any(|argument| argument == name));
    named.map(|is_named| is_named || !named.contains(&true))
}

/// The number after `--name` on the command line.
pub fn option(name: &str) -> Option<f64> {
    let text = std::env::args()
        .skip_while(|argument| argument != name)
        .nth(1)?;
    Some(
        text.parse()
            .unwrap_or_else(|_| panic!("{name} takes a number")),
    )
}

/// Does some work for each item, on every core.
pub fn side_by_side<T: Sync, R: Send>(items: &[T], work: impl Fn(usize, &T) -> R + Sync) -> Vec<R> {
    let (cores, work) = (
        std::thread::available_parallelism().map_or(1, usize::from),
        &work,
    );
    let batch = |(batch, items): (usize, &[T])| {
        std::thread::scope(|scope| {
            let threads: Vec<_> = (batch * cores..)
                .zip(items)
                .map(|(index, item)| scope.spawn(move || work(index, item)))
                .collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .collect::<Vec<R>>()
        })
    };
    items.chunks(cores).enumerate().flat_map(batch).collect()
}

pub fn write_scene(scene: &Scene, format: Format, out: &mut impl Write) -> io::Result<()> {
    let mut bytes = Vec::new();
    scene.render(|block| {
        bytes.clear();
        format.encode(
            &block
                .iter()
                .flat_map(|sample| [sample.re, sample.im])
                .collect::<Vec<f32>>(),
            &mut bytes,
        );
        out.write_all(&bytes)
    })
}

/// What a finished program used.
pub struct Cost {
    /// Over all its threads.
    pub processor_s: f64,
    pub peak_mib: f64,
}

pub fn wait(mut child: std::process::Child) -> io::Result<Cost> {
    let finished = child.wait4()?;
    assert!(finished.status.success(), "the program failed");
    let usage = finished.rusage;
    Ok(Cost {
        processor_s: (usage.utime + usage.stime).as_secs_f64(),
        peak_mib: usage.maxrss as f64 / f64::from(1 << 20),
    })
}

/// The run of median processor time, out of three.
pub fn measure(command: &mut Command) -> io::Result<Cost> {
    command.stdout(Stdio::null()).stderr(Stdio::null());
    let mut runs = (0..3)
        .map(|_| wait(command.spawn()?))
        .collect::<io::Result<Vec<Cost>>>()?;
    runs.sort_by(|a, b| a.processor_s.total_cmp(&b.processor_s));
    Ok(runs.swap_remove(1))
}

pub fn bits(hex: &str) -> Vec<bool> {
    let digits = hex.chars().filter_map(|digit| digit.to_digit(16));
    digits
        .flat_map(|digit| (0..4).rev().map(move |shift| digit >> shift & 1 == 1))
        .collect()
}

/// A beacon with a random identity, anywhere on the earth between 80° south and north.
pub fn any_beacon(rng: &mut Rng, protocol: Protocol) -> Template {
    let countries = [
        201, 219, 227, 235, 257, 273, 316, 338, 366, 412, 440, 503, 538, 601, 636, 710,
    ];
    let mut template = Template::new(protocol, countries[rng.random_range(0..countries.len())]);
    template.identity.serial_number = Some(rng.random_range(1..16_384));
    template.identity.tac =
        (protocol != Protocol::NationalLocation).then(|| rng.random_range(1..900));
    if protocol == Protocol::StandardLocation {
        template.beacon_type =
            Some([BeaconType::Epirb, BeaconType::Plb, BeaconType::Elt][rng.random_range(0..3)]);
    }
    template.position = Some((
        rng.random_range(-80.0..80.0),
        rng.random_range(-180.0..180.0),
    ));
    template
}

/// A transmitter drawn evenly from within every tolerance of T.001 section 2.
pub fn any_transmitter(rng: &mut Rng) -> Transmitter {
    Transmitter {
        preamble_s: rng.random_range(0.1584..0.1616),
        bit_rate_bps: rng.random_range(396.0..404.0),
        positive_rad: rng.random_range(1.0..1.2),
        negative_rad: rng.random_range(1.0..1.2),
        rise_s: rng.random_range(50e-6..250e-6),
        fall_s: rng.random_range(50e-6..250e-6),
        asymmetry: rng.random_range(-0.05..0.05),
        power_rise_s: rng.random_range(0.2e-3..5e-3),
    }
}

pub fn spur(offset_hz: f64, cn0_dbhz: f64) -> Emission {
    Emission {
        waveform: Waveform::Spur,
        start_s: 0.0,
        offset_hz,
        cn0_dbhz,
        channel: Channel::default(),
    }
}

/// A burst with normal sync. It exists only as numbers in a pipe.
pub fn burst(transmitter: Transmitter, message: &str) -> Waveform {
    Waveform::Fgb(transmitter, bits(&format!("FFFE2F{message}")))
}
