//! De-duplication. An overloaded or unbalanced receiver shows a burst again at its image and its harmonics,
//! and stereo audio may have it on both channels.

use std::collections::VecDeque;

use crate::receiver::Heard;
use crate::record::Reception;

/// Copies of a burst start or end together. This allows for a weak copy's start being judged by its bit clock.
const SAME_START_S: f64 = 0.05;
/// The third harmonic of a clipped signal is at least 9.5 dB down.
const COPY_WEAKER_DB: f64 = 6.0;
pub const SAME_CHANNEL_HZ: f64 = 2000.0;
/// A burst this much stronger leaves enough distortion to pass for an unreadable one.
const MASKING_DB: f64 = 15.0;
const MEMORY_S: f64 = 2.0;

#[derive(Default)]
pub struct GhostFilter {
    /// Recent bursts, with their lengths, and their hex IDs where they were read.
    recent: VecDeque<(Reception, f64, Option<String>)>,
}

impl GhostFilter {
    /// Whether this is only a copy of a burst that has been remembered. The stronger of two must come first.
    pub fn is_copy(&self, heard: &Heard) -> bool {
        let new = heard.reception();
        let hex_id = heard.beacon().map(|beacon| beacon.hex_id.clone());
        let is_copy_of = |(old, old_s, old_id): &(Reception, f64, Option<String>)| {
            let later_s = new.offset_s - old.offset_s;
            let apart_s = later_s
                .abs()
                .min((later_s + heard.duration_s - old_s).abs());
            let weaker_db = old
                .power_dbfs
                .zip(new.power_dbfs)
                .map_or(0.0, |(old, new)| old - new);
            let apart_hz = old
                .offset_hz
                .zip(new.offset_hz)
                .map_or(0.0, |(old, new)| (old - new).abs());
            let is_twin = apart_s < SAME_START_S
                && (weaker_db > COPY_WEAKER_DB || apart_hz < SAME_CHANNEL_HZ);
            if hex_id.is_some() {
                is_twin && hex_id == *old_id
            } else {
                is_twin || (apart_s < 0.5 && weaker_db > MASKING_DB)
            }
        };
        self.recent.iter().any(is_copy_of)
    }

    pub fn remember(&mut self, heard: &Heard) {
        let new = heard.reception();
        self.recent
            .retain(|(old, ..)| (new.offset_s - old.offset_s).abs() < MEMORY_S);
        self.recent.push_back((
            new.clone(),
            heard.duration_s,
            heard.beacon().map(|beacon| beacon.hex_id.clone()),
        ));
    }
}
