//! Second-generation beacons: the joint between despread bursts and their messages.
//!
//! A code search takes tens of milliseconds. Where anyone is waiting it runs on a thread of its own, so that it
//! neither delays other records nor lets a radio's ring fill.

use std::ops::RangeInclusive;

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded, unbounded};
use dump406_dsp::sgb::{Burst, Job, Searcher, Watcher};
use dump406_dsp::{Carrier, Complex32};

use crate::message::sgb::Frame;
use crate::receiver::tuning::{self, Tuning};
use crate::receiver::{Heard, Listener, Settings, Signal};
use crate::record::{Content, Record};

/// Each holds over a second of baseband.
const JOBS_WAITING: usize = 4;

enum Worker {
    Here(Box<Searcher>),
    /// No more bursts can be waiting than jobs were.
    Thread {
        jobs: Option<Sender<Job>>,
        bursts: Receiver<Burst>,
    },
}

pub struct IqListener {
    tuning: Tuning,
    watcher: Watcher,
    worker: Worker,
    is_live: bool,
    /// A job was dropped since the last that was not.
    is_behind: bool,
}

impl IqListener {
    /// `band_hz` is counted from the stream's centre.
    pub fn new(tuning: Tuning, band_hz: &RangeInclusive<f64>, settings: &Settings) -> Self {
        let centre_hz =
            tuning::sgb_carrier(&tuning.stream, band_hz).map_or(0.0, |hz| hz - tuning.centre_hz);
        let mut searcher = Searcher::new(tuning.rate_hz, centre_hz);
        // A pipe that runs faster than real time would be past a burst's clip by the time a thread had found it.
        let worker = if settings.can_wait || (settings.keeps_clips && !settings.is_live) {
            Worker::Here(Box::new(searcher))
        } else {
            let ((jobs, waiting), (found, bursts)) = (bounded::<Job>(JOBS_WAITING), unbounded());
            std::thread::spawn(move || {
                waiting
                    .iter()
                    .filter_map(|job| searcher.run(&job))
                    .try_for_each(|burst| found.send(burst))
                    .is_ok()
            });
            Worker::Thread {
                jobs: Some(jobs),
                bursts,
            }
        };
        Self {
            watcher: Watcher::new(tuning.rate_hz, centre_hz, settings.is_deep),
            tuning,
            worker,
            is_live: settings.is_live,
            is_behind: false,
        }
    }

    fn work(&mut self, jobs: Vec<Job>, out: &mut Vec<Heard>) {
        for job in jobs {
            match &mut self.worker {
                Worker::Here(searcher) => {
                    out.extend(searcher.run(&job).map(|burst| decode(&self.tuning, &burst)))
                }
                Worker::Thread {
                    jobs: Some(jobs), ..
                } if self.is_live => {
                    self.is_behind |= matches!(jobs.try_send(job), Err(TrySendError::Full(_)));
                }
                Worker::Thread { jobs, .. } => _ = jobs.as_ref().map(|jobs| jobs.send(job)),
            }
        }
        self.poll(out);
    }
}

impl Listener<Complex32> for IqListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Heard>) {
        let mut jobs = Vec::new();
        self.watcher.push(samples, |job| jobs.push(job));
        self.work(jobs, out);
    }

    fn poll(&mut self, out: &mut Vec<Heard>) {
        if let Worker::Thread { bursts, .. } = &self.worker {
            out.extend(bursts.try_iter().map(|burst| decode(&self.tuning, &burst)));
        }
    }

    fn has_fallen_behind(&mut self) -> bool {
        std::mem::take(&mut self.is_behind)
    }

    fn finish(&mut self, out: &mut Vec<Heard>) {
        let mut jobs = Vec::new();
        self.watcher.finish(|job| jobs.push(job));
        self.work(jobs, out);
        if let Worker::Thread { jobs, bursts } = &mut self.worker {
            *jobs = None;
            out.extend(bursts.iter().map(|burst| decode(&self.tuning, &burst)));
        }
    }
}

fn decode(tuning: &Tuning, burst: &Burst) -> Heard {
    // As for the first generation, the frequency is that in the middle of the preamble.
    let frequency_hz = burst.frequency_hz + burst.drift_hz_s / 12.0;
    let carrier = Carrier {
        frequency_hz,
        power_dbfs: burst.power_dbfs,
        cn0_dbhz: burst.cn0_dbhz,
    };
    let reception = tuning.unmirrored(
        tuning.heard(burst.start_s, Some(carrier)),
        burst.is_inverted,
    );
    let Some(frame) = Frame::from_soft_bits(&burst.soft_bits, burst.self_test) else {
        let why = "it is of the second generation, and too weak or too damaged for its BCH code";
        return Heard::unreadable(Signal::Sgb, reception, why, 1.0);
    };
    Heard::read(
        Record::new(
            reception,
            Content::Beacon {
                bursts_combined: 1,
                beacon: frame.describe(),
            },
        ),
        1.0,
    )
}
