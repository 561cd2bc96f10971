//! Second-generation beacons: the joint between despread bursts and their messages.
//!
//! A code search takes tens of milliseconds. A host for which that is too long gives a
//! [`SearchWorker`], so that the search neither delays other records nor lets a radio's ring fill.

use std::sync::Arc;

use dump406_dsp::sgb::{Burst, Job, Searcher, Watcher};
use dump406_dsp::{Carrier, Complex32};
use dump406_message::sgb::Frame;

use super::{Context, Descriptor, Listener};
use crate::detection::Detection;
use crate::tuning::{self, BAND_406_HZ, Tuning};
use crate::{Content, Record, Signal};

/// A burst's length, and the time from its start to the middle of its preamble (T.018 2.2).
const BURST_S: f64 = 1.0;
const MID_PREAMBLE_S: f64 = 1.0 / 12.0;

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    signal: Signal::Sgb,
    name: "sgb",
    description: "Second-generation beacons (C/S T.018)",
    noun: "406 MHz burst",
    need: "second-generation bursts need IQ that covers 24 kHz either side of 406.05 MHz",
    band_to_tune_hz: BAND_406_HZ,
    is_burst: true,
    bands: |stream, settings| {
        let band_hz = tuning::beacon_band(stream, settings)?;
        let holds_burst = tuning::sgb_carrier(stream, &band_hz).is_some();
        Ok(holds_burst.then_some(band_hz).into_iter().collect())
    },
    iq_listener: |context| Box::new(SgbListener::new(context)),
    audio_listener: None,
};

/// Makes a searcher for one stream. A worker may need another if the first is lost.
pub type NewSearcher = Box<dyn Fn() -> Searcher + Send>;
/// Makes a worker for one stream.
pub type NewWorker = Arc<dyn Fn(NewSearcher) -> Box<dyn SearchWorker> + Send + Sync>;

/// Runs code searches, in the order in which they are submitted.
pub trait SearchWorker: Send {
    /// Starts a search, or queues it.
    fn submit(&mut self, job: Job);
    /// The bursts that have been found since the last call.
    fn poll(&mut self) -> Vec<Burst>;
    /// The same once every search has ended.
    fn finish(&mut self) -> Vec<Burst>;
}

/// The worker that searches at once.
struct Inline {
    searcher: Searcher,
    found: Vec<Burst>,
}

impl SearchWorker for Inline {
    fn submit(&mut self, job: Job) {
        self.found.extend(self.searcher.run(&job));
    }

    fn poll(&mut self) -> Vec<Burst> {
        std::mem::take(&mut self.found)
    }

    fn finish(&mut self) -> Vec<Burst> {
        self.poll()
    }
}

struct SgbListener {
    tuning: Tuning,
    watcher: Watcher,
    worker: Box<dyn SearchWorker>,
}

impl SgbListener {
    fn new(context: &Context) -> Self {
        let tuning = context.tuning.clone();
        let carrier_hz = tuning::sgb_carrier(&tuning.stream, &context.band_hz);
        let centre_hz = carrier_hz.map_or(0.0, |hz| hz - tuning.centre_hz);
        let rate_hz = tuning.rate_hz;
        let new_searcher = move || Searcher::new(rate_hz, centre_hz);
        let worker = match &context.settings.search_worker {
            Some(new_worker) => new_worker(Box::new(new_searcher)),
            None => Box::new(Inline {
                searcher: new_searcher(),
                found: Vec::new(),
            }),
        };
        Self {
            watcher: Watcher::new(rate_hz, centre_hz, context.settings.is_deep),
            tuning,
            worker,
        }
    }

    fn decode(&self, burst: &Burst) -> Detection {
        // As for the first generation, the frequency is that in the middle of the preamble.
        let carrier = Carrier {
            frequency_hz: burst.frequency_hz + burst.drift_hz_s * MID_PREAMBLE_S,
            power_dbfs: burst.power_dbfs,
            cn0_dbhz: burst.cn0_dbhz,
        };
        let as_seen = self.tuning.reception(burst.start_s, Some(carrier));
        let reception = self.tuning.unmirrored(as_seen, burst.is_inverted);
        let mut readings = std::iter::once(&burst.soft_bits).chain(&burst.other_soft_bits);
        let frame = readings.find_map(|llrs| Frame::from_soft_bits(llrs, burst.self_test));
        let Some(frame) = frame else {
            let why =
                "it is of the second generation, and too weak or too damaged for its BCH code";
            return Detection::unreadable(Signal::Sgb, reception, why, BURST_S);
        };
        let content = Content::Beacon {
            bursts_combined: 1,
            beacon: frame.describe(),
        };
        Detection::read(Record::new(reception, content), BURST_S)
    }
}

impl Listener<Complex32> for SgbListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Detection>) {
        self.watcher.push(samples, |job| self.worker.submit(job));
        self.poll(out);
    }

    fn poll(&mut self, out: &mut Vec<Detection>) {
        out.extend(self.worker.poll().iter().map(|burst| self.decode(burst)));
    }

    fn finish(&mut self, out: &mut Vec<Detection>) {
        self.watcher.finish(|job| self.worker.submit(job));
        out.extend(self.worker.finish().iter().map(|burst| self.decode(burst)));
    }
}
