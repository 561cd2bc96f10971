//! `dump406 synth`: write a test recording.

mod companions;
mod fields;
mod files;
mod impairments;
mod messages;
mod transmission;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use dump406_dsp::synth::{Channel, Emission, Scene, Waveform};
use tracing::warn;

use super::{Outcome, within};
use crate::source::recording::describe_name;
use crate::source::{Layout, RawFormat, Stream, with_cure};
use crate::units::{mhz, parse_hz, parse_radio_hz};
use transmission::{Burst, Transmission};

const DEFAULT_IQ_RATE_HZ: f64 = 250e3;
/// The lowest sample rate at which a second-generation burst is written.
const MIN_SGB_RATE_HZ: f64 = 60e3;
/// A signal's usual channel is used if it lies within this share of the Nyquist frequency.
const USABLE_BAND_SHARE: f64 = 0.8;
/// What the default C/N0 is raised by for audio, whose demodulator needs a stronger signal.
const AUDIO_MARGIN_DB: f64 = 10.0;
/// Silence after the last burst.
const TAIL_S: f64 = 0.25;
/// A `--duration` that falls short by less than this does so only by rounding.
const ROUNDING_S: f64 = 1e-9;
/// Unless the user sets the noise level, it is lowered to keep the signals below this share of full
/// scale.
const HEADROOM: f64 = 0.7;
/// A share of full scale, a little under one 8-bit step. Quantisation noise adds much to weaker
/// noise.
const MIN_8_BIT_NOISE_LEVEL: f64 = 0.006;
const MAX_BURSTS: usize = 100_000;
/// The longest time that a flag may give: nearly four months.
const MAX_TIME_S: f64 = 1e7;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    messages: messages::Flags,
    /// Where to write: NAME.sigmf-meta, NAME.wav, a raw file such as NAME.cu8, or - for standard
    /// output
    #[arg(short, long, value_name = "FILE", help_heading = "Recording")]
    output: PathBuf,
    /// Overwrite it if it exists
    #[arg(long, help_heading = "Recording")]
    force: bool,
    /// The type of samples [default: from the file's name, else cs16]
    #[arg(
        long,
        ignore_case = true,
        value_parser = super::values::raw_format(),
        help_heading = "Recording"
    )]
    format: Option<RawFormat>,
    /// Samples a second [default: from the file's name, else 250k; for audio 24k, or 48k for AIS]
    #[arg(long, value_parser = parse_hz, value_name = "HZ", help_heading = "Recording")]
    rate: Option<f64>,
    /// The frequency at the centre [default: from the file's name, else 406.05M, or one that suits
    /// --signal]
    #[arg(
        long,
        alias = "centre",
        value_parser = parse_radio_hz,
        value_name = "HZ",
        help_heading = "Recording"
    )]
    center: Option<f64>,
    /// Write a receiver's audio instead of IQ: an FM discriminator's, or AM for a homer
    #[arg(long, help_heading = "Recording")]
    audio: bool,
    /// The length [default: just past the last burst]
    #[arg(
        long,
        value_parser = within(0.0, MAX_TIME_S),
        value_name = "SECONDS",
        help_heading = "Recording"
    )]
    duration: Option<f64>,
    /// The same seed gives the same recording
    #[arg(long, default_value_t = 1, help_heading = "Recording")]
    seed: u64,
    /// The carrier, from the centre. A list is used in turn [default: 406.037 MHz, or 406.05 for
    /// the second generation, or the channel of --signal, if covered; else 0]
    #[arg(
        long,
        value_parser = parse_hz,
        value_name = "HZ",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Bursts"
    )]
    offset: Vec<f64>,
    /// The same as radio frequencies
    #[arg(
        long,
        value_parser = parse_radio_hz,
        value_name = "HZ",
        value_delimiter = ',',
        conflicts_with = "offset",
        help_heading = "Bursts"
    )]
    frequency: Vec<f64>,
    /// Signal power over noise density. A list is used in turn [default: 50; 10 more for audio, and
    /// for --signal]
    #[arg(
        long,
        value_parser = within(0.0, 140.0),
        value_name = "DB-HZ",
        value_delimiter = ',',
        help_heading = "Bursts"
    )]
    cn0: Vec<f64>,
    /// When the first burst starts
    #[arg(
        long,
        default_value_t = 0.25,
        value_parser = within(0.0, MAX_TIME_S),
        value_name = "SECONDS",
        help_heading = "Bursts"
    )]
    start: f64,
    /// From one burst's start to the next [default: 1.25; 2 for AIS; 5 after a homer's end]
    #[arg(long, value_parser = within(0.0, MAX_TIME_S), value_name = "SECONDS", help_heading = "Bursts")]
    interval: Option<f64>,
    /// How many times the messages are sent
    #[arg(long, default_value_t = 1, value_name = "N", help_heading = "Bursts")]
    repeat: usize,
    #[command(flatten)]
    impairments: impairments::Flags,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let stream = args.stream()?;
    let centre_hz = stream.centre_hz.unwrap_or(0.0);
    let transmission = args.messages.build(&args.impairments, centre_hz)?;
    let scene = args.scene(&stream, &transmission)?;
    files::write(&scene, &stream, &args.output, args.force)?;
    Ok(Outcome::Done)
}

impl Args {
    /// The recording's format: by the flags, then the file's name, then the signal.
    fn stream(&self) -> Result<Stream> {
        let named = describe_name(&self.output);
        let defaults = self.messages.defaults();
        let (layout, default_rate_hz) = if self.audio {
            (Layout::Audio(1), defaults.audio_rate_hz)
        } else {
            (Layout::Iq, DEFAULT_IQ_RATE_HZ)
        };
        let format = self.format.map(Into::into).or(named.format);
        let stream = Stream {
            format: format.unwrap_or(RawFormat::Cs16.into()),
            layout,
            rate_hz: self.rate.or(named.rate_hz).unwrap_or(default_rate_hz),
            centre_hz: self.center.or(named.centre_hz).or(Some(defaults.centre_hz)),
            offset_s: 0.0,
            start: None,
        };
        stream.check_rate().map_err(with_cure)?;
        Ok(stream)
    }

    /// The carriers' offsets from the centre, to be used in turn.
    fn offsets_hz(&self, stream: &Stream, bursts: &[Burst]) -> Result<Vec<f64>> {
        let centre_hz = stream.centre_hz.unwrap_or(0.0);
        let nyquist_hz = stream.rate_hz / 2.0;
        let mut given_hz: Vec<f64> = self.frequency.iter().map(|hz| hz - centre_hz).collect();
        given_hz.extend(&self.offset);
        for offset_hz in given_hz.iter().chain(&self.impairments.spur) {
            ensure!(
                offset_hz.abs() < nyquist_hz,
                "{} lies outside the recording, which reaches {} kHz either side of {}; \
                 change --rate or --center",
                mhz(centre_hz + offset_hz),
                nyquist_hz / 1e3,
                mhz(centre_hz)
            );
        }
        let is_sgb = |burst: &Burst| matches!(burst.waveform, Waveform::Sgb(..));
        let fits_sgb = stream.rate_hz >= MIN_SGB_RATE_HZ && !self.audio;
        ensure!(
            fits_sgb || !bursts.iter().any(is_sgb),
            "a second-generation burst needs IQ at 60 kS/s or more"
        );
        if !given_hz.is_empty() {
            return Ok(given_hz);
        }
        let usual_offset_hz = |burst: &Burst| {
            let offset_hz = burst.channel_hz - centre_hz;
            let is_covered = offset_hz.abs() < USABLE_BAND_SHARE * nyquist_hz;
            if is_covered && !self.audio {
                offset_hz
            } else {
                0.0
            }
        };
        Ok(bursts.iter().map(usual_offset_hz).collect())
    }

    /// The bursts' strengths, to be used in turn.
    fn cn0s_dbhz(&self) -> Vec<f64> {
        if !self.cn0.is_empty() {
            return self.cn0.clone();
        }
        let margin_db = if self.audio { AUDIO_MARGIN_DB } else { 0.0 };
        vec![self.messages.defaults().cn0_dbhz + margin_db]
    }

    /// Every repeat of every burst, with its time, frequency and strength.
    fn schedule(
        &self,
        stream: &Stream,
        bursts: &[Burst],
        interval_s: f64,
    ) -> Result<Vec<Emission>> {
        let count = bursts.len().saturating_mul(self.repeat);
        ensure!(
            count <= MAX_BURSTS,
            "a recording may have at most {MAX_BURSTS} bursts; lower --repeat"
        );
        ensure!(
            count > 0 || self.duration.is_some(),
            "give a message in hex or by --protocol, or --signal, or --duration for noise alone"
        );
        let offsets_hz = self.offsets_hz(stream, bursts)?;
        let cn0s_dbhz = self.cn0s_dbhz();
        let emission = |index: usize| Emission {
            waveform: bursts[index % bursts.len()].waveform.clone(),
            start_s: self.start + index as f64 * interval_s,
            offset_hz: offsets_hz[index % offsets_hz.len()],
            cn0_dbhz: cn0s_dbhz[index % cn0s_dbhz.len()],
            channel: self.impairments.channel(),
        };
        Ok((0..count).map(emission).collect())
    }

    fn spurs(&self) -> Vec<Emission> {
        let spur = |&offset_hz: &f64| Emission {
            waveform: Waveform::Spur,
            start_s: 0.0,
            offset_hz,
            cn0_dbhz: self.impairments.spur_cn0,
            channel: Channel::default(),
        };
        self.impairments.spur.iter().map(spur).collect()
    }

    fn duration_s(&self, bursts: &[Emission]) -> f64 {
        let end_s = bursts
            .iter()
            .map(|burst| burst.start_s + burst.waveform.duration_s())
            .fold(0.0, f64::max);
        let duration_s = self.duration.unwrap_or(end_s + TAIL_S);
        if duration_s < end_s - ROUNDING_S {
            warn!("--duration cuts off bursts, which go on until {end_s:.2} s");
        }
        duration_s
    }

    /// The noise as a share of full scale, when up to `simultaneous` emissions add up.
    fn noise_level(&self, scene: &Scene, simultaneous: usize) -> f64 {
        if let Some(dbfs) = self.impairments.noise_dbfs {
            return 10_f64.powf(dbfs / 20.0);
        }
        let strongest = scene
            .emissions
            .iter()
            .map(|emission| scene.amplitude(emission))
            .fold(0.0, f64::max);
        let peak = strongest * simultaneous as f64 * self.impairments.channel().peak_gain();
        scene.noise_level * (HEADROOM / peak).min(1.0)
    }

    fn scene(&self, stream: &Stream, transmission: &Transmission) -> Result<Scene> {
        let interval_s = self.interval.unwrap_or(transmission.interval_s);
        let bursts = self.schedule(stream, &transmission.bursts, interval_s)?;
        let spurs = self.spurs();
        // Bursts that start within a second of each other are taken to overlap.
        let bursts_per_s = (1.0 / interval_s).ceil() as usize;
        let simultaneous = bursts.len().min(bursts_per_s) + spurs.len();

        let mut scene = Scene::new(stream.rate_hz, self.duration_s(&bursts), self.seed);
        scene.emissions = spurs.into_iter().chain(bursts).collect();
        scene.radio = self.impairments.radio();
        scene.is_noiseless = self.impairments.no_noise;
        scene.noise_level = self.noise_level(&scene, simultaneous);

        let is_8_bit_iq = stream.format.bytes() == 1 && !self.audio;
        if is_8_bit_iq && !scene.is_noiseless && scene.noise_level < MIN_8_BIT_NOISE_LEVEL {
            warn!(
                "8-bit samples are too coarse for this C/N0, which will come out lower; \
                 use --format cs16"
            );
        }
        Ok(scene)
    }
}
