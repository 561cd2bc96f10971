//! One band of an IQ stream: its mixer and decimator, and what is done with its baseband.

use std::ops::RangeInclusive;

use dump406_dsp::Complex32;
use dump406_dsp::band::BandSelector;
use dump406_dsp::blanker::Blanker;
use dump406_dsp::format::Census;
use dump406_dsp::panorama::Panorama;

use crate::clip::RecentBaseband;
use crate::detection::Detection;
use crate::settings::Settings;
use crate::signals::Listener;
use crate::stream::Stream;
use crate::tuning::Tuning;

/// Room at a band's edges for a burst's sidebands, which are 20 dB down from here (T.001 2.3.2).
const SIDEBANDS_HZ: f64 = 3e3;
/// A burst's channel for subtraction must fit in the baseband, however narrow the band.
const MIN_BASEBAND_HZ: f64 = 24e3;
/// Baseband that is listened to at a time, few enough samples to stay in the cache.
const BLOCK_SAMPLES: usize = 2048;

pub struct Band {
    /// Counted from the stream's centre.
    pub band_hz: RangeInclusive<f64>,
    pub tuning: Tuning,
    selector: BandSelector,
    is_swapped: bool,
    baseband: Vec<Complex32>,
    recent: Option<RecentBaseband>,
    pub panorama: Option<Panorama>,
    blanker: Option<Blanker>,
    pub listeners: Vec<Box<dyn Listener<Complex32>>>,
}

impl Band {
    /// Only a band of bursts has its impulses blanked and its IQ kept.
    pub fn new(
        stream: &Stream,
        band_hz: RangeInclusive<f64>,
        has_bursts: bool,
        settings: &Settings,
    ) -> Self {
        // Swapped I and Q mirror the spectrum, so the band is taken from the other side.
        let sign = if settings.swap_iq { -1.0 } else { 1.0 };
        let width_hz = (band_hz.end() - band_hz.start() + 2.0 * SIDEBANDS_HZ).max(MIN_BASEBAND_HZ);
        let middle_hz = 0.5 * (band_hz.start() + band_hz.end());
        let selector = BandSelector::new(stream.format, stream.rate_hz, sign * middle_hz, width_hz);
        let tuning = Tuning {
            stream: *stream,
            rate_hz: selector.rate_hz(),
            centre_hz: sign * selector.centre_hz(),
        };
        let is_decimated = tuning.rate_hz < stream.rate_hz;
        let flat_hz = if is_decimated {
            width_hz
        } else {
            f64::INFINITY
        };
        let recent = || RecentBaseband::new(tuning.clone(), flat_hz);
        let panorama = || Panorama::new(tuning.rate_hz, tuning.in_baseband(&band_hz));
        Self {
            selector,
            is_swapped: settings.swap_iq,
            baseband: Vec::new(),
            recent: (settings.keeps_clips && has_bursts).then(recent),
            panorama: settings.keeps_spectrum.then(panorama),
            blanker: has_bursts.then(Blanker::default),
            listeners: Vec::new(),
            band_hz,
            tuning,
        }
    }

    pub fn push(&mut self, bytes: &[u8], out: &mut Vec<Detection>) -> Census {
        let first = out.len();
        let census = self.selector.push(bytes, &mut self.baseband);
        self.listen(census, out);
        self.attach_clips(&mut out[first..]);
        census
    }

    pub fn poll(&mut self, out: &mut Vec<Detection>) {
        let first = out.len();
        for listener in &mut self.listeners {
            listener.poll(out);
        }
        self.attach_clips(&mut out[first..]);
    }

    pub fn finish(&mut self, out: &mut Vec<Detection>) {
        let first = out.len();
        self.selector.finish(&mut self.baseband);
        self.listen(Census::default(), out);
        if let Some(blanker) = &mut self.blanker {
            blanker.finish(|clean| push_to_all(&mut self.listeners, clean, out));
        }
        for listener in &mut self.listeners {
            listener.finish(out);
        }
        self.attach_clips(&mut out[first..]);
    }

    fn attach_clips(&self, detections: &mut [Detection]) {
        let Some(recent) = &self.recent else { return };
        for detection in detections {
            detection.clip = Some(recent.cut(detection.reception().offset_s, detection.duration_s));
        }
    }

    fn listen(&mut self, census: Census, out: &mut Vec<Detection>) {
        if self.is_swapped {
            self.baseband
                .iter_mut()
                .for_each(|sample| *sample = sample.conj());
        }
        if let Some(recent) = &mut self.recent {
            recent.push(&self.baseband, census);
        }
        if let Some(panorama) = &mut self.panorama {
            panorama.push(&self.baseband);
        }
        for block in self.baseband.chunks(BLOCK_SAMPLES) {
            match &mut self.blanker {
                Some(blanker) => {
                    blanker.push(block, |clean| push_to_all(&mut self.listeners, clean, out))
                }
                None => push_to_all(&mut self.listeners, block, out),
            }
        }
        self.baseband.clear();
    }
}

fn push_to_all(
    listeners: &mut [Box<dyn Listener<Complex32>>],
    samples: &[Complex32],
    out: &mut Vec<Detection>,
) {
    for listener in listeners {
        listener.push(samples, out);
    }
}
