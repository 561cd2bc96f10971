//! Every stage from one stream's raw bytes to what was heard in them.

use std::ops::RangeInclusive;

use dump406_dsp::format::Census;

use crate::band::Band;
use crate::detection::Detection;
use crate::settings::Settings;
use crate::signals::{Context, Listener, Memory};
use crate::stream::{Layout, Stream};
use crate::tuning::Tuning;
use crate::{Error, Signal};

/// Samples handled at a time, few enough for every stage's buffers to stay in the cache.
const BLOCK_SAMPLES: usize = 16 * 1024;

/// The receiver for one stream.
pub struct Chain {
    /// What it is given.
    pub stream: Stream,
    /// What it listens for.
    pub signals: Vec<Signal>,
    bands: Vec<Band>,
    audio_listeners: Vec<Box<dyn Listener<f32>>>,
    audio: Vec<f32>,
    /// The start of a sample that the last push cut in two.
    partial: Vec<u8>,
}

impl Chain {
    /// `memory` is shared with the chains for the input's other streams.
    pub fn new(stream: Stream, settings: &Settings, memory: &Memory) -> Result<Self, Error> {
        let mut chain = Self {
            stream,
            signals: Vec::new(),
            bands: Vec::new(),
            audio_listeners: Vec::new(),
            audio: Vec::new(),
            partial: Vec::new(),
        };
        match stream.layout {
            Layout::Iq => chain.add_bands(settings, memory)?,
            Layout::Audio(_) => chain.add_audio_listeners(settings, memory),
        }
        match settings.signals.first() {
            Some(&asked) if chain.signals.is_empty() => Err(Error::SignalNotCovered(asked)),
            _ => Ok(chain),
        }
    }

    fn add_bands(&mut self, settings: &Settings, memory: &Memory) -> Result<(), Error> {
        for (signal, band_hz) in Signal::watched(&self.stream, settings)? {
            let descriptor = signal.descriptor();
            // The two generations share a band.
            let shares_band =
                signal.is_406() && self.signals.last().is_some_and(|last| last.is_406());
            if !shares_band {
                let keeps_spectrum = settings.keeps_spectrum && self.bands.is_empty();
                let settings = Settings {
                    keeps_spectrum,
                    ..settings.clone()
                };
                self.bands.push(Band::new(
                    &self.stream,
                    band_hz.clone(),
                    descriptor.is_burst,
                    &settings,
                ));
            }
            let band = self.bands.last_mut().expect("one has been added");
            let context = Context {
                tuning: band.tuning.clone(),
                band_hz,
                settings,
                memory,
            };
            band.listeners.push((descriptor.iq_listener)(&context));
            self.signals.push(signal);
        }
        Ok(())
    }

    /// Nothing says what audio holds, so it is first-generation bursts unless others are named.
    fn add_audio_listeners(&mut self, settings: &Settings, memory: &Memory) {
        let tuning = Tuning {
            stream: self.stream,
            rate_hz: self.stream.rate_hz,
            centre_hz: 0.0,
        };
        let context = Context {
            tuning,
            band_hz: 0.0..=0.0,
            settings,
            memory,
        };
        for signal in Signal::all() {
            let is_default = signal == Signal::Fgb && settings.signals.is_empty();
            if let Some(new_listener) = signal.descriptor().audio_listener
                && (is_default || settings.names(signal))
            {
                self.audio_listeners.push(new_listener(&context));
                self.signals.push(signal);
            }
        }
    }

    /// The first band that it watches, counted from the stream's centre. Audio has none.
    pub fn band_hz(&self) -> Option<RangeInclusive<f64>> {
        self.bands.first().map(|band| band.band_hz.clone())
    }

    /// The strongest homer's power just now.
    pub fn homer_dbfs(&self) -> Option<f32> {
        let iq_listeners = self.bands.iter().flat_map(|band| &band.listeners);
        let from_iq = iq_listeners.filter_map(|listener| listener.level());
        let from_audio = self
            .audio_listeners
            .iter()
            .filter_map(|listener| listener.level());
        let power = from_iq.chain(from_audio).reduce(f32::max)?;
        Some(10.0 * power.log10())
    }

    /// Collects what the host's search worker has found.
    pub fn poll(&mut self, out: &mut Vec<Detection>) {
        for band in &mut self.bands {
            band.poll(out);
        }
    }

    /// The mean spectrum of the first band since the last call, if it is kept.
    pub fn take_spectrum(&mut self) -> Option<Vec<f32>> {
        self.bands.first_mut()?.panorama.as_mut()?.take()
    }

    /// Takes any number of bytes, and counts the values in them.
    pub fn push(&mut self, mut bytes: &[u8], out: &mut Vec<Detection>) -> Census {
        let size = self.stream.sample_bytes();
        let mut census = Census::default();
        if !self.partial.is_empty() {
            let (rest_of_sample, later) =
                bytes.split_at(bytes.len().min(size - self.partial.len()));
            self.partial.extend_from_slice(rest_of_sample);
            bytes = later;
            if self.partial.len() == size {
                let sample = std::mem::take(&mut self.partial);
                census += self.push_samples(&sample, out);
            }
        }
        let (whole, cut) = bytes.split_at(bytes.len() / size * size);
        for block in whole.chunks(BLOCK_SAMPLES * size) {
            census += self.push_samples(block, out);
        }
        self.partial.extend_from_slice(cut);
        census
    }

    fn push_samples(&mut self, bytes: &[u8], out: &mut Vec<Detection>) -> Census {
        // Every band counts the same values.
        let mut census = Census::default();
        for band in &mut self.bands {
            census = band.push(bytes, out);
        }
        if !self.audio_listeners.is_empty() {
            self.audio.clear();
            census = self.stream.format.decode(bytes, &mut self.audio);
            for listener in &mut self.audio_listeners {
                listener.push(&self.audio, out);
            }
        }
        census
    }

    /// Ends the stream.
    pub fn finish(mut self, out: &mut Vec<Detection>) {
        for band in &mut self.bands {
            band.finish(out);
        }
        for listener in &mut self.audio_listeners {
            listener.finish(out);
        }
    }
}
