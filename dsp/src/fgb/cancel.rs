//! Rebuilds a demodulated burst, so that it can be subtracted and weaker ones beneath it heard.
//!
//! No model of the transmitter is needed. Between the middles of two half bits the waveform depends only
//! on their two levels, so averaging all stretches of the same kind learns its shape: deviations, edges,
//! asymmetry and the radio's filters at once. Other signals average out.

use num_complex::Complex32;

use super::channel::Channel;
use super::read::Demodulated;

/// The points learnt for each kind of stretch, 13 µs apart.
const POINTS: usize = 96;
/// Advance, retard, and neither: before the first bit or after the last.
const LEVELS: usize = 3;
const PREAMBLE: usize = LEVELS * LEVELS * POINTS;
/// A weak carrier may have come on this long before it was seen to.
const ONSET_DOUBT_S: f64 = 0.02;

/// Replaces the channel's samples with the burst alone.
pub fn rebuild(channel: &mut Channel, burst: &Demodulated) {
    let advances = burst.tracked.advances();
    let clock = burst.tracked.clock();
    let onset_s = burst
        .onset_s()
        .max(burst.tracked.alignment.onset_s.min(clock.start_s) - ONSET_DOUBT_S);
    let level = |half: i64| match usize::try_from(half)
        .ok()
        .and_then(|half| advances.get(half / 2))
    {
        Some(&advance) => usize::from(advance == (half % 2 == 0)),
        None => LEVELS - 1,
    };
    let point = |index: usize| {
        let time_s = channel.time_s(index);
        let halves = 2.0 * (time_s - clock.start_s) / clock.bit_s + 0.5;
        let edge = halves as i64;
        if time_s < onset_s || edge > 2 * advances.len() as i64 {
            None
        } else if halves < 0.0 {
            Some(PREAMBLE)
        } else {
            Some(
                (level(edge - 1) * LEVELS + level(edge)) * POINTS
                    + ((halves - edge as f64) * POINTS as f64) as usize,
            )
        }
    };
    let points: Vec<Option<usize>> = (0..channel.samples.len()).map(point).collect();
    let mut carrier = Channel {
        samples: vec![Complex32::ONE; points.len()],
        ..*channel
    };
    carrier.scale(burst.tracked.gain_function());
    carrier.mix(|time_s| burst.chirp.turns_at(time_s));

    let mut shape = vec![(Complex32::ZERO, f32::MIN_POSITIVE); PREAMBLE + 1];
    for ((sample, gain), point) in channel.samples.iter().zip(&carrier.samples).zip(&points) {
        if let Some(point) = *point {
            shape[point].0 += sample * gain.conj();
            shape[point].1 += gain.norm_sqr();
        }
    }
    for ((sample, gain), point) in channel
        .samples
        .iter_mut()
        .zip(&carrier.samples)
        .zip(&points)
    {
        *sample = point.map_or(Complex32::ZERO, |point| {
            gain * shape[point].0 / shape[point].1
        });
    }
}
