//! The monitoring station: what happens to a record besides being printed.
//!
//! It has a thread between the receiver and the printer. So a record is stored before it is
//! printed, and a blocked standard output holds up no alert.

pub mod alert;
mod entry;
pub mod history;
mod live;
pub mod mqtt;
pub mod udp;
pub mod web;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_channel::Receiver;
use dump406_receiver::Record;

use crate::geo::Place;
use crate::pipeline::report::{self, Report, Reporter};
use entry::Entry;
use live::Live;

/// Somewhere that records go. No method may wait for a network or a program: that would hold up
/// every other destination.
pub trait Destination: Send {
    fn deliver(&mut self, entry: &Arc<Entry>);

    /// Does what has been left over, several times a second. Returns anything that should be
    /// logged.
    fn tend(&mut self) -> Option<Report> {
        None
    }

    /// Tells the page how it is doing.
    fn show_health(&self, _live: &mut Live) {}

    /// A last chance to deliver what it holds.
    fn close(self: Box<Self>) {}
}

/// What the threads of all inputs share.
struct Dispatcher {
    name: String,
    reference: Option<Place>,
    records_left: u64,
    live: Arc<Mutex<Live>>,
    destinations: Vec<Box<dyn Destination>>,
}

pub struct Station(Arc<Mutex<Dispatcher>>);

/// Every update leaves the data whole, so another thread's panic is no reason to stop.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Station {
    /// A station at `reference`, which acts on at most `count` records.
    pub fn new(name: &str, reference: Option<Place>, count: Option<u64>) -> Self {
        Self(Arc::new(Mutex::new(Dispatcher {
            name: name.into(),
            reference,
            records_left: count.unwrap_or(u64::MAX),
            live: Arc::new(Mutex::new(Live::new(name, reference))),
            destinations: Vec::new(),
        })))
    }

    /// Records reach the destinations in the order in which they were added.
    pub fn add(&self, destination: impl Destination + 'static) {
        lock(&self.0).destinations.push(Box::new(destination));
    }

    pub fn has_destinations(&self) -> bool {
        !lock(&self.0).destinations.is_empty()
    }

    fn live(&self) -> Arc<Mutex<Live>> {
        lock(&self.0).live.clone()
    }

    /// Acts on an input's reports, and passes them on. A radio has a name, and those of its reports
    /// that the printer has no room for are dropped.
    pub fn relay(&self, reports: Receiver<Report>, radio: Option<&str>) -> Receiver<Report> {
        let input = lock(&self.live()).add_input(radio);
        let dispatcher = self.0.clone();
        let (mut reporter, passed) = report::channel(radio.is_some());
        std::thread::spawn(move || {
            for report in reports {
                let remarks = lock(&dispatcher).observe(input, &report);
                for report in remarks.into_iter().chain([report]) {
                    pass_on(&mut reporter, report);
                }
            }
        });
        passed
    }

    /// The first destination closes last, since an alert program may take its time.
    pub fn close(self) {
        let destinations = std::mem::take(&mut lock(&self.0).destinations);
        for destination in destinations.into_iter().rev() {
            destination.close();
        }
    }
}

/// The station goes on when the printer has gone, so a closed output is no error here.
fn pass_on(reporter: &mut Reporter, mut report: Report) {
    match &mut report {
        Report::Spectrum(_) => return,
        Report::Progress(_) if reporter.waiting() > 0 => return,
        Report::Done(Ok(summary)) => summary.unprinted += reporter.missed_records(),
        _ => {}
    }
    _ = reporter.send(report);
}

impl Dispatcher {
    /// Returns anything that should be logged.
    fn observe(&mut self, input: usize, report: &Report) -> Vec<Report> {
        if let Report::Detection(detection) = report
            && let Some(record) = detection.record()
        {
            if self.records_left == 0 {
                return Vec::new();
            }
            self.records_left -= 1;
            self.deliver(record);
        }
        let destinations = self.destinations.iter_mut();
        let remarks = destinations.filter_map(|each| each.tend()).collect();
        let mut live = lock(&self.live);
        live.observe(input, report);
        for destination in &self.destinations {
            destination.show_health(&mut live);
        }
        remarks
    }

    fn deliver(&mut self, record: &Record) {
        let entry = Arc::new(Entry::new(record, &self.name, self.reference));
        for destination in &mut self.destinations {
            destination.deliver(&entry);
        }
    }
}
