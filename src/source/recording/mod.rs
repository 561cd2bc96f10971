//! Recordings and standard input. What a recording holds is learnt from the user's flags, then its
//! header or sidecar, then its name.

mod name;
mod player;
mod portapack;
mod sdriq;
pub mod sigmf;
mod spans;
pub mod wav;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use dump406_dsp::format::{Encoding, Format};
use jiff::Timestamp;

use super::{Layout, Source, Stream, with_cure};
use crate::units::MAX_RADIO_HZ;
use spans::Spans;

pub use name::{describe as describe_name, extension};

/// What the flags, a header or a name say about a recording.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Description {
    pub format: Option<Format>,
    pub rate_hz: Option<f64>,
    pub centre_hz: Option<f64>,
    pub start: Option<Timestamp>,
    pub is_audio: Option<bool>,
}

impl Description {
    /// Fills the gaps from a description that ranks lower.
    fn or(self, other: Self) -> Self {
        Self {
            format: self.format.or(other.format),
            rate_hz: self.rate_hz.or(other.rate_hz),
            centre_hz: self.centre_hz.or(other.centre_hz),
            start: self.start.or(other.start),
            is_audio: self.is_audio.or(other.is_audio),
        }
    }

    /// The stream described. If it is audio, it has this many channels.
    fn stream(self, channels: usize) -> Result<Stream> {
        let is_audio = self.is_audio == Some(true);
        // rtl_fm writes 16-bit audio.
        let format = self
            .format
            .or(is_audio.then_some(Format::little(Encoding::I16)));
        let (format, rate_hz) = match (format, self.rate_hz) {
            (Some(format), Some(rate_hz)) => (format, rate_hz),
            (Some(_), None) => {
                bail!("the sample rate is unknown; give it with --rate, such as --rate 250k")
            }
            (None, Some(_)) => bail!(
                "the sample format is unknown; give --format cu8, cs8, cs16 or cf32, or --audio"
            ),
            (None, None) => bail!(
                "the sample format and rate are unknown; \
                 give --format (cu8, cs8, cs16 or cf32) and --rate, \
                 or --audio and --rate for an FM receiver's output"
            ),
        };
        // Recorders write 0 for a frequency that they do not know.
        let centre_hz = self.centre_hz.filter(|&hz| hz != 0.0 && !is_audio);
        ensure!(
            centre_hz.is_none_or(|hz| (0.0..=MAX_RADIO_HZ).contains(&hz)),
            "its centre frequency is absurd; give the true one with --center"
        );
        let layout = if is_audio {
            Layout::Audio(channels)
        } else {
            Layout::Iq
        };
        let stream = Stream {
            format,
            layout,
            rate_hz,
            centre_hz,
            offset_s: 0.0,
            start: self.start,
        };
        stream.check_rate().map_err(with_cure)?;
        Ok(stream)
    }
}

/// An unbroken run of samples, ready to be read.
struct Part {
    stream: Stream,
    reader: Box<dyn Read + Send>,
    /// Unknown for a pipe.
    bytes: Option<u64>,
    /// It was taken for IQ on the look of its samples alone.
    might_be_audio: bool,
}

impl Part {
    fn of_file(stream: Stream, spans: Spans) -> Self {
        Self {
            stream,
            bytes: Some(spans.len()),
            reader: Box::new(spans),
            might_be_audio: false,
        }
    }

    fn of_pipe(stream: Stream, pipe: impl Read + Send + 'static) -> Self {
        Self {
            stream,
            bytes: None,
            reader: Box::new(pipe),
            might_be_audio: false,
        }
    }
}

/// An opened recording or pipe.
pub struct Recording {
    parts: Vec<Part>,
}

impl Recording {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path, flags: Description) -> Result<Self> {
        let parts = if path == "-" {
            vec![open_pipe(Box::new(io::stdin()), flags)?]
        } else if let Some(parts) = sigmf::open(path, flags)? {
            parts
        } else {
            vec![open_file(path, flags)?]
        };
        Ok(Self { parts })
    }

    /// Unknown for a pipe.
    pub fn duration_s(&self) -> Option<f64> {
        self.parts
            .iter()
            .map(|part| Some(part.stream.seconds(part.bytes?)))
            .sum()
    }

    /// Whether it was only guessed to be IQ, as two unrelated channels of audio would be.
    pub fn might_be_audio(&self) -> bool {
        self.parts.iter().any(|part| part.might_be_audio)
    }

    /// A pipe gets a thread, and a file is read as the receiver asks. Neither loses a sample.
    pub fn play(mut self) -> Box<dyn Source> {
        match self.parts.pop_if(|part| part.bytes.is_none()) {
            Some(pipe) => Box::new(player::play_pipe(pipe)),
            None => Box::new(player::FilePlayer::new(self.parts)),
        }
    }
}

/// The file that describes a recording of two files, given either of them.
pub fn sidecar_path(path: &Path) -> Option<PathBuf> {
    sigmf::meta_path(path).or_else(|| portapack::sidecar_beside(path))
}

/// The first bytes, which may mark a container.
fn read_magic(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut magic = Vec::new();
    reader
        .take(wav::MAGIC_BYTES as u64)
        .read_to_end(&mut magic)?;
    Ok(magic)
}

fn open_pipe(mut pipe: Box<dyn Read + Send>, flags: Description) -> Result<Part> {
    let magic = read_magic(&mut pipe)?;
    let is_wav = wav::is_wav(&magic);
    let reader = Box::new(Cursor::new(magic).chain(pipe));
    if is_wav {
        wav::open_pipe(reader, flags)
    } else {
        Ok(Part::of_pipe(flags.stream(1)?, reader))
    }
}

fn open_file(path: &Path, flags: Description) -> Result<Part> {
    let mut file = File::open(path).context("cannot open it")?;
    let metadata = file.metadata()?;
    let named = name::describe(path);
    ensure!(
        !metadata.is_dir(),
        "it is a folder; name the recordings in it"
    );
    if !metadata.is_file() {
        return open_pipe(Box::new(file), flags.or(named));
    }
    let magic = read_magic(&mut file)?;
    file.rewind()?;
    if wav::is_wav(&magic) {
        return wav::open_file(file, flags, named);
    }
    let (header, header_bytes) = match name::extension(path).as_str() {
        "sdriq" => (sdriq::read_header(&mut file, flags)?, sdriq::HEADER_BYTES),
        "c8" | "c16" => (portapack::read_sidecar(path, flags)?, 0),
        "txt" if let Some(samples) = portapack::samples_beside(path) => {
            return open_file(&samples, flags);
        }
        "wav" if flags.format.is_none() => {
            bail!("it has no WAV header; if it is raw samples, give --format and --rate")
        }
        "mp3" | "flac" | "ogg" | "opus" | "m4a" | "aac" => {
            bail!("compressed audio is not read; convert it to WAV first")
        }
        "gz" | "xz" | "zst" | "bz2" | "zip" | "7z" => bail!("it is compressed; unpack it first"),
        _ => (Description::default(), 0),
    };
    let stream = flags.or(header).or(named).stream(1)?;
    let samples = Spans::one(file, header_bytes..metadata.len());
    Ok(Part::of_file(stream, samples))
}

/// `N` bytes of a header that is known to have them.
fn bytes_at<const N: usize>(header: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|i| header[offset + i])
}
