//! Writes a scene in the container that the file's name asks for, marked as synthetic where it can be.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use dump406_dsp::Complex32;
use serde_json::json;

use crate::source::recording::{describe_name, extension, sigmf, wav};
use crate::source::{Layout, Stream};
use dump406_dsp::synth::{Scene, Waveform};

pub fn write(scene: &Scene, stream: &Stream, path: &Path, force: bool) -> Result<()> {
    let samples = |out: &mut dyn Write| write_samples(scene, stream, out);
    if path == "-" {
        ensure!(
            !io::stdout().is_terminal(),
            "samples are no use on a terminal; pipe them, or name a file after -o"
        );
        return Ok(samples(&mut io::stdout().lock())?);
    }
    let create = |path: &Path| crate::cli::create(path, force);
    let named = describe_name(path);
    let written = match extension(path).as_str() {
        sigmf::META | sigmf::DATA => {
            ensure!(
                stream.layout == Layout::Iq,
                "SigMF is for IQ; write audio to a .wav file"
            );
            let (meta_path, data_path) = (
                path.with_extension(sigmf::META),
                path.with_extension(sigmf::DATA),
            );
            ensure!(
                force || !data_path.exists(),
                "{} exists; give --force to overwrite it",
                data_path.display()
            );
            writeln!(create(&meta_path)?, "{:#}", metadata(scene, stream))
                .and(samples(&mut create(&data_path)?))
        }
        "sigmf" | "sdriq" => bail!(
            "that container is read but not written; name the file NAME.{}",
            sigmf::META
        ),
        "wav" => {
            ensure!(
                stream.rate_hz.fract() == 0.0,
                "a WAV file's rate is a whole number"
            );
            let channels = if stream.layout == Layout::Iq { 2 } else { 1 };
            let header = wav::header(
                stream.format,
                channels,
                stream.rate_hz as u32,
                scene.samples(),
            )?;
            let mut file = create(path)?;
            file.write_all(&header).and_then(|()| samples(&mut file))
        }
        _ => {
            ensure!(
                named.format.is_none_or(|format| format == stream.format)
                    && named
                        .rate_hz
                        .is_none_or(|rate_hz| rate_hz == stream.rate_hz)
                    && named
                        .centre_hz
                        .is_none_or(|centre_hz| Some(centre_hz) == stream.centre_hz),
                "the file's name gives another format, rate or centre than the flags, so it would be misread; rename it"
            );
            samples(&mut create(path)?)
        }
    };
    written.with_context(|| format!("cannot write {}", path.display()))
}

fn write_samples(scene: &Scene, stream: &Stream, out: &mut dyn Write) -> io::Result<()> {
    let (mut values, mut bytes, mut last) = (Vec::new(), Vec::new(), Complex32::ONE);
    let is_am = scene
        .emissions
        .iter()
        .any(|emission| matches!(emission.waveform, Waveform::Homer(_)));
    let mut mean = 0.0;
    scene.render(|block| {
        values.clear();
        bytes.clear();
        for &sample in block {
            match stream.layout {
                Layout::Iq => values.extend([sample.re, sample.im]),
                // An envelope detector, and the capacitor after it.
                Layout::Audio(_) if is_am => {
                    mean += (sample.norm() - mean) * (200.0 / scene.rate_hz) as f32;
                    values.push(sample.norm() - mean);
                }
                // A discriminator, whose full scale is half the sample rate.
                Layout::Audio(_) => {
                    values.push((sample * last.conj()).arg() / std::f32::consts::PI)
                }
            }
            last = sample;
        }
        stream.format.encode(&values, &mut bytes);
        out.write_all(&bytes)
    })?;
    out.flush()
}

fn metadata(scene: &Scene, stream: &Stream) -> serde_json::Value {
    let bursts = scene
        .emissions
        .iter()
        .filter(|e| !matches!(e.waveform, Waveform::Spur) && e.start_s < scene.duration_s);
    let annotations: Vec<_> = bursts
        .map(|burst| {
            let duration_s = burst.waveform.duration_s().min(scene.duration_s - burst.start_s);
            json!({
                "core:sample_start": (burst.start_s * scene.rate_hz) as u64,
                "core:sample_count": (duration_s * scene.rate_hz) as u64,
                "core:label": "synthetic burst",
                "core:comment": format!("{:+} Hz from the centre, {} dB-Hz", burst.offset_hz, burst.cn0_dbhz),
            })
        })
        .collect();
    let description = format!(
        "Synthetic: made by dump406 synth from seed {}. No beacon sent this.",
        scene.seed
    );
    sigmf::metadata(stream, &description, &annotations)
}
