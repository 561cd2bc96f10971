//! Reads GMSK from IQ, nearly coherently.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::hdlc::{OPENING_BITS, opening};
use super::trellis::Trellis;
use super::{RATE_HZ, STRIDE, Transmitter};
use crate::math::{best_by, peak_offset, phasor};

const BINS: usize = 512;
/// How far off the carrier may be: 28 ppm.
const REACH_BINS: i64 = (4500.0 / RATE_HZ * BINS as f64) as i64;
/// The share of the power that the opening must explain. A burst of 44 dB-Hz gives 0.55.
const THRESHOLD: f32 = 0.35;
/// The ways to read a burst: how much of its idea of the carrier a path keeps from bit to bit, and the modulation
/// index. The first is nearly as good as knowing the carrier. The others suit a transmitter that is off.
const WAYS: [(f32, f64); 3] = [(0.93, 0.5), (0.7, 0.5), (0.7, 0.42)];

/// One way to read a burst.
pub struct Way {
    memory: f32,
    /// For each three levels, the conjugate of the middle one's waveform, and how far it turns the phase.
    bits: [([Complex32; STRIDE], Complex32); 8],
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
    /// The conjugate of each form of the opening, and its start. One that starts with a 1 is a bit early.
    openings: Vec<(usize, Vec<Complex32>)>,
    pub ways: [Way; WAYS.len()],
}

fn sample_time(index: usize) -> f64 {
    (index as f64 + 0.5) / STRIDE as f64
}

impl Demodulator {
    pub fn new() -> Self {
        let form = |(first, is_inverted): (bool, bool)| {
            let sent =
                Transmitter::of_levels(&opening(first), if is_inverted { -0.5 } else { 0.5 });
            let samples =
                (0..OPENING_BITS * STRIDE).map(|index| sent.at(sample_time(index)).conj());
            (usize::from(!first) * STRIDE, samples.collect())
        };
        let bit = |levels: usize, index: f64| {
            let sent = Transmitter::of_levels(&[4, 2, 1].map(|mask| levels & mask != 0), index);
            let since_start = |bits: f64| sent.at(1.0 + bits) / sent.at(1.0);
            (
                std::array::from_fn(|index| since_start(sample_time(index)).conj()),
                since_start(1.0),
            )
        };
        Self {
            fft: FftPlanner::new().plan_fft_forward(BINS),
            openings: [(false, false), (false, true), (true, false), (true, true)]
                .map(form)
                .into(),
            ways: WAYS.map(|(memory, index)| Way {
                memory,
                bits: std::array::from_fn(|levels| bit(levels, index)),
            }),
        }
    }

    /// The turn of phase over each bit, as real and imaginary parts. An offset in frequency only rotates them.
    pub fn turns(samples: &[Complex32]) -> [Vec<f32>; 2] {
        let smooth: Vec<Complex32> = samples
            .array_windows()
            .map(|[a, b, c, d]| a + b + c + d)
            .collect();
        let turns = smooth
            .iter()
            .zip(&smooth[STRIDE..])
            .map(|(early, late)| late * early.conj());
        [
            turns.clone().map(|turn| turn.re).collect(),
            turns.map(|turn| turn.im).collect(),
        ]
    }

    /// Tries every form of the opening at every frequency, where `turns` fit it from the second bit on.
    pub fn lock(&self, samples: &[Complex32]) -> Option<(Lock, f32)> {
        let mut spectrum = vec![Complex32::ZERO; BINS];
        let starts = self
            .openings
            .iter()
            .flat_map(|(shift, form)| (1..4).map(move |late| (shift + late, form)));
        let tries = starts.filter_map(|(start, form)| {
            spectrum.fill(Complex32::ZERO);
            spectrum
                .iter_mut()
                .zip(&samples[start..])
                .zip(form)
                .for_each(|((out, a), b)| *out = a * b);
            let energy: f32 = spectrum.iter().map(Complex32::norm_sqr).sum();
            self.fft.process(&mut spectrum);
            let power = |bin: i64| spectrum[bin.rem_euclid(BINS as i64) as usize].norm_sqr();
            let (bin, peak) = best_by(-REACH_BINS..=REACH_BINS, |&bin| power(bin))?;
            let frequency_hz = (bin as f64 + peak_offset([bin - 1, bin, bin + 1].map(power)))
                * RATE_HZ
                / BINS as f64;
            Some((
                Lock {
                    start,
                    frequency_hz,
                },
                peak / (energy * form.len() as f32),
            ))
        });
        best_by(
            tries.filter(|(_, share)| *share > THRESHOLD),
            |(_, share)| *share,
        )
        .map(|(best, _)| best)
    }
}

impl Way {
    /// Reads the bits that these samples hold.
    pub fn read(&self, samples: &[Complex32], frequency_hz: f64) -> Trellis {
        let (mut oscillator, turn) = (Complex32::ONE, phasor(-frequency_hz / RATE_HZ));
        let matches = |samples: &[Complex32; STRIDE]| {
            let samples = samples.map(|sample| {
                oscillator *= turn;
                sample * oscillator
            });
            self.bits.map(|(form, _)| {
                samples
                    .iter()
                    .zip(form)
                    .map(|(a, b)| a * b)
                    .sum::<Complex32>()
            })
        };
        let matches: Vec<[Complex32; 8]> = samples.as_chunks().0.iter().map(matches).collect();
        // A bit scores by how much it adds to the path's carrier, whatever the phase of that is.
        Trellis::new(
            matches.len(),
            (Complex32::ZERO, 0.0),
            |bit, levels, (carrier, length)| {
                let sum = carrier + matches[bit][levels];
                let new_length = sum.norm_sqr().sqrt();
                (
                    new_length - length,
                    (
                        sum * self.bits[levels].1 * self.memory,
                        new_length * self.memory,
                    ),
                )
            },
        )
    }
}
