//! Every stage from one stream's raw bytes to what was heard in them. No threads and no I/O.

use std::ops::RangeInclusive;

use anyhow::{Result, bail};
use dump406_dsp::format::Census;

use super::band::Band;
use super::signals::Memory;
use super::tuning::Tuning;
use super::{Heard, Listener, Settings, Signal};
use crate::source::{Layout, Stream};

/// Samples handled at a time, few enough for every stage's buffers to stay in the cache.
const BLOCK_SAMPLES: usize = 16 * 1024;

/// The receiver for one stream.
pub struct Chain {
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
    pub(super) fn new(stream: Stream, settings: &Settings, memory: &Memory) -> Result<Self> {
        let (mut signals, mut bands, mut audio_listeners) =
            (Vec::new(), Vec::<Band>::new(), Vec::new());
        if let Layout::Audio(channels) = stream.layout {
            let tuning = Tuning {
                stream,
                rate_hz: stream.rate_hz,
                centre_hz: 0.0,
            };
            for signal in Signal::all().filter(|&signal| {
                settings.names(signal) || (signal == Signal::Fgb && settings.wants(signal))
            }) {
                let listener = signal.audio_listener(&tuning, channels, settings, memory);
                signals.extend(listener.as_ref().map(|_| signal));
                audio_listeners.extend(listener);
            }
        } else {
            for (signal, band_hz) in Signal::watched(&stream, settings)? {
                // The two generations share a band.
                if signal != Signal::Sgb || bands.is_empty() {
                    let is_shown = settings.is_shown && bands.is_empty();
                    bands.push(Band::new(
                        &stream,
                        band_hz,
                        signal == Signal::Homer,
                        &Settings {
                            is_shown,
                            ..settings.clone()
                        },
                    ));
                }
                let band = bands.last_mut().expect("one has been added");
                band.listeners.push(signal.iq_listener(
                    band.tuning.clone(),
                    &band.band_hz,
                    settings,
                    memory,
                ));
                signals.push(signal);
            }
        }
        if let ([], [asked, ..]) = (&signals[..], &settings.signals[..]) {
            bail!("{}; check --signals, --center and --rate", asked.need());
        }
        Ok(Self {
            stream,
            signals,
            bands,
            audio_listeners,
            audio: Vec::new(),
            partial: Vec::new(),
        })
    }

    /// The first band that it watches, counted from the stream's centre. Audio has none.
    pub fn band_hz(&self) -> Option<RangeInclusive<f64>> {
        self.bands.first().map(|band| band.band_hz.clone())
    }

    /// The strongest homer's power just now.
    pub fn homer_dbfs(&self) -> Option<f32> {
        let from_iq = self
            .bands
            .iter()
            .flat_map(|band| &band.listeners)
            .filter_map(|listener| listener.level());
        let from_audio = self
            .audio_listeners
            .iter()
            .filter_map(|listener| listener.level());
        from_iq
            .chain(from_audio)
            .reduce(f32::max)
            .map(|power| 10.0 * power.log10())
    }

    /// Collects what other threads have found, and says whether any has had to skip work.
    pub fn poll(&mut self, out: &mut Vec<Heard>) -> bool {
        let mut is_behind = false;
        for band in &mut self.bands {
            let first = out.len();
            for listener in &mut band.listeners {
                listener.poll(out);
                is_behind |= listener.has_fallen_behind();
            }
            band.attach_clips(&mut out[first..]);
        }
        is_behind
    }

    /// The mean spectrum of the first band since the last call, if it is being shown.
    pub fn take_spectrum(&mut self) -> Option<Vec<f32>> {
        self.bands.first_mut()?.panorama.as_mut()?.take()
    }

    /// Takes any number of bytes, and counts the values in them.
    pub fn push(&mut self, mut bytes: &[u8], out: &mut Vec<Heard>) -> Census {
        let (size, mut census) = (self.stream.sample_bytes(), Census::default());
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
        whole
            .chunks(BLOCK_SAMPLES * size)
            .for_each(|block| census += self.push_samples(block, out));
        self.partial.extend_from_slice(cut);
        census
    }

    fn push_samples(&mut self, bytes: &[u8], out: &mut Vec<Heard>) -> Census {
        let mut census = Census::default();
        self.bands
            .iter_mut()
            .for_each(|band| census = band.push(bytes, out));
        if !self.audio_listeners.is_empty() {
            self.audio.clear();
            census = self.stream.format.decode(bytes, &mut self.audio);
            self.audio_listeners
                .iter_mut()
                .for_each(|listener| listener.push(&self.audio, out));
        }
        census
    }

    pub fn finish(mut self, out: &mut Vec<Heard>) {
        self.bands.iter_mut().for_each(|band| band.finish(out));
        self.audio_listeners
            .iter_mut()
            .for_each(|listener| listener.finish(out));
    }
}
