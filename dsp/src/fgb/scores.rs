//! The log-likelihoods, against noise alone, from which sync is found: for a bit centred on each
//! sample.
//!
//! The coherent model knows the carrier's phase, and hears the weakest bursts. The differential
//! model takes the gain as unknown in every bit, and only compares the bit's two halves, so no
//! fading can mislead it.

use super::BIT_S;
use super::channel::{Channel, Symbol};
use super::power::PowerProfile;
use super::slot::{NOMINAL_CARRIER, NOMINAL_DATA};
use crate::math::log_cosh;

/// No burst fits the nominal shape better than this, however little noise there is.
const MAX_SNR: f32 = 40.0;
/// The local power cannot be told from none below 25 dB-Hz.
const MIN_LOCAL_CN0_HZ: f32 = 320.0;
const BIT_ENERGY: f32 = NOMINAL_CARRIER * NOMINAL_CARRIER + NOMINAL_DATA * NOMINAL_DATA;

pub struct Scores<'a> {
    channel: &'a Channel,
    /// The carrier's power over the noise's in one component of a matched filter's output.
    pub snr: f32,
    /// What the bit being a 1 adds to `any_bit`, and its being a 0 takes away.
    pub one: Vec<f32>,
    /// What every bit scores whatever its value.
    pub any_bit: Vec<f32>,
    /// A bit of unknown value.
    pub unknown_bit: Vec<f32>,
    /// The best unmodulated carrier that ends at this sample.
    pub preamble: Vec<f32>,
}

/// One bit's time, under each thing that it may hold.
struct BitScore {
    one: f32,
    any_bit: f32,
    carrier: f32,
}

fn snr(amplitude: f32, noise_density: f32) -> f32 {
    (amplitude.powi(2) * 2.0 * BIT_S as f32 / noise_density).min(MAX_SNR)
}

impl<'a> Scores<'a> {
    /// For a carrier at 0 Hz and phase 0.
    pub fn coherent(channel: &'a Channel, amplitude: f32, noise_density: f32) -> Self {
        let snr = snr(amplitude, noise_density);
        let scale = amplitude.recip();
        Self::new(channel, snr, |symbol, index| BitScore {
            one: snr * NOMINAL_DATA * symbol.data.im * scale,
            any_bit: snr * (NOMINAL_CARRIER * symbol.carrier.re * scale - 0.5 * BIT_ENERGY),
            carrier: snr * (channel.samples[index].re * scale - 0.5),
        })
    }

    /// For a carrier near 0 Hz whose gain is Rayleigh distributed about the local power. Since that
    /// follows the signal, a faded bit counts for little either way, and the search is not drawn to
    /// wherever it is loudest.
    pub fn differential(channel: &'a Channel, noise_density: f32) -> Self {
        let profile = PowerProfile::new(channel, noise_density);
        let weigh = |power: f32| {
            let power = power.max(MIN_LOCAL_CN0_HZ * noise_density);
            let half_snr = 0.5 * snr(power.sqrt(), noise_density);
            let spread = 1.0 + half_snr * BIT_ENERGY;
            (half_snr * half_snr / (power * spread), spread.ln())
        };
        let weights: Vec<(f32, f32)> = profile.local().into_iter().map(weigh).collect();
        let bits_per_sample = (BIT_S * channel.rate_hz).recip() as f32;
        Self::new(
            channel,
            snr(profile.loudest().sqrt(), noise_density),
            |symbol, index| {
                let (scale, cost) =
                    weights[((index as f32 * bits_per_sample) as usize).min(weights.len() - 1)];
                let carrier = symbol.carrier * NOMINAL_CARRIER;
                let data = symbol.data * NOMINAL_DATA;
                BitScore {
                    one: scale * 2.0 * (data * carrier.conj()).im,
                    any_bit: scale * (carrier.norm_sqr() + data.norm_sqr()) - cost,
                    carrier: scale * BIT_ENERGY * symbol.carrier.norm_sqr() - cost,
                }
            },
        )
    }

    fn new(channel: &'a Channel, snr: f32, score: impl Fn(Symbol, usize) -> BitScore) -> Self {
        let integral = channel.integral();
        let count = channel.samples.len();
        let mut scores = Self {
            channel,
            snr,
            one: Vec::with_capacity(count),
            any_bit: Vec::with_capacity(count),
            unknown_bit: Vec::with_capacity(count),
            preamble: Vec::with_capacity(count),
        };
        let bits_per_sample = (BIT_S * channel.rate_hz).recip() as f32;
        let half_bit_samples = (0.5 * BIT_S * channel.rate_hz).round() as usize;
        // Page's cumulative sum, which starts again whenever it falls below zero.
        let mut preamble = 0.0_f32;
        for index in 0..count {
            let BitScore {
                one,
                any_bit,
                carrier,
            } = score(integral.symbol_at(index, half_bit_samples), index);
            scores.one.push(one);
            scores.any_bit.push(any_bit);
            scores.unknown_bit.push(any_bit + log_cosh(one));
            preamble = (preamble + carrier * bits_per_sample).max(0.0);
            scores.preamble.push(preamble);
        }
        scores
    }

    /// A table's values from `first_s` on, `step_s` apart. Outside the channel they are zero.
    pub fn sample<'t>(
        &self,
        table: &'t [f32],
        first_s: f64,
        step_s: f64,
    ) -> impl Iterator<Item = f32> + use<'t> {
        // Sixteen fractional bits keep this, the innermost loop, in integers.
        let fixed = |seconds: f64| (seconds * self.channel.rate_hz * 65_536.0) as i64;
        let first = fixed(first_s - self.channel.start_s) + 32_768;
        let step = fixed(step_s);
        (0..).map(move |count: i64| {
            table
                .get(((first + count * step) >> 16) as usize)
                .copied()
                .unwrap_or(0.0)
        })
    }

    /// The score of the best preamble that ends at this time.
    pub fn preamble_until(&self, time_s: f64) -> f32 {
        self.preamble[self.channel.index(time_s).min(self.preamble.len() - 1)]
    }

    /// When that preamble starts.
    pub fn onset_before(&self, time_s: f64) -> f64 {
        let last_without = self.preamble[..self.channel.index(time_s)]
            .iter()
            .rposition(|&score| score == 0.0);
        self.channel
            .time_s(last_without.map_or(0, |index| index + 1))
    }
}
