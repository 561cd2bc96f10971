//! SigMF recordings: a `.sigmf-meta` beside a `.sigmf-data`, or any number of such pairs in a
//! `.sigmf` tar.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use dump406_dsp::format::{Encoding, Format};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;
use tracing::warn;

use super::{Description, Part, Spans, name};
use crate::source::Stream;
use crate::text::{self, printable};

pub const META: &str = "sigmf-meta";
pub const DATA: &str = "sigmf-data";
const MAX_META_BYTES: u64 = 8 << 20;
/// A capture that starts within this of where the one before ends continues it. Recorders stamp
/// captures with the computer's clock, and some with whole seconds only.
const MAX_TIME_STEP_S: f64 = 1.0;
/// It must also be tuned within this of the one before.
const MAX_CENTRE_STEP_HZ: f64 = 1.0;

const ENCODINGS: [(&str, Encoding); 8] = [
    ("u8", Encoding::U8),
    ("i8", Encoding::I8),
    ("u16", Encoding::U16),
    ("i16", Encoding::I16),
    ("u32", Encoding::U32),
    ("i32", Encoding::I32),
    ("f32", Encoding::F32),
    ("f64", Encoding::F64),
];

#[derive(Deserialize)]
struct Meta {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    rate_hz: Option<f64>,
    #[serde(rename = "core:num_channels")]
    channels: Option<u64>,
    #[serde(rename = "core:dataset")]
    dataset: Option<PathBuf>,
    #[serde(rename = "core:offset", default)]
    first_sample: u64,
    #[serde(rename = "core:trailing_bytes", default)]
    trailing_bytes: u64,
}

#[derive(Deserialize)]
struct Capture {
    #[serde(rename = "core:sample_start", default)]
    first_sample: u64,
    #[serde(rename = "core:frequency")]
    centre_hz: Option<f64>,
    #[serde(rename = "core:datetime")]
    start: Option<String>,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: u64,
}

/// What an empty list of captures stands for.
const WHOLE_RECORDING: &[Capture] = &[Capture {
    first_sample: 0,
    centre_hz: None,
    start: None,
    header_bytes: 0,
}];

impl Capture {
    fn description(&self) -> Description {
        Description {
            centre_hz: self.centre_hz,
            start: self.start.as_deref().and_then(parse_time),
            ..Description::default()
        }
    }
}

/// A capture, and where its samples are.
struct Segment<'a> {
    capture: &'a Capture,
    /// Counted from the first sample of the data.
    first_sample: u64,
    /// Its bytes in the file.
    span: Range<u64>,
}

/// The metadata file that a path stands for: either half of a pair, or their name without an
/// ending.
pub fn meta_path(path: &Path) -> Option<PathBuf> {
    match name::extension(path).as_str() {
        META => Some(path.into()),
        DATA => Some(path.with_extension(META)).filter(|meta| meta.exists()),
        _ => Some(path.with_added_extension(META)).filter(|meta| !path.exists() && meta.exists()),
    }
}

/// `None` if the path is not SigMF.
pub(super) fn open(path: &Path, flags: Description) -> Result<Option<Vec<Part>>> {
    if name::extension(path) == "sigmf" {
        return open_archive(path, flags).map(Some);
    }
    let Some(meta_path) = meta_path(path) else {
        let is_orphan = name::extension(path) == DATA && path.exists() && flags.format.is_none();
        ensure!(
            !is_orphan,
            "its .{META} file is missing; put it beside it, or give --format and --rate"
        );
        return Ok(None);
    };
    let meta = Meta::read(File::open(&meta_path).context("cannot open it")?)?;
    let data_path = meta.data_path(&meta_path);
    let file = File::open(&data_path)
        .with_context(|| format!("cannot open its samples, {}", data_path.display()))?;
    let bytes = file.metadata()?.len();
    let parts = meta.parts(&Arc::new(file), 0..bytes, flags, name::describe(path), 0.0)?;
    Ok(Some(parts))
}

/// What a tar archive holds.
#[derive(Default)]
struct Contents {
    /// Each member's name, and where it lies in the archive.
    members: Vec<(PathBuf, Range<u64>)>,
    metas: Vec<(PathBuf, Meta)>,
}

fn read_contents(file: &File) -> Result<Contents> {
    const NOT_TAR: &str = "it is not a SigMF archive (an uncompressed tar)";
    let mut contents = Contents::default();
    let mut archive = tar::Archive::new(file);
    for entry in archive.entries_with_seek().context(NOT_TAR)? {
        // After one good entry, an error is the end of a truncated archive.
        let Ok(entry) = entry else { break };
        let path = entry.path()?.into_owned();
        let start = entry.raw_file_position();
        let end = start.saturating_add(entry.size());
        contents.members.push((path.clone(), start..end));
        // macOS adds a hidden "._" twin of each file.
        let file_name = path.file_name().unwrap_or_default();
        let is_twin = file_name.as_encoded_bytes().starts_with(b"._");
        if name::extension(&path) == META && !is_twin {
            contents.metas.push((path, Meta::read(entry)?));
        }
    }
    ensure!(!contents.members.is_empty(), NOT_TAR);
    ensure!(
        !contents.metas.is_empty(),
        "the archive holds no .{META} file; if it is truncated, unpack it and give --format"
    );
    Ok(contents)
}

fn open_archive(path: &Path, flags: Description) -> Result<Vec<Part>> {
    let file = Arc::new(File::open(path).context("cannot open it")?);
    let Contents { members, metas } = read_contents(&file)?;
    let file_end = file.metadata()?.len();
    let mut parts: Vec<Part> = Vec::new();
    for (meta_path, meta) in metas {
        let data_path = meta.data_path(&meta_path);
        let Some((_, span)) = members.iter().find(|(path, _)| *path == data_path) else {
            bail!(
                "the archive lacks {}",
                printable(&data_path.to_string_lossy())
            );
        };
        if span.end > file_end {
            warn!("truncated: the archive ends within its samples");
        }
        let data = span.start..span.end.min(file_end);
        // Each recording starts where the one before ends.
        let offset_s = parts.last().map_or(0.0, |last| {
            last.stream.offset_s + last.stream.seconds(last.bytes.unwrap_or(0))
        });
        parts.extend(meta.parts(&file, data, flags, Description::default(), offset_s)?);
    }
    Ok(parts)
}

impl Meta {
    fn read(reader: impl Read) -> Result<Self> {
        const UNREADABLE: &str = "its SigMF metadata cannot be read";
        let text = text::read(reader, MAX_META_BYTES).context(UNREADABLE)?;
        serde_json::from_str(&text).context(UNREADABLE)
    }

    /// The standard keeps a named dataset in the metadata's own folder.
    fn data_path(&self, meta_path: &Path) -> PathBuf {
        match self.global.dataset.as_deref().and_then(Path::file_name) {
            Some(name) => meta_path.with_file_name(name),
            None => meta_path.with_extension(DATA),
        }
    }

    fn description(&self, flags: Description) -> Result<Description> {
        let datatype = &self.global.datatype;
        // Such as ci16_le: complex or real, the encoding, and the byte order.
        let (kind, rest) = datatype.split_at_checked(1).unwrap_or_default();
        let bare = rest.trim_end_matches("_le").trim_end_matches("_be");
        let encoding = ENCODINGS
            .iter()
            .find(|(name, _)| *name == bare && ["c", "r"].contains(&kind));
        let format = encoding.map(|&(_, encoding)| Format {
            encoding,
            big_endian: rest.ends_with("_be"),
        });
        ensure!(
            format.or(flags.format).is_some(),
            "\"{}\" is no SigMF datatype; give --format",
            printable(datatype)
        );
        ensure!(
            kind != "r" || flags.is_audio.is_some(),
            "it holds real samples, not IQ; if they are FM audio, give --audio"
        );
        ensure!(
            self.global.channels.unwrap_or(1) == 1,
            "it has several channels; only single-channel SigMF is read"
        );
        Ok(Description {
            format,
            rate_hz: self.global.rate_hz,
            ..Description::default()
        })
    }

    /// Each capture that the data reaches, with its place there.
    fn segments(&self, data: Range<u64>, sample_bytes: u64) -> Result<Vec<Segment<'_>>> {
        let captures = if self.captures.is_empty() {
            WHOLE_RECORDING
        } else {
            &self.captures
        };
        ensure!(
            captures.is_sorted_by_key(|capture| capture.first_sample),
            "its SigMF captures are out of order"
        );
        let data_end = data.end.saturating_sub(self.global.trailing_bytes);
        let origin = self.global.first_sample.min(captures[0].first_sample);
        // The bytes so far that are not samples.
        let mut skipped_bytes = data.start;
        let mut segments = Vec::new();
        for (index, capture) in captures.iter().enumerate() {
            skipped_bytes = skipped_bytes.saturating_add(capture.header_bytes);
            let first_byte = |capture: &Capture| {
                (capture.first_sample - origin)
                    .saturating_mul(sample_bytes)
                    .saturating_add(skipped_bytes)
            };
            let start = first_byte(capture);
            if start > data_end {
                ensure!(
                    index > 0,
                    "its SigMF metadata puts the first sample beyond the end of the data"
                );
                warn!("truncated: it ends before capture {}", index + 1);
                break;
            }
            let end = captures.get(index + 1).map_or(data_end, first_byte);
            segments.push(Segment {
                capture,
                first_sample: capture.first_sample - origin,
                span: start..end.min(data_end),
            });
        }
        Ok(segments)
    }

    /// One part for each run of captures that is unbroken in frequency and time.
    fn parts(
        &self,
        file: &Arc<File>,
        data: Range<u64>,
        flags: Description,
        named: Description,
        offset_s: f64,
    ) -> Result<Vec<Part>> {
        let global = flags.or(self.description(flags)?);
        let sample_bytes = global.or(named).stream(1)?.sample_bytes() as u64;
        // A time in the name is that of the first capture only.
        let named_undated = Description {
            start: None,
            ..named
        };
        let mut runs: Vec<(Stream, Spans)> = Vec::new();
        for segment in self.segments(data, sample_bytes)? {
            let expected = runs.last().map(|(stream, spans)| sequel(stream, spans));
            let mut stream = global
                .or(segment.capture.description())
                .or(expected.unwrap_or(named))
                .or(named_undated)
                .stream(1)?;
            stream.offset_s = offset_s + segment.first_sample as f64 / stream.rate_hz;
            let continues = expected.is_some_and(|expected| is_as_expected(&stream, expected));
            match runs.last_mut() {
                Some((_, spans)) if continues => spans.push(segment.span),
                _ => runs.push((stream, Spans::one(file.clone(), segment.span))),
            }
        }
        let parts = runs
            .into_iter()
            .map(|(stream, spans)| Part::of_file(stream, spans));
        Ok(parts.collect())
    }
}

/// The centre and the start of a capture that would continue a run.
fn sequel(stream: &Stream, spans: &Spans) -> Description {
    Description {
        centre_hz: stream.centre_hz,
        start: stream.time_at(stream.seconds(spans.len())),
        ..Description::default()
    }
}

fn is_as_expected(stream: &Stream, expected: Description) -> bool {
    let centre_step_hz = stream.centre_hz.unwrap_or(0.0) - expected.centre_hz.unwrap_or(0.0);
    let time_step_s = match (stream.start, expected.start) {
        (Some(start), Some(expected)) => start.duration_since(expected).as_secs_f64(),
        _ => 0.0,
    };
    centre_step_hz.abs() < MAX_CENTRE_STEP_HZ && time_step_s.abs() < MAX_TIME_STEP_S
}

/// SigMF times are UTC, though some writers leave out the Z.
fn parse_time(text: &str) -> Option<Timestamp> {
    let time = text.parse().or_else(|_| format!("{text}Z").parse()).ok();
    if time.is_none() {
        warn!(
            "\"{}\" is not a time, so records will have none",
            printable(text)
        );
    }
    time
}

/// The metadata for a recording of one stream.
pub fn metadata(
    stream: &Stream,
    description: &str,
    annotations: &[serde_json::Value],
) -> serde_json::Value {
    let name = ENCODINGS
        .iter()
        .find(|(_, encoding)| *encoding == stream.format.encoding)
        .map_or("", |entry| entry.0);
    let order = if stream.format.bytes() == 1 {
        ""
    } else if stream.format.big_endian {
        "_be"
    } else {
        "_le"
    };
    let mut capture = json!({ "core:sample_start": 0 });
    if let Some(centre_hz) = stream.centre_hz {
        capture["core:frequency"] = centre_hz.into();
    }
    if let Some(start) = stream.start {
        capture["core:datetime"] = format!("{start:.6}").into();
    }
    json!({
        "global": {
            "core:datatype": format!("c{name}{order}"),
            "core:sample_rate": stream.rate_hz,
            "core:version": "1.2.0",
            "core:recorder": "dump406",
            "core:description": description,
        },
        "captures": [capture],
        "annotations": annotations,
    })
}
