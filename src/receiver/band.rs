//! One band of an IQ stream: its selection, and what is done with its baseband.

use std::ops::RangeInclusive;

use dump406_dsp::Complex32;
use dump406_dsp::band::BandSelector;
use dump406_dsp::blanker::Blanker;
use dump406_dsp::format::Census;
use dump406_dsp::panorama::Panorama;

use super::clip::History;
use super::tuning::Tuning;
use super::{Heard, Listener, Settings};
use crate::source::Stream;

/// Room at a band's edges for a burst's sidebands.
const SIDEBANDS_HZ: f64 = 3e3;
/// A burst's channel must fit in the baseband, however narrow the band.
const NARROWEST_BASEBAND_HZ: f64 = 24e3;
/// Baseband that is listened to at a time.
const BLOCK_SAMPLES: usize = 2048;

pub(super) struct Band {
    /// Counted from the stream's centre.
    pub band_hz: RangeInclusive<f64>,
    pub tuning: Tuning,
    selector: BandSelector,
    is_swapped: bool,
    baseband: Vec<Complex32>,
    history: Option<History>,
    pub panorama: Option<Panorama>,
    blanker: Option<Blanker>,
    pub listeners: Vec<Box<dyn Listener<Complex32>>>,
}

impl Band {
    /// A homer lasts too long to keep clips of, and its pulses would pass for impulse noise.
    pub fn new(
        stream: &Stream,
        band_hz: RangeInclusive<f64>,
        is_for_homer: bool,
        settings: &Settings,
    ) -> Self {
        let sign = if settings.swap_iq { -1.0 } else { 1.0 };
        let width_hz =
            (band_hz.end() - band_hz.start() + 2.0 * SIDEBANDS_HZ).max(NARROWEST_BASEBAND_HZ);
        let middle_hz = 0.5 * (band_hz.start() + band_hz.end());
        let selector = BandSelector::new(stream.format, stream.rate_hz, sign * middle_hz, width_hz);
        let tuning = Tuning {
            stream: *stream,
            rate_hz: selector.rate_hz(),
            centre_hz: sign * selector.centre_hz(),
        };
        let flat_hz = if tuning.rate_hz < stream.rate_hz {
            width_hz
        } else {
            f64::INFINITY
        };
        Self {
            selector,
            is_swapped: settings.swap_iq,
            baseband: Vec::new(),
            history: (settings.keeps_clips && !is_for_homer)
                .then(|| History::new(tuning.clone(), flat_hz)),
            panorama: settings
                .is_shown
                .then(|| Panorama::new(tuning.rate_hz, tuning.in_baseband(&band_hz))),
            blanker: (!is_for_homer).then(Blanker::default),
            listeners: Vec::new(),
            band_hz,
            tuning,
        }
    }

    pub fn push(&mut self, bytes: &[u8], out: &mut Vec<Heard>) -> Census {
        let (census, first) = (self.selector.push(bytes, &mut self.baseband), out.len());
        self.listen(census, out);
        self.attach_clips(&mut out[first..]);
        census
    }

    pub fn attach_clips(&self, heard: &mut [Heard]) {
        for heard in heard {
            heard.clip = self
                .history
                .as_ref()
                .map(|history| history.cut(heard.reception().offset_s, heard.duration_s));
        }
    }

    fn listen(&mut self, census: Census, out: &mut Vec<Heard>) {
        if self.is_swapped {
            self.baseband
                .iter_mut()
                .for_each(|sample| *sample = sample.conj());
        }
        self.history
            .iter_mut()
            .for_each(|history| history.push(&self.baseband, census));
        self.panorama
            .iter_mut()
            .for_each(|panorama| panorama.push(&self.baseband));
        for block in self.baseband.chunks(BLOCK_SAMPLES) {
            let mut hear = |clean: &[Complex32]| {
                self.listeners
                    .iter_mut()
                    .for_each(|listener| listener.push(clean, out))
            };
            match &mut self.blanker {
                Some(blanker) => blanker.push(block, hear),
                None => hear(block),
            }
        }
        self.baseband.clear();
    }

    pub fn finish(&mut self, out: &mut Vec<Heard>) {
        let first = out.len();
        self.selector.finish(&mut self.baseband);
        self.listen(Census::default(), out);
        if let Some(blanker) = &mut self.blanker {
            blanker.finish(|clean| {
                self.listeners
                    .iter_mut()
                    .for_each(|listener| listener.push(clean, out))
            });
        }
        self.listeners
            .iter_mut()
            .for_each(|listener| listener.finish(out));
        self.attach_clips(&mut out[first..]);
    }
}
