//! The Viterbi algorithm, for levels with intersymbol interference from both neighbours.
//!
//! Each surviving path carries its own idea of the channel, such as the carrier's phase, which its
//! own decisions update. That is per-survivor processing, and it has no loop to slip.

/// A state is the level of this bit and that of the next.
const STATES: usize = 4;

/// The outcome of one add-compare-select.
#[derive(Clone, Copy, Default)]
struct Decision {
    /// The bit before was high on the better way to this state.
    was_high: bool,
    /// By how much that way won.
    margin: f32,
}

pub struct Trellis {
    /// For each bit and state.
    decisions: Vec<[Decision; STATES]>,
    last_state: usize,
}

impl Trellis {
    /// `extend` gives a path's score for one bit, and its channel after that bit. It gets the bit's
    /// number and the levels before it, of it and after it, as a binary number.
    pub fn new<C: Copy>(
        bits: usize,
        channel: C,
        extend: impl Fn(usize, usize, C) -> (f32, C),
    ) -> Self {
        let mut paths = [(0.0, channel); STATES];
        let mut decisions = Vec::with_capacity(bits);
        for bit in 0..bits {
            let mut decision = [Decision::default(); STATES];
            paths = std::array::from_fn(|state| {
                let [low, high] = [state, STATES + state].map(|levels| {
                    let (total, channel) = paths[levels >> 1];
                    let (score, channel) = extend(bit, levels, channel);
                    (total + score, channel)
                });
                let was_high = high.0 > low.0;
                let margin = (high.0 - low.0).abs();
                decision[state] = Decision { was_high, margin };
                if was_high { high } else { low }
            });
            decisions.push(decision);
        }
        let last_state = (0..STATES)
            .max_by(|&a, &b| paths[a].0.total_cmp(&paths[b].0))
            .unwrap_or(0);
        Self {
            decisions,
            last_state,
        }
    }

    /// The levels of the best path, or of the one that takes the losing way to one bit.
    pub fn levels(&self, detour: Option<usize>) -> Vec<bool> {
        let mut state = self.last_state;
        let mut levels = vec![false; self.decisions.len()];
        for (bit, decision) in self.decisions.iter().enumerate().rev() {
            levels[bit] = state >> 1 == 1;
            let was_high = decision[state].was_high ^ (detour == Some(bit));
            state = usize::from(was_high) << 1 | state >> 1;
        }
        levels
    }

    /// The bits in a range at which the best path won, the closest first.
    pub fn detours(&self, bits: std::ops::Range<usize>) -> Vec<usize> {
        let levels = self.levels(None);
        let margin = |&bit: &usize| {
            let state = usize::from(levels[bit]) << 1 | usize::from(levels[bit + 1]);
            self.decisions[bit][state].margin
        };
        let mut bits: Vec<usize> = (bits.start..bits.end.min(levels.len() - 1)).collect();
        bits.sort_by(|a, b| margin(a).total_cmp(&margin(b)));
        bits
    }
}
