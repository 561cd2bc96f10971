//! A streaming peak picker with a hold-off: of detections that lie close together, keeps the best.

struct Peak<T> {
    position: u64,
    score: f32,
    detection: T,
}

pub struct PeakPicker<T> {
    best: Option<Peak<T>>,
    hold_off: u64,
}

impl<T> PeakPicker<T> {
    /// A detection must stay the best for `hold_off` positions after it.
    pub fn new(hold_off: usize) -> Self {
        Self {
            best: None,
            hold_off: hold_off as u64,
        }
    }

    pub fn offer(&mut self, position: u64, score: f32, detection: T) {
        if self.best.as_ref().is_none_or(|best| score > best.score) {
            self.best = Some(Peak {
                position,
                score,
                detection,
            });
        }
    }

    /// The detection that has stayed the best until `position`, and where it was.
    pub fn settled(&mut self, position: u64) -> Option<(u64, T)> {
        self.best
            .take_if(|best| position >= best.position + self.hold_off)
            .map(|peak| (peak.position, peak.detection))
    }
}
