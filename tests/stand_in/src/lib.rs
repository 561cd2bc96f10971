//! A stand-in for librtlsdr and libhackrf, so that the real driver modules and rtl_tcp can run
//! without a radio.
//!
//! It plays a band in real time, at the frequency and rate it is set to, with one beacon on 406.04
//! MHz that starts half a second after every even second of the clock. The folder `$STAND_IN`
//! controls it:
//!
//! - `state` may hold `absent`, `forbidden`, `busy` or `stalled`;
//! - `calls` gets a line for every setting made.
//!
//! It is `unsafe` only because it has to speak the libraries' C interfaces.

#![allow(
    clippy::missing_safety_doc,
    reason = "callers keep the contracts of rtl-sdr.h and hackrf.h"
)]

mod hackrf;
mod rtlsdr;

use std::ffi::{CStr, c_char};
use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, SystemTime};

use dump406_dsp::fgb::Transmitter;
use dump406_dsp::format::{Encoding, Format};
use dump406_dsp::synth::{Channel, Emission, Radio, Scene, Waveform};

const FRAME: &str = "FFFED0D016A036B2001FEFC6AE6570017151";
const BEACON_HZ: f64 = 406.04e6;
const PERIOD_S: u64 = 2;

static CENTRE_HZ: AtomicU64 = AtomicU64::new(100_000_000);
static RATE_HZ: AtomicU64 = AtomicU64::new(2_048_000);
static STREAMING: AtomicBool = AtomicBool::new(false);

fn file(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("STAND_IN").expect("STAND_IN names a folder")).join(name)
}

fn is(state: &str) -> bool {
    std::fs::read_to_string(file("state")).is_ok_and(|text| text == state)
}

/// Notes a call, and returns success.
fn note(name: &str, value: impl std::fmt::Display) -> i32 {
    let calls = std::fs::File::options()
        .create(true)
        .append(true)
        .open(file("calls"));
    calls
        .and_then(|mut calls| calls.write_all(format!("{name} {value}\n").as_bytes()))
        .expect("the folder is writable");
    0
}

unsafe fn copy_text(text: &CStr, to: *mut c_char) {
    if !to.is_null() {
        unsafe { to.copy_from(text.as_ptr(), text.count_bytes() + 1) };
    }
}

/// One period of the band, with a spike at 0 Hz.
fn band(encoding: Encoding, centre_hz: u64, rate_hz: u64) -> Vec<u8> {
    let digits = FRAME.chars().filter_map(|digit| digit.to_digit(16));
    let bits = digits
        .flat_map(|digit| (0..4).rev().map(move |shift| digit >> shift & 1 == 1))
        .collect();
    let beacon = Emission {
        waveform: Waveform::Fgb(Transmitter::default(), bits),
        start_s: 0.5,
        offset_hz: BEACON_HZ - centre_hz as f64,
        cn0_dbhz: 65.0,
        channel: Channel::default(),
    };
    let scene = Scene {
        emissions: Some(beacon)
            .filter(|beacon| beacon.offset_hz.abs() < rate_hz as f64 / 2.0)
            .into_iter()
            .collect(),
        radio: Radio {
            dc_offset: 0.02,
            ..Radio::default()
        },
        ..Scene::new(rate_hz as f64, PERIOD_S as f64, 1)
    };
    let mut bytes = Vec::new();
    let Ok(()) = scene.render(|block| {
        Format::little(encoding).encode(
            &block
                .iter()
                .flat_map(|s| [s.re, s.im])
                .collect::<Vec<f32>>(),
            &mut bytes,
        );
        Ok::<_, std::convert::Infallible>(())
    });
    bytes
}

fn now_s() -> f64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .expect("the clock is set")
        .as_secs_f64()
}

/// Delivers buffers as they fill, until streaming is stopped or the radio is unplugged. If the
/// process is held up, the buffers due meanwhile come all at once.
fn play(encoding: Encoding, buffer_bytes: usize, mut deliver: impl FnMut(&mut [u8])) {
    let mut tuning = None;
    let mut period = Vec::new();
    let mut next_sample = 0;
    let mut buffer = vec![0; buffer_bytes];
    while STREAMING.load(SeqCst) && !is("absent") {
        let centre_hz = CENTRE_HZ.load(SeqCst);
        let rate_hz = RATE_HZ.load(SeqCst);
        if tuning.replace((centre_hz, rate_hz)) != Some((centre_hz, rate_hz)) {
            period = band(encoding, centre_hz, rate_hz);
            next_sample = (now_s() * rate_hz as f64) as u64;
        }
        let start = 2 * (next_sample % (PERIOD_S * rate_hz)) as usize;
        buffer
            .iter_mut()
            .zip(period[start..].iter().chain(&period))
            .for_each(|(to, from)| *to = *from);
        next_sample += buffer_bytes as u64 / 2;
        std::thread::sleep(Duration::from_secs_f64(
            (next_sample as f64 / rate_hz as f64 - now_s()).max(0.0),
        ));
        if !is("stalled") {
            deliver(&mut buffer);
        }
    }
}

/// Defines setters that only note their value.
macro_rules! noted {
    ($($name:ident($type:ty);)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name(_: *mut std::ffi::c_void, value: $type) -> i32 {
            crate::note(stringify!($name), value)
        }
    )*};
}

/// Defines functions that ignore their arguments.
macro_rules! constant {
    ($($name:ident -> $type:ty = $value:expr;)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name() -> $type {
            $value
        }
    )*};
}

pub(crate) use {constant, noted};
