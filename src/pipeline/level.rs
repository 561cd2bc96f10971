//! The noise floor and the clipping of the last few seconds, and what they say about the gain.

use std::collections::VecDeque;
use std::fmt;

use dump406_dsp::format::Census;

use crate::source::Stream;

/// Levels are measured over this long, and judged over this many such windows: much longer than a
/// burst.
const WINDOW_S: f64 = 0.5;
const WINDOWS: usize = 8;
/// The power is measured on this many samples of each block.
const PROBE_SAMPLES: usize = 256;
/// Noise this strong leaves no room for a signal.
const MAX_FLOOR_DBFS: f32 = -12.0;
/// Below about one step of the converter, its quantisation costs sensitivity. A step is -42 dBFS in
/// 8 bits, and -90 dBFS in 16.
const MIN_8_BIT_FLOOR_DBFS: f32 = -42.0;
const MIN_WIDE_FLOOR_DBFS: f32 = -85.0;
/// Keeps the logarithm of silence finite, at -150 dBFS.
const MIN_POWER: f32 = 1e-15;
/// More clipping than this share of the values loses weak bursts.
pub const MAX_CLIPPED_SHARE: f64 = 0.01;

/// What to do about the gain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advice {
    LowerGain,
    RaiseGain,
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LowerGain => "the gain is too high: lower --gain",
            Self::RaiseGain => "the gain is too low: raise --gain",
        })
    }
}

/// The level of the quietest recent moment, which bursts do not disturb.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub floor_dbfs: f32,
    /// The share of values at full scale, on average.
    pub clipped: f64,
    pub advice: Option<Advice>,
}

#[derive(Clone, Copy, Default)]
struct Window {
    seconds: f64,
    power_sum: f32,
    probes: u32,
    census: Census,
}

impl Window {
    fn mean_power(&self) -> f32 {
        self.power_sum / self.probes as f32
    }

    fn clipped_share(&self) -> f64 {
        clipped_share(&self.census)
    }
}

/// The share of values at full scale.
pub fn clipped_share(census: &Census) -> f64 {
    census.clipped as f64 / census.values.max(1) as f64
}

/// Measures the noise floor by minimum statistics: the least mean power among the latest windows.
#[derive(Default)]
pub struct Meter {
    windows: VecDeque<Window>,
    current: Window,
    values: Vec<f32>,
}

impl Meter {
    /// Looks at the start of `bytes`, which are whole IQ samples.
    pub fn add(&mut self, stream: &Stream, bytes: &[u8], census: Census) {
        let probe_bytes = bytes.len().min(PROBE_SAMPLES * stream.sample_bytes());
        self.values.clear();
        stream
            .format
            .decode(&bytes[..probe_bytes], &mut self.values);
        if self.values.len() == 2 * PROBE_SAMPLES {
            // Each of I and Q has its own DC offset, which is not noise.
            let variance = |first: usize| {
                let values = self.values.iter().skip(first).step_by(2);
                let mean = values.clone().sum::<f32>() / PROBE_SAMPLES as f32;
                values.map(|value| (value - mean).powi(2)).sum::<f32>() / PROBE_SAMPLES as f32
            };
            self.current.power_sum += variance(0) + variance(1);
            self.current.probes += 1;
        }
        self.current.census += census;
        self.current.seconds += stream.seconds(bytes.len() as u64);
        if self.current.seconds >= WINDOW_S && self.current.probes > 0 {
            if self.windows.len() == WINDOWS {
                self.windows.pop_front();
            }
            self.windows.push_back(std::mem::take(&mut self.current));
        }
    }

    /// `None` until the first window is full.
    pub fn level(&self, stream: &Stream) -> Option<Level> {
        let floor = self
            .windows
            .iter()
            .map(Window::mean_power)
            .reduce(f32::min)?;
        let floor_dbfs = 10.0 * floor.max(MIN_POWER).log10();
        let clipped_sum: f64 = self.windows.iter().map(Window::clipped_share).sum();
        Some(Level {
            floor_dbfs,
            clipped: clipped_sum / self.windows.len() as f64,
            advice: self.advice(stream, floor_dbfs),
        })
    }

    fn advice(&self, stream: &Stream, floor_dbfs: f32) -> Option<Advice> {
        if self.windows.len() < WINDOWS {
            return None;
        }
        let min_floor_dbfs = match stream.format.bytes() {
            1 => MIN_8_BIT_FLOOR_DBFS,
            _ => MIN_WIDE_FLOOR_DBFS,
        };
        let always_clips = self
            .windows
            .iter()
            .all(|window| window.clipped_share() > MAX_CLIPPED_SHARE);
        if floor_dbfs > MAX_FLOOR_DBFS || always_clips {
            Some(Advice::LowerGain)
        } else if floor_dbfs < min_floor_dbfs {
            Some(Advice::RaiseGain)
        } else {
            None
        }
    }
}
