//! The monitoring station: what happens to a record besides being printed.
//!
//! It has a thread between the receiver and the printer. So a record is stored before it is printed, and a blocked
//! standard output holds up no alert.

pub mod alert;
pub mod history;
mod live;
pub mod mqtt;
mod udp;
pub mod web;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use crossbeam_channel::Receiver;

use crate::output::{Style, json};
use crate::pipeline::report::{self, Report};
use alert::Alerter;
use dump406_receiver::Record;
use history::{Entry, History, Keeper};
use live::Live;
use mqtt::Publisher;
use udp::Plotter;

/// Without a file, the page remembers this many bursts.
const REMEMBERED: i64 = 10_000;

/// What the station is asked to do.
pub struct Setup {
    pub name: String,
    pub style: Style,
    /// The run ends after this many records.
    pub count: Option<u64>,
    pub db: Option<PathBuf>,
    /// Where to serve the page, and the folder that holds Leaflet.
    pub web: Option<(SocketAddr, PathBuf)>,
    pub mqtt: Option<(mqtt::Broker, Option<PathBuf>)>,
    /// The program, and how many seconds it may take.
    pub on_alert: Option<(PathBuf, f64)>,
    /// Hosts and ports.
    pub nmea_udp: Vec<String>,
}

struct Parts {
    name: String,
    style: Style,
    records_left: u64,
    keeper: Option<Keeper>,
    memory: Option<Arc<Mutex<History>>>,
    live: Arc<Mutex<Live>>,
    publisher: Option<Publisher>,
    alerter: Option<Alerter>,
    plotters: Vec<Plotter>,
}

pub struct Station(Arc<Mutex<Parts>>);

/// Every update leaves the data whole, so another thread's panic is no reason to stop.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Station {
    /// `None` if nothing is asked of it.
    pub fn start(setup: Setup) -> Result<Option<Self>> {
        let Setup {
            name,
            style,
            count,
            db,
            web,
            mqtt,
            on_alert,
            nmea_udp,
        } = setup;
        if db.is_none()
            && web.is_none()
            && mqtt.is_none()
            && on_alert.is_none()
            && nmea_udp.is_empty()
        {
            return Ok(None);
        }
        let alerter = on_alert
            .map(|(program, timeout_s)| Alerter::start(program, timeout_s))
            .transpose()?;
        let plotters = nmea_udp
            .iter()
            .map(|name| Plotter::open(name))
            .collect::<Result<_>>()?;
        let keeper = db.as_deref().map(Keeper::open).transpose()?;
        let (live, mut memory) = (
            Arc::new(Mutex::new(Live::new(&name, style.reference))),
            None,
        );
        if let Some((address, leaflet)) = web {
            let past = match db {
                Some(path) => web::Past::File(path),
                None => web::Past::Memory(
                    memory
                        .insert(Arc::new(Mutex::new(History::in_memory()?)))
                        .clone(),
                ),
            };
            web::serve(
                address,
                web::Site {
                    live: live.clone(),
                    past,
                    leaflet,
                    reference: style.reference,
                },
            )?;
        }
        let publisher = mqtt
            .map(|(broker, ca)| Publisher::start(&broker, ca.as_deref(), &name))
            .transpose()?;
        let records_left = count.unwrap_or(u64::MAX);
        Ok(Some(Self(Arc::new(Mutex::new(Parts {
            name,
            style,
            records_left,
            keeper,
            memory,
            live,
            publisher,
            alerter,
            plotters,
        })))))
    }

    /// Acts on an input's reports, and passes them on. A radio has a name, and those of its reports that the printer has no
    /// room for are dropped.
    pub fn relay(&self, reports: Receiver<Report>, radio: Option<&str>) -> Receiver<Report> {
        let input = lock(&lock(&self.0).live).add_input(radio);
        let parts = self.0.clone();
        let (mut reporter, passed) = report::channel(radio.is_some());
        std::thread::spawn(move || {
            for mut report in reports {
                let remarks = lock(&parts).observe(input, &report);
                if let Report::Done(Ok(summary)) = &mut report {
                    summary.unprinted += reporter.missed_records();
                }
                for report in remarks.into_iter().chain([report]) {
                    match report {
                        Report::Spectrum(_) => {}
                        Report::Progress(_) if reporter.waiting() > 0 => {}
                        _ => _ = reporter.send(report),
                    }
                }
            }
        });
        passed
    }

    /// Gives each part a last chance to deliver what it holds.
    pub fn close(self) {
        let mut parts = lock(&self.0);
        parts.keeper.take().into_iter().for_each(Keeper::close);
        parts
            .publisher
            .take()
            .into_iter()
            .for_each(Publisher::close);
        parts.alerter.take().into_iter().for_each(Alerter::close);
    }
}

impl Parts {
    /// Returns anything that should be logged.
    fn observe(&mut self, input: usize, report: &Report) -> Vec<Report> {
        let mut remarks = Vec::new();
        if let Report::Detection(heard) = report
            && let Some(record) = heard.record()
        {
            let Some(left) = self.records_left.checked_sub(1) else {
                return remarks;
            };
            self.records_left = left;
            self.accept(record);
            remarks.extend(
                self.plotters
                    .iter_mut()
                    .filter_map(|plotter| plotter.send(record.payload().nmea()))
                    .map(Report::Warning),
            );
        }
        remarks.extend(self.keeper.as_mut().and_then(Keeper::store_waiting));
        let mut live = lock(&self.live);
        live.observe(input, report);
        live.health.history_fault = self.keeper.as_ref().and_then(Keeper::fault);
        live.health.mqtt = self.publisher.as_ref().map(Publisher::health);
        live.unstored = self
            .keeper
            .as_ref()
            .map(Keeper::unstored)
            .unwrap_or_default();
        remarks
    }

    fn accept(&mut self, record: &Record) {
        let entry = Arc::new(Entry::new(record));
        let mut keys = json::record_keys(
            record,
            &Style {
                explain: false,
                ..self.style
            },
        );
        keys["station"] = self.name.as_str().into();
        keys["heard_at"] = entry.record["heard_at"].clone();
        history::set_id(&mut keys, &record.id());
        let line = keys.to_string();
        self.alerter
            .iter_mut()
            .for_each(|alerter| alerter.consider(record, entry.time_ms, &line));
        self.publisher
            .iter()
            .for_each(|publisher| publisher.publish(line.clone()));
        if let Some(memory) = &self.memory
            && let Err(error) = lock(memory).remember(&entry, REMEMBERED)
        {
            tracing::warn!("the page cannot show a record: {error}");
        }
        self.keeper
            .iter_mut()
            .for_each(|keeper| keeper.add(entry.clone()));
    }
}
