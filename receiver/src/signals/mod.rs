//! The list of signals. Each has a module, whose [`Descriptor`] says where it is found and how it
//! is heard.

pub mod ais;
mod beacon;
mod dsc;
mod fgb;
pub mod homer;
pub mod sgb;
mod stereo;

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dump406_dsp::Complex32;

use crate::Error;
use crate::detection::Detection;
use crate::settings::Settings;
use crate::stream::Stream;
use crate::tuning::{self, BAND_406_HZ, Tuning};

/// The signals that can be received.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// First-generation beacons (C/S T.001).
    Fgb,
    /// Second-generation beacons (C/S T.018).
    Sgb,
    /// The swept tone on 121.5 or 243 MHz.
    Homer,
    /// AIS distress devices, on 161.975 and 162.025 MHz.
    Ais,
    /// Digital selective calls on VHF channel 70.
    Dsc,
}

/// In the order of [`Signal`].
const DESCRIPTORS: [&Descriptor; 5] = [
    &fgb::DESCRIPTOR,
    &sgb::DESCRIPTOR,
    &homer::DESCRIPTOR,
    &ais::DESCRIPTOR,
    &dsc::DESCRIPTOR,
];

/// Bands of a stream, counted from its centre.
type Bands = Result<Vec<RangeInclusive<f64>>, Error>;
type NewListener<Sample> = fn(&Context) -> Box<dyn Listener<Sample>>;

/// All that the rest of the receiver knows of a signal.
pub(crate) struct Descriptor {
    signal: Signal,
    /// As in `--signals` and the JSON.
    name: &'static str,
    description: &'static str,
    /// What one transmission is called.
    noun: &'static str,
    /// Why an input may not hold it.
    need: &'static str,
    /// What a radio must cover to hear it.
    band_to_tune_hz: RangeInclusive<f64>,
    /// It is short, so impulses can be blanked around it and its IQ can be kept.
    pub is_burst: bool,
    /// Where in an IQ stream to listen.
    bands: fn(&Stream, &Settings) -> Bands,
    pub iq_listener: NewListener<Complex32>,
    /// `None` if no receiver's audio holds it.
    pub audio_listener: Option<NewListener<f32>>,
}

/// What a listener is made from.
pub(crate) struct Context<'a> {
    pub tuning: Tuning,
    /// Counted from the stream's centre. For audio it is 0 Hz alone.
    pub band_hz: RangeInclusive<f64>,
    pub settings: &'a Settings,
    pub memory: &'a Memory,
}

/// One kind of signal: baseband or audio in, detections out.
pub(crate) trait Listener<Sample>: Send {
    fn push(&mut self, samples: &[Sample], out: &mut Vec<Detection>);

    /// Reports what the host's worker has found since the last push.
    fn poll(&mut self, _out: &mut Vec<Detection>) {}

    /// The power just now of a signal that lasts, for direction finding.
    fn level(&self) -> Option<f32> {
        None
    }

    /// Reports what is still in hand when the stream ends.
    fn finish(&mut self, out: &mut Vec<Detection>);
}

/// What listeners remember across the gaps in an input.
#[derive(Default)]
pub struct Memory {
    repeats: Shared<fgb::Repeats>,
    devices: Shared<ais::Devices>,
}

/// State that outlives a listener, or that several share. The lock only lets a receiver move
/// between threads: nothing ever waits for it.
#[derive(Default)]
struct Shared<T>(Arc<Mutex<T>>);

impl<T> Shared<T> {
    fn share(&self) -> Self {
        Self(self.0.clone())
    }

    fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Signal {
    /// Every signal.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        DESCRIPTORS.into_iter().map(|descriptor| descriptor.signal)
    }

    /// Its name in a record's JSON, such as `fgb`.
    pub fn name(self) -> &'static str {
        self.descriptor().name
    }

    pub(crate) fn descriptor(self) -> &'static Descriptor {
        DESCRIPTORS[self as usize]
    }

    /// Each signal that is wanted and that an IQ stream holds, with its band.
    pub(crate) fn watched(
        stream: &Stream,
        settings: &Settings,
    ) -> Result<Vec<(Self, RangeInclusive<f64>)>, Error> {
        let mut watched = Vec::new();
        for signal in Self::all().filter(|&signal| settings.wants(signal)) {
            let bands = (signal.descriptor().bands)(stream, settings)?;
            watched.extend(bands.into_iter().map(|band_hz| (signal, band_hz)));
        }
        // Training beacons are found anywhere, so bursts are sought about any centre, but not in
        // another signal's band.
        let may_have_bursts = stream.centre_hz.is_none()
            || settings.band_hz.is_some()
            || tuning::covered(stream, &BAND_406_HZ).is_some();
        if !may_have_bursts && watched.iter().any(|(signal, _)| !signal.is_406()) {
            watched.retain(|(signal, _)| !signal.is_406());
        }
        Ok(watched)
    }
}

/// For the `dump406` program, and not stable.
#[doc(hidden)]
impl Signal {
    pub fn description(self) -> &'static str {
        self.descriptor().description
    }

    pub fn need(self) -> &'static str {
        self.descriptor().need
    }

    pub fn band_to_tune(self) -> RangeInclusive<f64> {
        self.descriptor().band_to_tune_hz.clone()
    }

    pub fn is_406(self) -> bool {
        self.band_to_tune() == BAND_406_HZ
    }

    /// Sorts signals by band, in the order in which the bands first come.
    pub fn by_band(signals: &[Self]) -> Vec<Vec<Self>> {
        let mut groups: Vec<Vec<Self>> = Vec::new();
        for &signal in signals {
            let shares_band =
                |group: &&mut Vec<Self>| group[0].band_to_tune() == signal.band_to_tune();
            match groups.iter_mut().find(shares_band) {
                Some(group) => group.push(signal),
                None => groups.push(vec![signal]),
            }
        }
        groups
    }
}

/// What one transmission is called, such as "406 MHz burst".
impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.descriptor().noun)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_descriptors_are_in_the_order_of_the_signals() {
        assert!(Signal::all().all(|signal| signal.descriptor().signal == signal));
        let names: Vec<&str> = Signal::all().map(Signal::name).collect();
        assert_eq!(names, ["fgb", "sgb", "homer", "ais", "dsc"]);
    }
}
