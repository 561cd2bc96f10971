//! Writes a scene in the container that the file's name asks for, marked as synthetic where it can
//! be.

use std::f32::consts::PI;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use dump406_dsp::Complex32;
use dump406_dsp::synth::{Emission, Scene, Waveform};
use serde_json::json;

use super::companions::is_amplitude_modulated;
use crate::cli::create;
use crate::source::recording::{describe_name, extension, sigmf, wav};
use crate::source::{Layout, Stream};

/// The corner of the DC blocker that follows the envelope detector: about 32 Hz.
const DC_BLOCKER_RAD_S: f64 = 200.0;

pub fn write(scene: &Scene, stream: &Stream, path: &Path, force: bool) -> Result<()> {
    let samples = |out: &mut dyn Write| write_samples(scene, stream, out);
    if path == "-" {
        ensure!(
            !io::stdout().is_terminal(),
            "samples are no use on a terminal; pipe them, or name a file after -o"
        );
        return Ok(samples(&mut io::stdout().lock())?);
    }
    let written = match extension(path).as_str() {
        sigmf::META | sigmf::DATA => {
            ensure!(
                stream.layout == Layout::Iq,
                "SigMF is for IQ; write audio to a .wav file"
            );
            let meta_path = path.with_extension(sigmf::META);
            let data_path = path.with_extension(sigmf::DATA);
            ensure!(
                force || !data_path.exists(),
                "{} exists; give --force to overwrite it",
                data_path.display()
            );
            let meta_written =
                writeln!(create(&meta_path, force)?, "{:#}", metadata(scene, stream));
            meta_written.and(samples(&mut create(&data_path, force)?))
        }
        "sigmf" | "sdriq" => bail!(
            "that container is read but not written; name the file NAME.{}",
            sigmf::META
        ),
        "wav" => {
            let header = wav_header(scene, stream)?;
            let mut file = create(path, force)?;
            file.write_all(&header).and_then(|()| samples(&mut file))
        }
        _ => {
            check_raw_name(path, stream)?;
            samples(&mut create(path, force)?)
        }
    };
    written.with_context(|| format!("cannot write {}", path.display()))
}

fn wav_header(scene: &Scene, stream: &Stream) -> Result<Vec<u8>> {
    ensure!(
        stream.rate_hz.fract() == 0.0,
        "a WAV file's rate is a whole number"
    );
    let channels = if stream.layout == Layout::Iq { 2 } else { 1 };
    wav::header(
        stream.format,
        channels,
        stream.rate_hz as u32,
        scene.samples(),
    )
}

/// A raw file is described by its name alone, so the name must not contradict the stream.
fn check_raw_name(path: &Path, stream: &Stream) -> Result<()> {
    let named = describe_name(path);
    let format_agrees = named.format.is_none_or(|format| format == stream.format);
    let rate_agrees = named.rate_hz.is_none_or(|hz| hz == stream.rate_hz);
    let centre_agrees = named.centre_hz.is_none() || named.centre_hz == stream.centre_hz;
    ensure!(
        format_agrees && rate_agrees && centre_agrees,
        "the file's name gives another format, rate or centre than the flags, so it would be \
         misread; rename it"
    );
    Ok(())
}

fn write_samples(scene: &Scene, stream: &Stream, out: &mut dyn Write) -> io::Result<()> {
    let is_am = scene
        .emissions
        .iter()
        .any(|emission| is_amplitude_modulated(&emission.waveform));
    let dc_blocker_gain = (DC_BLOCKER_RAD_S / scene.rate_hz) as f32;
    let mut mean_envelope = 0.0;
    let mut previous = Complex32::ONE;
    let mut values = Vec::new();
    let mut bytes = Vec::new();
    scene.render(|block| {
        values.clear();
        bytes.clear();
        for &sample in block {
            match stream.layout {
                Layout::Iq => values.extend([sample.re, sample.im]),
                // An envelope detector and a DC blocker.
                Layout::Audio(_) if is_am => {
                    mean_envelope += (sample.norm() - mean_envelope) * dc_blocker_gain;
                    values.push(sample.norm() - mean_envelope);
                }
                // An FM discriminator, whose full scale is half the sample rate.
                Layout::Audio(_) => values.push((sample * previous.conj()).arg() / PI),
            }
            previous = sample;
        }
        stream.format.encode(&values, &mut bytes);
        out.write_all(&bytes)
    })?;
    out.flush()
}

fn annotation(scene: &Scene, burst: &Emission) -> serde_json::Value {
    let remaining_s = scene.duration_s - burst.start_s;
    let duration_s = burst.waveform.duration_s().min(remaining_s);
    let comment = format!(
        "{:+} Hz from the centre, {} dB-Hz",
        burst.offset_hz, burst.cn0_dbhz
    );
    json!({
        "core:sample_start": (burst.start_s * scene.rate_hz) as u64,
        "core:sample_count": (duration_s * scene.rate_hz) as u64,
        "core:label": "synthetic burst",
        "core:comment": comment,
    })
}

fn metadata(scene: &Scene, stream: &Stream) -> serde_json::Value {
    let annotations: Vec<_> = scene
        .emissions
        .iter()
        .filter(|emission| !matches!(emission.waveform, Waveform::Spur))
        .filter(|burst| burst.start_s < scene.duration_s)
        .map(|burst| annotation(scene, burst))
        .collect();
    let description = format!(
        "Synthetic: made by dump406 synth from seed {}. No beacon sent this.",
        scene.seed
    );
    sigmf::metadata(stream, &description, &annotations)
}
