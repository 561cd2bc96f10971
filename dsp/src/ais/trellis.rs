//! The Viterbi algorithm, for levels that each spill into their neighbours.
//!
//! Each surviving path carries its own idea of the channel, such as the carrier's phase, which its own decisions
//! update. So there is no loop to slip.

/// A state is the level of this bit and that of the next.
const STATES: usize = 4;

pub struct Trellis {
    /// For each bit and state: whether the bit before was high on the better way there, and by how much it won.
    choices: Vec<[(bool, f32); STATES]>,
    last_state: usize,
}

impl Trellis {
    /// `extend` gives a path's score for one bit, and its channel after that bit. It gets the bit's number and the
    /// levels before it, of it and after it, as a binary number.
    pub fn new<C: Copy>(
        bits: usize,
        channel: C,
        extend: impl Fn(usize, usize, C) -> (f32, C),
    ) -> Self {
        let (mut paths, mut choices) = ([(0.0, channel); STATES], Vec::with_capacity(bits));
        for bit in 0..bits {
            let mut choice = [(false, 0.0); STATES];
            paths = std::array::from_fn(|state| {
                let [low, high] = [state, STATES + state].map(|levels| {
                    let (total, channel) = paths[levels >> 1];
                    let (score, channel) = extend(bit, levels, channel);
                    (total + score, channel)
                });
                choice[state] = (high.0 > low.0, (high.0 - low.0).abs());
                if high.0 > low.0 { high } else { low }
            });
            choices.push(choice);
        }
        let last_state = (0..STATES)
            .max_by(|&a, &b| paths[a].0.total_cmp(&paths[b].0))
            .unwrap_or(0);
        Self {
            choices,
            last_state,
        }
    }

    /// The levels of the best path, or of the one that takes the losing way to one bit.
    pub fn levels(&self, detour: Option<usize>) -> Vec<bool> {
        let (mut state, mut levels) = (self.last_state, vec![false; self.choices.len()]);
        for (bit, choice) in self.choices.iter().enumerate().rev() {
            levels[bit] = state >> 1 == 1;
            state = usize::from(choice[state].0 ^ (detour == Some(bit))) << 1 | state >> 1;
        }
        levels
    }

    /// The bits in a range at which the best path won, the closest first.
    pub fn detours(&self, bits: std::ops::Range<usize>) -> Vec<usize> {
        let levels = self.levels(None);
        let margin = |&bit: &usize| {
            self.choices[bit][usize::from(levels[bit]) << 1 | usize::from(levels[bit + 1])].1
        };
        let mut bits: Vec<usize> = (bits.start..bits.end.min(levels.len() - 1)).collect();
        bits.sort_by(|a, b| margin(a).total_cmp(&margin(b)));
        bits
    }
}
