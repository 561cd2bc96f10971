//! The noise floor and the clipping of the last few seconds, and what they say about the gain.

use std::collections::VecDeque;
use std::fmt;

use dump406_dsp::format::Census;

use super::summary::MUCH_CLIPPING;
use crate::source::Stream;

/// Levels are measured over this long, and judged over this many such spells: much longer than a burst.
const SPELL_S: f64 = 0.5;
const SPELLS: usize = 8;
const PROBE_SAMPLES: usize = 256;
/// Noise this strong leaves no room for a signal.
const TOO_LOUD_DBFS: f32 = -12.0;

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
struct Spell {
    seconds: f64,
    power_sum: f32,
    probes: u32,
    census: Census,
}

#[derive(Default)]
pub struct Meter {
    spells: VecDeque<Spell>,
    current: Spell,
    values: Vec<f32>,
}

impl Meter {
    /// Looks at the start of `bytes`, which are whole IQ samples.
    pub fn add(&mut self, stream: &Stream, bytes: &[u8], census: Census) {
        self.values.clear();
        stream.format.decode(
            &bytes[..bytes.len().min(PROBE_SAMPLES * stream.sample_bytes())],
            &mut self.values,
        );
        if self.values.len() == 2 * PROBE_SAMPLES {
            // Each of I and Q has its own offset, which is the spike at 0 Hz and not noise.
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
        if self.current.seconds >= SPELL_S && self.current.probes > 0 {
            if self.spells.len() == SPELLS {
                self.spells.pop_front();
            }
            self.spells.push_back(std::mem::take(&mut self.current));
        }
    }

    pub fn level(&self, stream: &Stream) -> Option<Level> {
        let floor = self
            .spells
            .iter()
            .map(|spell| spell.power_sum / spell.probes as f32)
            .reduce(f32::min)?;
        let floor_dbfs = 10.0 * floor.max(1e-15).log10();
        let clipped = self
            .spells
            .iter()
            .map(|spell| spell.census.clipped as f64 / spell.census.values.max(1) as f64);
        // Below about one step of the converter, its rounding costs sensitivity.
        let too_quiet_dbfs = if stream.format.bytes() == 1 {
            -42.0
        } else {
            -85.0
        };
        let advice = if self.spells.len() < SPELLS {
            None
        } else if floor_dbfs > TOO_LOUD_DBFS || clipped.clone().all(|share| share > MUCH_CLIPPING) {
            Some(Advice::LowerGain)
        } else {
            (floor_dbfs < too_quiet_dbfs).then_some(Advice::RaiseGain)
        };
        Some(Level {
            floor_dbfs,
            clipped: clipped.sum::<f64>() / self.spells.len() as f64,
            advice,
        })
    }
}
