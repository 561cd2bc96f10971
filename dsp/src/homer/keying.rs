//! When a homer is on, by slicing its level at a threshold, and its duty cycle.

use std::ops::Range;

use super::CYCLE_S;
use crate::math::median;
use crate::measure::Estimate;

/// A shorter gap is a flyback or a fade, and a shorter spell is a click. Set by trial.
const MIN_SPELL_S: f64 = 0.06;
/// The error in a duty cycle that timing its edges leaves: about one frame in a cycle.
const EDGE_ERROR: f64 = 0.003;
/// Two spells whose lengths differ by less than this are taken for one pattern. Set by trial.
const SAME_LENGTH_S: f64 = 0.1;

/// The spells in which levels, `step_s` apart, are above a threshold.
pub fn spells(levels: &[f32], threshold: f32, step_s: f64) -> Vec<Range<f64>> {
    let mut spells: Vec<Range<f64>> = Vec::new();
    let mut start_s = 0.0;
    let padded = [&[0.0], levels, &[0.0]].concat();
    for (index, &[before, after]) in padded.array_windows().enumerate() {
        let fraction = f64::from((threshold - before) / (after - before));
        let time_s = (index as f64 - 1.0 + fraction) * step_s;
        match (before > threshold, after > threshold, spells.last_mut()) {
            (false, true, _) => start_s = time_s,
            (true, false, Some(last)) if start_s - last.end < MIN_SPELL_S => last.end = time_s,
            (true, false, _) if time_s - start_s > MIN_SPELL_S => spells.push(start_s..time_s),
            _ => {}
        }
    }
    spells
}

/// The share of the time that is in the spells. The first and the last may have been cut short.
pub fn duty(spells: &[Range<f64>]) -> Option<Estimate> {
    let length_s = |spell: &Range<f64>| spell.end - spell.start;
    let span_s = spells.last()?.end - spells[0].start;
    // A cycle is a spell with the gap after it, or with the one before it.
    let share = |a: &Range<f64>, b: &Range<f64>, on_s: f64| on_s / (on_s + b.start - a.end);
    match spells {
        [_] => (span_s > CYCLE_S).then(|| Estimate::new(1.0, 0.0, EDGE_ERROR)),
        // One gap may be the pause for a 406 MHz burst, so more of the signal can only raise the
        // figure.
        [a, b] => {
            let value = share(a, b, length_s(a).max(length_s(b)));
            let is_repeated =
                (length_s(a) - length_s(b)).abs() < SAME_LENGTH_S && length_s(a) < CYCLE_S;
            let bias = if is_repeated { EDGE_ERROR } else { 1.0 - value };
            Some(Estimate::new(value, 0.0, bias))
        }
        // The median passes over that pause too.
        _ => {
            let mut cycles: Vec<f32> = spells[1..]
                .array_windows()
                .map(|[a, b]| share(a, b, length_s(a)) as f32)
                .collect();
            Some(Estimate::new(median(&mut cycles).into(), 0.0, EDGE_ERROR))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_duty_cycle_ignores_cut_spells_and_one_long_pause() {
        let duty = |spells: &[(f64, f64)]| {
            duty(
                &spells
                    .iter()
                    .map(|&(from, to)| from..to)
                    .collect::<Vec<_>>(),
            )
        };
        assert_eq!(duty(&[(0.0, 1.0)]), None);
        assert_eq!(duty(&[(0.0, 9.0)]).unwrap().value, 1.0);
        assert_eq!(
            duty(&[(0.0, 0.2), (1.2, 2.2), (3.2, 4.2), (7.0, 8.0), (9.0, 9.1)])
                .unwrap()
                .value,
            0.5
        );
        let paused = duty(&[(0.0, 0.5), (2.5, 4.0)]).unwrap();
        assert!(paused.value + paused.uncertainty >= 1.0);
    }
}
