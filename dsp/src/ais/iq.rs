//! GMSK from IQ: acquisition by matched filter and FFT, then non-coherent sequence detection with a
//! forgetting factor, which comes near to coherent detection.
//!
//! A high level advances the phase. Both polarities of the opening are tried, since NRZI has none.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::hdlc::{OPENING_BITS, opening};
use super::transmitter::MODULATION_INDEX;
use super::trellis::Trellis;
use super::{RATE_HZ, SAMPLES_PER_BIT, Transmitter};
use crate::math::{best_by, peak_offset, phasor};

/// The opening's 160 samples are padded to this, for about three bins across its resolution.
const BINS: usize = 512;
/// How far off the carrier may be: 28 ppm.
const MAX_OFFSET_HZ: f64 = 4500.0;
const REACH_BINS: i64 = (MAX_OFFSET_HZ / RATE_HZ * BINS as f64) as i64;
/// The share of the power that the opening must explain. A burst of 44 dB-Hz gives 0.55.
const MIN_CORRELATION: f32 = 0.35;
/// Starts tried, in samples after the correlator's peak. Its four-sample smoothing leads by about
/// two.
const DELAYS: [usize; 3] = [1, 2, 3];
/// The ways to read a burst: the forgetting factor, and the modulation index. The first is nearly
/// as good as knowing the carrier. The others suit a transmitter that is off, and were set by
/// trial.
const DETECTORS: [(f32, f64); 3] = [
    (0.93, MODULATION_INDEX),
    (0.7, MODULATION_INDEX),
    (0.7, 0.42),
];

/// One way to read a burst.
pub struct Detector {
    /// How much of its idea of the carrier a path keeps from bit to bit.
    forgetting_factor: f32,
    /// For each three levels, as a binary number.
    branches: [Branch; 8],
}

/// The middle one of three levels.
#[derive(Clone, Copy)]
struct Branch {
    /// The conjugate of its waveform, from a phase of zero.
    matched_filter: [Complex32; SAMPLES_PER_BIT],
    /// How far it turns the phase.
    rotation: Complex32,
}

impl Branch {
    fn new(levels: usize, modulation_index: f64) -> Self {
        let levels = [4, 2, 1].map(|mask| levels & mask != 0);
        let sent = Transmitter::of_levels(&levels, modulation_index);
        let since_start = |bits: f64| sent.at(1.0 + bits) / sent.at(1.0);
        Self {
            matched_filter: std::array::from_fn(|index| since_start(sample_time(index)).conj()),
            rotation: since_start(1.0),
        }
    }

    fn correlate(&self, samples: &[Complex32]) -> Complex32 {
        let pairs = samples.iter().zip(self.matched_filter);
        pairs.map(|(sample, tap)| sample * tap).sum()
    }
}

/// One form of the opening.
struct Template {
    /// The sample at which it starts. One that starts with a 1 is a bit early.
    start: usize,
    matched_filter: Vec<Complex32>,
}

impl Template {
    fn new(first_bit: bool, modulation_index: f64) -> Self {
        let sent = Transmitter::of_levels(&opening(first_bit), modulation_index);
        Self {
            start: usize::from(!first_bit) * SAMPLES_PER_BIT,
            matched_filter: (0..OPENING_BITS * SAMPLES_PER_BIT)
                .map(|index| sent.at(sample_time(index)).conj())
                .collect(),
        }
    }
}

/// Where a burst's opening fits best.
#[derive(Clone, Copy)]
pub struct Lock {
    /// The sample at which it starts.
    pub start: usize,
    pub frequency_hz: f64,
}

pub struct Demodulator {
    fft: Arc<dyn Fft<f32>>,
    templates: [Template; 4],
    pub detectors: [Detector; DETECTORS.len()],
}

/// The middle of a sample, in bits.
fn sample_time(index: usize) -> f64 {
    (index as f64 + 0.5) / SAMPLES_PER_BIT as f64
}

impl Demodulator {
    pub fn new() -> Self {
        Self {
            fft: FftPlanner::new().plan_fft_forward(BINS),
            templates: [
                Template::new(false, MODULATION_INDEX),
                Template::new(false, -MODULATION_INDEX),
                Template::new(true, MODULATION_INDEX),
                Template::new(true, -MODULATION_INDEX),
            ],
            detectors: DETECTORS.map(|(forgetting_factor, modulation_index)| Detector {
                forgetting_factor,
                branches: std::array::from_fn(|levels| Branch::new(levels, modulation_index)),
            }),
        }
    }

    /// A one-bit differential detector: the turn of phase over each bit, as real and imaginary
    /// parts. An offset in frequency only rotates them.
    pub fn differential(samples: &[Complex32]) -> [Vec<f32>; 2] {
        let smooth: Vec<Complex32> = samples
            .array_windows()
            .map(|[a, b, c, d]| a + b + c + d)
            .collect();
        let turns = smooth
            .iter()
            .zip(&smooth[SAMPLES_PER_BIT..])
            .map(|(early, late)| late * early.conj());
        [
            turns.clone().map(|turn| turn.re).collect(),
            turns.map(|turn| turn.im).collect(),
        ]
    }

    /// Tries every form of the opening at every frequency, where the differential detector's output
    /// fits it from the second bit on. Returns the best, with the share of the power that it
    /// explains.
    pub fn lock(&self, samples: &[Complex32]) -> Option<(Lock, f32)> {
        let mut spectrum = vec![Complex32::ZERO; BINS];
        let starts = self.templates.iter().flat_map(|template| {
            DELAYS.map(|delay| (template.start + delay, &template.matched_filter))
        });
        let tries = starts.filter_map(|(start, taps)| {
            spectrum.fill(Complex32::ZERO);
            for ((out, sample), tap) in spectrum.iter_mut().zip(&samples[start..]).zip(taps) {
                *out = sample * tap;
            }
            let energy: f32 = spectrum.iter().map(Complex32::norm_sqr).sum();
            self.fft.process(&mut spectrum);
            let (frequency_hz, peak) = strongest_tone(&spectrum)?;
            let share = peak / (energy * taps.len() as f32);
            let lock = Lock {
                start,
                frequency_hz,
            };
            (share > MIN_CORRELATION).then_some((lock, share))
        });
        best_by(tries, |&(_, share)| share).map(|(best, _)| best)
    }
}

/// The frequency and the power of the highest bin within reach.
fn strongest_tone(spectrum: &[Complex32]) -> Option<(f64, f32)> {
    let power = |bin: i64| spectrum[bin.rem_euclid(BINS as i64) as usize].norm_sqr();
    let (bin, peak) = best_by(-REACH_BINS..=REACH_BINS, |&bin| power(bin))?;
    let bins = bin as f64 + peak_offset([bin - 1, bin, bin + 1].map(power));
    Some((bins * RATE_HZ / BINS as f64, peak))
}

impl Detector {
    /// Reads the bits that these samples hold.
    pub fn read(&self, samples: &[Complex32], frequency_hz: f64) -> Trellis {
        let mut nco = Complex32::ONE;
        let nco_step = phasor(-frequency_hz / RATE_HZ);
        let correlate = |samples: &[Complex32; SAMPLES_PER_BIT]| {
            let mixed = samples.map(|sample| {
                nco *= nco_step;
                sample * nco
            });
            self.branches.map(|branch| branch.correlate(&mixed))
        };
        let (bits, _) = samples.as_chunks();
        let correlations: Vec<[Complex32; 8]> = bits.iter().map(correlate).collect();
        // A bit scores by how much it adds to the path's carrier, whatever the phase of that is.
        let extend = |bit: usize, levels: usize, (carrier, magnitude): (Complex32, f32)| {
            let sum = carrier + correlations[bit][levels];
            let sum_magnitude = sum.norm_sqr().sqrt();
            let next_carrier = sum * self.branches[levels].rotation * self.forgetting_factor;
            let next_magnitude = sum_magnitude * self.forgetting_factor;
            (sum_magnitude - magnitude, (next_carrier, next_magnitude))
        };
        Trellis::new(bits.len(), (Complex32::ZERO, 0.0), extend)
    }
}
