//! The list of signals: where each is found, and its listeners for IQ and for audio.

pub mod ais;
mod devices;
pub mod dsc;
mod fgb;
mod ghosts;
mod homer;
mod repeats;
mod sgb;
mod stereo;

use std::fmt;
use std::ops::RangeInclusive;

use anyhow::Result;
use dump406_dsp::Complex32;

use super::tuning::{self, BAND_406_HZ, Tuning};
use super::{Listener, Settings};
use crate::source::Stream;
use ais::AisListener;
use devices::Devices;
use dsc::DscListener;
use homer::HomerListener;
use repeats::Repeats;
use stereo::EachChannel;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Signal {
    /// First-generation beacons (C/S T.001)
    Fgb,
    /// Second-generation beacons (C/S T.018)
    Sgb,
    /// The swept tone on 121.5 or 243 MHz
    Homer,
    /// AIS distress devices, on 161.975 and 162.025 MHz
    Ais,
    /// Digital selective calls on VHF channel 70
    Dsc,
}

/// What listeners remember across the gaps in a stream.
#[derive(Default)]
pub struct Memory {
    repeats: Repeats,
    devices: Devices,
}

impl Signal {
    pub fn all() -> impl Iterator<Item = Self> {
        <Self as clap::ValueEnum>::value_variants().iter().copied()
    }

    pub fn is_406(self) -> bool {
        matches!(self, Self::Fgb | Self::Sgb)
    }

    /// What a radio must cover to hear it.
    pub fn band_to_tune(self) -> RangeInclusive<f64> {
        match self {
            Self::Fgb | Self::Sgb => BAND_406_HZ,
            Self::Homer => 121.475e6..=121.525e6,
            Self::Ais => ais::CHANNELS_HZ[0].1 - 15e3..=ais::CHANNELS_HZ[1].1 + 15e3,
            Self::Dsc => dsc::CHANNEL_HZ - 15e3..=dsc::CHANNEL_HZ + 15e3,
        }
    }

    /// Sorts signals by band, in the order in which the bands first come.
    pub fn by_band(signals: &[Self]) -> Vec<Vec<Self>> {
        let mut groups: Vec<Vec<Self>> = Vec::new();
        for &signal in signals {
            match groups
                .iter_mut()
                .find(|group| group[0].band_to_tune() == signal.band_to_tune())
            {
                Some(group) => group.push(signal),
                None => groups.push(vec![signal]),
            }
        }
        groups
    }

    /// Where in an IQ stream to listen, counted from its centre.
    fn bands(self, stream: &Stream, settings: &Settings) -> Result<Vec<RangeInclusive<f64>>> {
        Ok(match self {
            _ if !settings.wants(self) => Vec::new(),
            Self::Fgb => vec![tuning::beacon_band(stream, settings)?],
            Self::Sgb => Some(tuning::beacon_band(stream, settings)?)
                .filter(|band_hz| tuning::sgb_carrier(stream, band_hz).is_some())
                .into_iter()
                .collect(),
            Self::Homer => homer::bands(stream, settings)?,
            Self::Ais => ais::bands(stream, settings),
            Self::Dsc => dsc::bands(stream, settings),
        })
    }

    /// Each signal that is wanted and that an IQ stream holds, with its band.
    pub(super) fn watched(
        stream: &Stream,
        settings: &Settings,
    ) -> Result<Vec<(Self, RangeInclusive<f64>)>> {
        let mut watched = Vec::new();
        for signal in Self::all() {
            watched.extend(
                signal
                    .bands(stream, settings)?
                    .into_iter()
                    .map(|band_hz| (signal, band_hz)),
            );
        }
        // Beacons are sought about any centre, since training beacons are found anywhere, but not in another signal's band.
        let may_be_here = stream.centre_hz.is_none()
            || settings.band_hz.is_some()
            || tuning::covered(stream, &BAND_406_HZ).is_some();
        if !may_be_here && watched.iter().any(|(signal, _)| !signal.is_406()) {
            watched.retain(|(signal, _)| !signal.is_406());
        }
        Ok(watched)
    }

    pub(super) fn iq_listener(
        self,
        tuning: Tuning,
        band_hz: &RangeInclusive<f64>,
        settings: &Settings,
        memory: &Memory,
    ) -> Box<dyn Listener<Complex32>> {
        match self {
            Self::Fgb => Box::new(fgb::IqListener::new(
                tuning,
                band_hz,
                memory.repeats.clone(),
            )),
            Self::Sgb => Box::new(sgb::IqListener::new(tuning, band_hz, settings)),
            Self::Homer => Box::new(HomerListener::new(tuning, band_hz)),
            Self::Ais => Box::new(AisListener::new(tuning, settings, memory.devices.clone())),
            Self::Dsc => Box::new(DscListener::new(tuning, band_hz)),
        }
    }

    /// `None` if no receiver's audio holds the signal.
    pub(super) fn audio_listener(
        self,
        tuning: &Tuning,
        channels: usize,
        settings: &Settings,
        memory: &Memory,
    ) -> Option<Box<dyn Listener<f32>>> {
        let each = |new: &dyn Fn(Tuning) -> Box<dyn Listener<Complex32>>| {
            Box::new(EachChannel::new(
                (0..channels).map(|_| new(tuning.clone())).collect(),
            ))
        };
        Some(match self {
            Self::Fgb => Box::new(fgb::AudioListener::new(tuning.clone(), channels)),
            Self::Sgb => return None,
            Self::Homer => each(&|tuning| Box::new(HomerListener::new(tuning, &(0.0..=0.0)))),
            Self::Ais => {
                each(&|tuning| Box::new(AisListener::new(tuning, settings, memory.devices.clone())))
            }
            Self::Dsc => each(&|tuning| Box::new(DscListener::new(tuning, &(0.0..=0.0)))),
        })
    }

    /// Why an input may not hold it.
    pub fn need(self) -> &'static str {
        match self {
            Self::Fgb => "first-generation bursts need 406.0-406.1 MHz",
            Self::Sgb => {
                "second-generation bursts need IQ that covers 24 kHz either side of 406.05 MHz"
            }
            Self::Homer => "a homer needs an input that covers 121.5 or 243 MHz",
            Self::Ais => "AIS needs an input that covers 161.975 or 162.025 MHz",
            Self::Dsc => "DSC needs an input that covers 156.525 MHz",
        }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fgb | Self::Sgb => "406 MHz burst",
            Self::Homer => "homer",
            Self::Ais => "AIS signal",
            Self::Dsc => "DSC call",
        })
    }
}
