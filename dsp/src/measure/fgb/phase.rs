//! The carrier's phase through the burst, and the two phases of the modulation against it.
//!
//! The swing between the two shows in every bit. Where they lie against the unmodulated carrier shows only
//! once, as a step where the message starts, so wander in the radio's own phase limits that part.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

use super::Signal;
use crate::math::{mean, smooth};
use crate::measure::Estimate;
use crate::measure::fit::{Fit, root_mean_square};

/// The step is sought with this many bits either side.
const STEP_REACHES: [usize; 3] = [56, 20, 8];
const STABILITY_S: f64 = 0.1;

pub struct Phases {
    pub frequency_hz: Estimate,
    pub stability_hz: Estimate,
    pub settled_rad: [Estimate; 2],
    pub amplitude_spread: f64,
    /// The carrier's phase at each bit, smoothed.
    carrier_rad: Vec<f64>,
    first_s: f64,
    bit_s: f64,
}

impl Phases {
    pub fn new(signal: &Signal, onset_s: f64) -> Self {
        let settled = |bits: f64| signal.settled(bits);
        let halves = |bit: f64| [settled(bit + 0.25), settled(bit + 0.75)];
        let ordered = |(bit, &is_one): (usize, &bool)| {
            if is_one {
                halves(bit as f64)
            } else {
                [settled(bit as f64 + 0.75), settled(bit as f64 + 0.25)]
            }
        };
        let pairs: Vec<[Complex32; 2]> = signal.bits.iter().enumerate().map(ordered).collect();
        let swing_rad = f64::from(
            pairs
                .iter()
                .map(|[advance, retard]| advance * retard.conj())
                .sum::<Complex32>()
                .arg(),
        )
        .rem_euclid(TAU)
            / 2.0;
        let preamble = ((signal.start_s - onset_s - 0.015) / signal.bit_s) as usize;
        let mut sizes = [
            mean((0..preamble).map(|bit| settled(-0.75 - bit as f64).norm())),
            mean(pairs.iter().map(|pair| pair[0].norm())),
            mean(pairs.iter().map(|pair| pair[1].norm())),
        ];
        sizes.sort_by(f32::total_cmp);
        let turn = Complex32::cis(swing_rad as f32);
        let before = (0..preamble).map(|bit| halves(bit as f64 - preamble as f64).iter().sum());
        let phases = unwrapped(
            &before
                .chain(
                    pairs
                        .iter()
                        .map(|[advance, retard]| advance * turn.conj() + retard * turn),
                )
                .collect::<Vec<_>>(),
        );

        let middle = (phases.len() - 1) as f64 / 2.0;
        let terms = |bit: usize| {
            let time_s = (bit as f64 - middle) * signal.bit_s;
            [1.0, time_s, time_s * time_s, f64::from(bit >= preamble)]
        };
        let whole = Fit::new(
            phases
                .iter()
                .enumerate()
                .map(|(bit, &phase)| (terms(bit), phase)),
        );
        let noise_rad = root_mean_square(
            phases
                .windows(2)
                .map(|pair| pair[1] - pair[0])
                .zip(0..)
                .map(|(step, bit)| step - (whole.at(terms(bit + 1)) - whole.at(terms(bit)))),
        ) / 2_f64.sqrt();
        let straightened: Vec<f64> = phases
            .iter()
            .enumerate()
            .map(|(bit, phase)| phase - whole.values[2] * terms(bit)[2])
            .collect();
        let (step_rad, step_deviation) = step(&straightened, preamble, noise_rad);
        let carrier: Vec<f64> = phases
            .iter()
            .enumerate()
            .map(|(bit, phase)| phase - step_rad * terms(bit)[3])
            .collect();

        let window = (STABILITY_S / signal.bit_s).round() as usize;
        let slope = |part: &[f64]| {
            Fit::new(
                part.iter()
                    .enumerate()
                    .map(|(bit, &phase)| ([1.0, bit as f64 * signal.bit_s], phase / TAU)),
            )
        };
        let slopes: Vec<Fit<2>> = carrier.rchunks_exact(window).map(slope).collect();
        let allan_hz = root_mean_square(
            slopes
                .windows(2)
                .map(|pair| pair[1].values[1] - pair[0].values[1]),
        ) / 2_f64.sqrt();
        // What the parabola leaves beyond the noise is wander, which blurs the frequency too.
        let wander_rad = (whole.residual.powi(2) - 1.3 * noise_rad.powi(2))
            .max(0.0)
            .sqrt();
        let frequency_deviation =
            (whole.gains[1] * noise_rad).hypot(wander_rad / (middle * signal.bit_s)) / TAU;

        let trend = |bit: usize| whole.at([1.0, terms(bit)[1], terms(bit)[2], 0.0]);
        let left: Vec<Complex32> = carrier
            .iter()
            .enumerate()
            .map(|(bit, phase)| Complex32::cis((phase - trend(bit)) as f32))
            .collect();
        let smoothed = smooth(&left, (400.0 * noise_rad).clamp(2.0, 40.0) as usize);
        let settled_deviation = step_deviation.hypot(noise_rad / (pairs.len() as f64).sqrt());
        Self {
            // The fit leaves out the burst's first 15 ms, so its middle is a little late.
            frequency_hz: Estimate::new(
                whole.values[1] / TAU,
                frequency_deviation,
                0.012 * (whole.values[2] / PI).abs(),
            ),
            amplitude_spread: f64::from(1.0 - sizes[0] / sizes[2]),
            stability_hz: Estimate::new(allan_hz, 0.7 * slopes[0].gains[1] * noise_rad / TAU, 0.0),
            settled_rad: [swing_rad, -swing_rad]
                .map(|swing| Estimate::new(step_rad + swing, settled_deviation, 0.001)),
            carrier_rad: unwrapped(&smoothed)
                .iter()
                .enumerate()
                .map(|(bit, phase)| phase + trend(bit))
                .collect(),
            first_s: signal.at(0.5 - preamble as f64),
            bit_s: signal.bit_s,
        }
    }

    pub fn carrier_turns(&self, time_s: f64) -> f64 {
        let position = ((time_s - self.first_s) / self.bit_s)
            .clamp(0.0, self.carrier_rad.len() as f64 - 1.001);
        let (from, to) = (
            self.carrier_rad[position as usize],
            self.carrier_rad[position as usize + 1],
        );
        (from + (to - from) * position.fract()) / TAU
    }
}

/// Continuous phases. The turns are counted on a smoothed copy, so that noise cannot slip one.
fn unwrapped(values: &[Complex32]) -> Vec<f64> {
    let wrapped = |angle: f64| (angle + PI).rem_euclid(TAU) - PI;
    let mut guide = 0.0;
    let follow = |(value, smoothed): (&Complex32, Complex32)| {
        guide += wrapped(f64::from(smoothed.arg()) - guide);
        guide + wrapped(f64::from(value.arg()) - guide)
    };
    values.iter().zip(smooth(values, 2)).map(follow).collect()
}

/// The step in the phases at `boundary`, and its deviation. The same fit where there is no step shows how
/// much wander adds to the noise.
fn step(phases: &[f64], boundary: usize, noise_rad: f64) -> (f64, f64) {
    let with_reach = |reach: usize| {
        let reach = reach.min(boundary).min((phases.len() - boundary) / 2 - 1);
        let fit = |at: usize| {
            Fit::new((at - reach..at + reach).map(|bit| {
                (
                    [1.0, bit as f64 - at as f64, f64::from(bit >= at)],
                    phases[bit],
                )
            }))
        };
        let elsewhere =
            root_mean_square((boundary + reach..=phases.len() - reach).map(|at| fit(at).values[2]));
        let here = fit(boundary);
        let (by_noise, is_wandering) = (here.gains[2] * noise_rad, here.residual > 1.3 * noise_rad);
        (
            here.values[2],
            if is_wandering {
                (1.5 * elsewhere).max(2.0 * here.residual)
            } else {
                by_noise.max(0.8 * elsewhere)
            },
        )
    };
    STEP_REACHES
        .map(with_reach)
        .into_iter()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default()
}
