//! One burst's stretch of signal, a few kilohertz wide.

use num_complex::Complex32;

use crate::math::{hann, interpolate, phasor};

/// The channel filter is flat to here, and gone an octave later. That about matches a nominal edge.
pub const FLAT_HZ: f64 = 1900.0;

pub fn channel_filter(frequency_hz: f64) -> f32 {
    hann(0.5 * (frequency_hz / FLAT_HZ).clamp(1.0, 2.0))
}

/// Samples whose time counts from the centre of the frame in which the carrier was found.
#[derive(Clone)]
pub struct Channel {
    pub samples: Vec<Complex32>,
    pub rate_hz: f64,
    /// The time of the first sample.
    pub start_s: f64,
}

impl Channel {
    pub fn time_s(&self, index: usize) -> f64 {
        self.start_s + index as f64 / self.rate_hz
    }

    /// The nearest sample, or one past the last.
    pub fn index(&self, time_s: f64) -> usize {
        (((time_s - self.start_s) * self.rate_hz + 0.5) as usize).min(self.samples.len())
    }

    pub fn between(&self, from_s: f64, to_s: f64) -> &[Complex32] {
        &self.samples[self.index(from_s)..self.index(to_s.max(from_s))]
    }

    /// Multiplies by a slowly changing gain, which is evaluated only now and then.
    pub fn scale(&mut self, gain: impl Fn(f64) -> Complex32) {
        const STRIDE: usize = 8;
        let mut from = gain(self.start_s);
        for (block, samples) in self.samples.chunks_mut(STRIDE).enumerate() {
            let to = gain(self.start_s + ((block + 1) * STRIDE) as f64 / self.rate_hz);
            for (i, sample) in samples.iter_mut().enumerate() {
                *sample *= from + (to - from) * (i as f32 / STRIDE as f32);
            }
            from = to;
        }
    }

    /// Mixes with a numerically controlled oscillator (NCO), whose phase in turns is evaluated only
    /// now and then.
    pub fn mix(&mut self, turns: impl Fn(f64) -> f64) {
        const STRIDE: usize = 32;
        let mut from = turns(self.start_s);
        for (block, samples) in self.samples.chunks_mut(STRIDE).enumerate() {
            let to = turns(self.start_s + ((block + 1) * STRIDE) as f64 / self.rate_hz);
            let step = phasor((to - from) / STRIDE as f64);
            let mut oscillator = phasor(from);
            for sample in samples {
                *sample *= oscillator;
                oscillator *= step;
            }
            from = to;
        }
    }

    /// The part from `from_s` on, with a chirp moved to 0 Hz.
    pub fn dechirped(&self, from_s: f64, chirp: &Chirp) -> Self {
        let first = self.index(from_s);
        let mut channel = Self {
            samples: self.samples[first..].to_vec(),
            start_s: self.time_s(first),
            ..*self
        };
        channel.mix(|time_s| -chirp.turns_at(time_s));
        channel
    }

    pub fn integral(&self) -> Integral {
        let running = self.samples.iter().scan(Complex32::ZERO, |sum, sample| {
            *sum += sample;
            Some(*sum)
        });
        let sums = std::iter::once(Complex32::ZERO).chain(running).collect();
        Integral {
            sums,
            rate_hz: self.rate_hz,
            start_s: self.start_s - 0.5 / self.rate_hz,
        }
    }
}

/// A running sum, which gives the mean over any interval at once.
pub struct Integral {
    sums: Vec<Complex32>,
    rate_hz: f64,
    start_s: f64,
}

/// A bit's two halves, as their mean and half their difference. The first holds the carrier that
/// modulation leaves, and the second's imaginary part holds the data.
#[derive(Clone, Copy, Debug, Default)]
pub struct Symbol {
    pub carrier: Complex32,
    pub data: Complex32,
}

impl Symbol {
    pub fn times(self, factor: Complex32) -> Self {
        Self {
            carrier: self.carrier * factor,
            data: self.data * factor,
        }
    }

    /// The means of the first half and of the second.
    pub fn halves(self) -> [Complex32; 2] {
        [self.carrier + self.data, self.carrier - self.data]
    }

    pub fn energy(self) -> f32 {
        self.carrier.norm_sqr() + self.data.norm_sqr()
    }
}

impl Integral {
    fn until(&self, time_s: f64) -> Complex32 {
        interpolate(&self.sums, (time_s - self.start_s) * self.rate_hz)
    }

    /// The matched filters to the nearest sample, for a bit whose second half starts at `index`.
    pub fn symbol_at(&self, index: usize, half_bit_samples: usize) -> Symbol {
        let start = self.sums[index.saturating_sub(half_bit_samples)];
        let middle = self.sums[index];
        let end = self.sums[(index + half_bit_samples).min(self.sums.len() - 1)];
        let scale = 0.5 / half_bit_samples as f32;
        Symbol {
            carrier: (end - start) * scale,
            data: (2.0 * middle - start - end) * scale,
        }
    }

    /// The matched filters for a bit centred on `middle_s`.
    pub fn symbol(&self, middle_s: f64, bit_s: f64) -> Symbol {
        let start = self.until(middle_s - 0.5 * bit_s);
        let middle = self.until(middle_s);
        let end = self.until(middle_s + 0.5 * bit_s);
        let scale = (1.0 / (bit_s * self.rate_hz)) as f32;
        Symbol {
            carrier: (end - start) * scale,
            data: (2.0 * middle - start - end) * scale,
        }
    }
}

/// A carrier with a steady drift: its phase is a parabola in time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Chirp {
    pub turns: f64,
    pub frequency_hz: f64,
    pub drift_hz_s: f64,
}

impl Chirp {
    pub fn turns_at(&self, time_s: f64) -> f64 {
        self.turns + time_s * (self.frequency_hz + 0.5 * time_s * self.drift_hz_s)
    }

    pub fn at(&self, time_s: f64) -> Complex32 {
        phasor(self.turns_at(time_s))
    }

    pub fn frequency_at(&self, time_s: f64) -> f64 {
        self.frequency_hz + time_s * self.drift_hz_s
    }
}

impl std::ops::Add for Chirp {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            turns: self.turns + other.turns,
            frequency_hz: self.frequency_hz + other.frequency_hz,
            drift_hz_s: self.drift_hz_s + other.drift_hz_s,
        }
    }
}
