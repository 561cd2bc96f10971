//! `dump406 synth`: write a test recording.

mod companions;
mod fields;
mod files;
mod impairments;
mod messages;

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::{Outcome, within};
use crate::source::recording::describe_name;
use crate::source::{Layout, RawFormat, Stream};
use crate::units::{mhz, parse_hz, parse_radio_hz};
use dump406_dsp::synth::{Channel, Emission, Scene, Waveform};
use dump406_receiver::Signal;
use dump406_receiver::host::AIS_CHANNELS_HZ;

const DEFAULT_CENTRE_HZ: f64 = 406_050_000.0;
const DEFAULT_CHANNEL_HZ: f64 = 406_037_000.0;
/// Silence after the last burst.
const TAIL_S: f64 = 0.25;
/// Unless the user sets the noise level, it is lowered to keep the signals below this share of full scale.
const HEADROOM: f64 = 0.7;
const MOST_BURSTS: usize = 100_000;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    messages: messages::Flags,
    /// Where to write: NAME.sigmf-meta, NAME.wav, a raw file such as NAME.cu8, or - for standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Recording")]
    output: PathBuf,
    /// Overwrite it if it exists
    #[arg(long, help_heading = "Recording")]
    force: bool,
    /// The type of samples [default: from the file's name, else cs16]
    #[arg(long, ignore_case = true, value_parser = super::values::raw_format(), help_heading = "Recording")]
    format: Option<RawFormat>,
    /// Samples a second [default: from the file's name, else 250k; for audio 24k, or 48k for AIS]
    #[arg(long, value_parser = parse_hz, value_name = "HZ", help_heading = "Recording")]
    rate: Option<f64>,
    /// The frequency at the centre [default: from the file's name, else 406.05M, or one that suits --signal]
    #[arg(long, alias = "centre", value_parser = parse_radio_hz, value_name = "HZ", help_heading = "Recording")]
    center: Option<f64>,
    /// Write a receiver's audio instead of IQ: an FM discriminator's, or AM for a homer
    #[arg(long, help_heading = "Recording")]
    audio: bool,
    /// The length [default: just past the last burst]
    #[arg(long, value_parser = within(0.0, 1e7), value_name = "SECONDS", help_heading = "Recording")]
    duration: Option<f64>,
    /// The same seed gives the same recording
    #[arg(long, default_value_t = 1, help_heading = "Recording")]
    seed: u64,
    /// The carrier, from the centre. A list is used in turn [default: 406.037 MHz, or 406.05 for the second generation, or the channel of --signal, if covered; else 0]
    #[arg(long, value_parser = parse_hz, value_name = "HZ", value_delimiter = ',', allow_hyphen_values = true, help_heading = "Bursts")]
    offset: Vec<f64>,
    /// The same as radio frequencies
    #[arg(long, value_parser = parse_radio_hz, value_name = "HZ", value_delimiter = ',', conflicts_with = "offset", help_heading = "Bursts")]
    frequency: Vec<f64>,
    /// Signal power over noise density. A list is used in turn [default: 50; 10 more for audio, and for --signal]
    #[arg(long, value_parser = within(0.0, 140.0), value_name = "DB-HZ", value_delimiter = ',', help_heading = "Bursts")]
    cn0: Vec<f64>,
    /// When the first burst starts
    #[arg(long, default_value_t = 0.25, value_parser = within(0.0, 1e7), value_name = "SECONDS", help_heading = "Bursts")]
    start: f64,
    /// From one burst's start to the next [default: 1.25; 2 for AIS; 5 after a homer's end]
    #[arg(long, value_parser = within(0.0, 1e7), value_name = "SECONDS", help_heading = "Bursts")]
    interval: Option<f64>,
    /// How many times the messages are sent
    #[arg(long, default_value_t = 1, value_name = "N", help_heading = "Bursts")]
    repeat: usize,
    #[command(flatten)]
    impairments: impairments::Flags,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let stream = args.stream()?;
    let messages = args.messages.build(&args.impairments)?;
    let scene = args.scene(&stream, &messages)?;
    files::write(&scene, &stream, &args.output, args.force)?;
    Ok(Outcome::Done)
}

impl Args {
    fn stream(&self) -> Result<Stream> {
        let (named, signal) = (describe_name(&self.output), self.messages.companions.signal);
        let audio_rate_hz = if signal == Some(Signal::Ais) {
            48e3
        } else {
            24e3
        };
        let centre_hz = match signal {
            Some(Signal::Homer) => 121.55e6,
            Some(Signal::Ais) => 162e6,
            Some(Signal::Dsc) => 156.55e6,
            _ => DEFAULT_CENTRE_HZ,
        };
        let stream = Stream {
            format: self
                .format
                .map(Into::into)
                .or(named.format)
                .unwrap_or(RawFormat::Cs16.into()),
            layout: if self.audio {
                Layout::Audio(1)
            } else {
                Layout::Iq
            },
            rate_hz: self.rate.or(named.rate_hz).unwrap_or(if self.audio {
                audio_rate_hz
            } else {
                250e3
            }),
            centre_hz: self.center.or(named.centre_hz).or(Some(centre_hz)),
            offset_s: 0.0,
            start: None,
        };
        stream.check_rate().map_err(crate::source::with_cure)?;
        Ok(stream)
    }

    fn offsets_hz(&self, stream: &Stream, messages: &[Waveform]) -> Result<Vec<f64>> {
        let (centre_hz, reach_hz) = (stream.centre_hz.unwrap_or(0.0), stream.rate_hz / 2.0);
        let offsets: Vec<f64> = self
            .frequency
            .iter()
            .map(|hz| hz - centre_hz)
            .chain(self.offset.iter().copied())
            .collect();
        for offset_hz in offsets.iter().chain(&self.impairments.spur) {
            ensure!(
                offset_hz.abs() < reach_hz,
                "{} lies outside the recording, which reaches {} kHz either side of {}; change --rate or --center",
                mhz(centre_hz + offset_hz),
                reach_hz / 1e3,
                mhz(centre_hz)
            );
        }
        let default = |(index, message): (usize, &Waveform)| {
            let channel_hz = match message {
                Waveform::Fgb(..) | Waveform::Spur => DEFAULT_CHANNEL_HZ,
                Waveform::Sgb(..) => dump406_receiver::host::SGB_CARRIER_HZ,
                Waveform::Homer(_) => dump406_receiver::host::distress_hz_near(centre_hz),
                Waveform::Ais(_) => AIS_CHANNELS_HZ[index % 2].1,
                Waveform::Dsc(_) => Signal::Dsc
                    .band_to_tune()
                    .start()
                    .midpoint(*Signal::Dsc.band_to_tune().end()),
            };
            Some(channel_hz - centre_hz)
                .filter(|hz| hz.abs() < 0.8 * reach_hz && !self.audio)
                .unwrap_or(0.0)
        };
        let is_wide_enough = stream.rate_hz >= 60e3 && !self.audio;
        ensure!(
            is_wide_enough || messages.iter().all(|m| !matches!(m, Waveform::Sgb(..))),
            "a second-generation burst needs IQ at 60 kS/s or more"
        );
        Ok(if offsets.is_empty() {
            messages.iter().enumerate().map(default).collect()
        } else {
            offsets
        })
    }

    fn scene(&self, stream: &Stream, messages: &[Waveform]) -> Result<Scene> {
        let count = messages.len().saturating_mul(self.repeat);
        ensure!(
            count <= MOST_BURSTS,
            "a recording may have at most {MOST_BURSTS} bursts; lower --repeat"
        );
        ensure!(
            count > 0 || self.duration.is_some(),
            "give a message in hex or by --protocol, or --signal, or --duration for noise alone"
        );
        let offsets_hz = self.offsets_hz(stream, messages)?;
        let usual_dbhz = 50.0
            + 10.0 * f64::from(self.audio)
            + 10.0 * f64::from(self.messages.companions.signal.is_some());
        let cn0s_dbhz = if self.cn0.is_empty() {
            vec![usual_dbhz]
        } else {
            self.cn0.clone()
        };
        let interval_s = self.interval.unwrap_or(match messages.first() {
            Some(Waveform::Ais(_)) => 2.0,
            Some(Waveform::Homer(homer)) => homer.duration_s + 5.0,
            _ => 1.25,
        });
        let burst = |index: usize| Emission {
            waveform: messages[index % messages.len()].clone(),
            start_s: self.start + index as f64 * interval_s,
            offset_hz: offsets_hz[index % offsets_hz.len()],
            cn0_dbhz: cn0s_dbhz[index % cn0s_dbhz.len()],
            channel: self.impairments.channel(),
        };
        let bursts: Vec<Emission> = (0..count).map(burst).collect();
        let end_s = bursts
            .iter()
            .map(|burst| burst.start_s + burst.waveform.duration_s())
            .fold(0.0, f64::max);
        let duration_s = self.duration.unwrap_or(end_s + TAIL_S);
        if duration_s < end_s - 1e-9 {
            tracing::warn!("--duration cuts off bursts, which go on until {end_s:.2} s");
        }
        let spur = |&offset_hz: &f64| Emission {
            waveform: Waveform::Spur,
            start_s: 0.0,
            offset_hz,
            cn0_dbhz: self.impairments.spur_cn0,
            channel: Channel::default(),
        };
        let mut scene = Scene::new(stream.rate_hz, duration_s, self.seed);
        scene.emissions = self
            .impairments
            .spur
            .iter()
            .map(spur)
            .chain(bursts)
            .collect();
        (scene.radio, scene.is_noiseless) = (self.impairments.radio(), self.impairments.no_noise);
        let at_once = count.min((1.0 / interval_s).ceil() as usize) + self.impairments.spur.len();
        let peak = scene
            .emissions
            .iter()
            .map(|emission| scene.amplitude(emission))
            .fold(0.0, f64::max)
            * at_once as f64;
        let peak = peak * self.impairments.channel().peak_gain();
        let unclipped = scene.noise_level * (HEADROOM / peak).min(1.0);
        scene.noise_level = self
            .impairments
            .noise_dbfs
            .map_or(unclipped, |dbfs| 10_f64.powf(dbfs / 20.0));
        if stream.format.bytes() == 1
            && scene.noise_level < 0.006
            && !scene.is_noiseless
            && !self.audio
        {
            tracing::warn!(
                "8-bit samples are too coarse for this C/N0, which will come out lower; use --format cs16"
            );
        }
        Ok(scene)
    }
}
