//! WAV and RF64, as recorders really write them: holding IQ or audio, with extra chunks, and with
//! sizes that a crash or the 4 GiB limit has made wrong.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use dump406_dsp::Complex32;
use dump406_dsp::format::{Encoding, Format};
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use tracing::warn;

use super::{Description, Part, Spans, bytes_at};
use crate::source::{Layout, Stream};

/// Everything before the samples must fit in this.
const MAX_HEADER_BYTES: u64 = 16 << 20;
const MAX_CHANNELS: usize = 8;
/// To tell IQ from stereo audio, this many stretches of this size are looked at.
const PROBES: u64 = 16;
const PROBE_BYTES: u64 = 48 * 1024;

/// Every size of stereo sample divides this, so a probe that starts on a multiple starts on a
/// sample.
const PROBE_ALIGNMENT_BYTES: u64 = 48;
/// Below this, two channels are I and Q. The circularity coefficient `|E[z²]| / E[|z|²]` is 0 for
/// ideal IQ and 1 for one channel of audio, and this is midway.
const MAX_IQ_CIRCULARITY: f32 = 0.5;
/// A faster file is taken not to come from a sound card.
const MAX_SOUND_CARD_HZ: f64 = 192e3;

/// "RIFF", the file's size and "WAVE".
pub const MAGIC_BYTES: usize = 12;
/// A chunk's name and size.
const CHUNK_HEADER_BYTES: usize = 8;
/// What the size after "RIFF" counts in a plain file, besides the samples.
const PLAIN_HEADER_BYTES: u32 = 36;
/// A writer that cannot seek back leaves a size near 2^31 or 2^32, which has all of these bits set.
const UNKNOWN_SIZE_BITS: u64 = 0x7FFF_0000;

// Format tags.
const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;

pub fn is_wav(magic: &[u8]) -> bool {
    matches!(magic.first_chunk::<4>(), Some(b"RIFF" | b"RF64" | b"BW64"))
        && magic.ends_with(b"WAVE")
}

#[derive(Debug, Default)]
struct Header {
    description: Description,
    channels: usize,
    data_start: u64,
    /// As the header has it, which may be wrong.
    data_bytes: u64,
}

fn read_header(reader: &mut impl Read) -> Result<Header> {
    const CUT_SHORT: &str = "its WAV header is cut short, so it holds no samples";
    reader
        .read_exact(&mut [0; MAGIC_BYTES])
        .context(CUT_SHORT)?;
    let mut header = Header {
        data_start: MAGIC_BYTES as u64,
        ..Header::default()
    };
    let mut rf64_data_bytes = None;
    loop {
        let mut chunk = [0; CHUNK_HEADER_BYTES];
        reader.read_exact(&mut chunk).context(CUT_SHORT)?;
        // A chunk of odd size should be followed by a pad byte, but some programs leave it out.
        if header.data_start % 2 == 1 && !chunk[0].is_ascii_alphabetic() {
            chunk.rotate_left(1);
            reader.read_exact(&mut chunk[7..]).context(CUT_SHORT)?;
            header.data_start += 1;
        }
        let size = chunk_size(&chunk);
        header.data_start += CHUNK_HEADER_BYTES as u64;
        if chunk.starts_with(b"data") {
            ensure!(
                header.channels > 0,
                "its WAV header is damaged: no format comes before the samples"
            );
            return Ok(Header {
                data_bytes: rf64_data_bytes.unwrap_or(size),
                ..header
            });
        }
        header.data_start += size;
        ensure!(
            header.data_start <= MAX_HEADER_BYTES,
            "its WAV header is damaged: it claims more than {} MiB before the samples",
            MAX_HEADER_BYTES >> 20
        );
        let mut body = vec![0; size as usize];
        reader.read_exact(&mut body).context(CUT_SHORT)?;
        match (&chunk[..4], body.len()) {
            (b"fmt ", 16..) => read_format(&body, &mut header)?,
            (b"ds64", 16..) => rf64_data_bytes = Some(u64::from_le_bytes(bytes_at(&body, 8))),
            (b"auxi", 36..) => read_auxi(&body, &mut header.description),
            _ => {}
        }
    }
}

fn chunk_size(chunk: &[u8; CHUNK_HEADER_BYTES]) -> u64 {
    u32::from_le_bytes(bytes_at(chunk, 4)).into()
}

/// The chunk that SDR recorders add: a start time and a stop time of 16 bytes each, then the centre
/// frequency.
fn read_auxi(body: &[u8], description: &mut Description) {
    let start = start_time(body);
    let is_undated = body[..16] == [0; 16];
    // Some programs put XML here instead, which never passes for a date.
    if start.is_some() || is_undated {
        let centre_hz = u32::from_le_bytes(bytes_at(body, 32));
        description.start = start;
        description.centre_hz = (centre_hz > 0).then_some(centre_hz.into());
    }
}

fn read_format(body: &[u8], header: &mut Header) -> Result<()> {
    let word = |offset| u16::from_le_bytes(bytes_at(body, offset));
    let tag = match word(0) {
        // The true tag then starts the subformat's GUID.
        EXTENSIBLE if body.len() >= 26 => word(24),
        tag => tag,
    };
    let channels = word(2);
    let rate_hz = u32::from_le_bytes(bytes_at(body, 4));
    let bits = word(14);
    let encoding = match (tag, bits.div_ceil(8)) {
        (PCM, 1) => Encoding::U8,
        (PCM, 2) => Encoding::I16,
        (PCM, 3) => Encoding::I24,
        (PCM, 4) => Encoding::I32,
        (FLOAT, 4) => Encoding::F32,
        (FLOAT, 8) => Encoding::F64,
        _ => bail!("WAV format {tag} with {bits} bits is not read; convert it to 16-bit PCM first"),
    };
    header.channels = channels.into();
    ensure!(
        (1..=MAX_CHANNELS).contains(&header.channels),
        "it has {channels} channels; 1 to {MAX_CHANNELS} are read"
    );
    header.description.format = Some(Format::little(encoding));
    header.description.rate_hz = Some(rate_hz.into());
    Ok(())
}

/// A Windows SYSTEMTIME: year, month, weekday, day, hour, minute, second, millisecond.
fn start_time(body: &[u8]) -> Option<Timestamp> {
    let word = |index: usize| i16::from_le_bytes(bytes_at(body, 2 * index));
    let [month, day, hour, minute, second] =
        [1, 3, 4, 5, 6].map(|index| i8::try_from(word(index)).unwrap_or(-1));
    let nanosecond = i32::from(word(7)).checked_mul(1_000_000)?;
    let civil = DateTime::new(word(0), month, day, hour, minute, second, nanosecond).ok()?;
    TimeZone::UTC.to_timestamp(civil).ok()
}

/// Where the samples really are.
fn data_span(file: &mut File, header: &Header) -> Result<Range<u64>> {
    let start = header.data_start;
    let file_end = file.metadata()?.len();
    let present = file_end.saturating_sub(start);
    let Some(excess) = present.checked_sub(header.data_bytes) else {
        if header.data_bytes & UNKNOWN_SIZE_BITS != UNKNOWN_SIZE_BITS {
            warn!(
                "truncated: the header promises {} bytes of samples, and {present} are there",
                header.data_bytes
            );
        }
        return Ok(start..file_end);
    };
    // A 32-bit size wraps every 4 GiB.
    let wrapped_bytes = excess >> 32 << 32;
    let end = start + header.data_bytes + wrapped_bytes;
    // The size is right if the file ends there, or if another chunk follows.
    let mut chunk = [0; CHUNK_HEADER_BYTES];
    file.seek(SeekFrom::Start(end + header.data_bytes % 2))?;
    let is_last = file.read_exact(&mut chunk).is_err();
    let is_named = chunk[..4]
        .iter()
        .all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte));
    if is_last || (is_named && chunk_size(&chunk) <= file_end - end) {
        return Ok(start..end);
    }
    warn!("the recorder did not finish its header; reading to the end of the file");
    Ok(start..file_end)
}

/// I and Q have equal power and no correlation. Stereo audio is on one channel, or much the same on
/// both.
fn looks_like_iq(format: Format, bytes: &[u8]) -> bool {
    let mut values = Vec::new();
    format.decode(bytes, &mut values);
    let samples: Vec<Complex32> = values
        .as_chunks()
        .0
        .iter()
        .map(|&[i, q]| Complex32::new(i, q))
        .collect();
    let is_circular_about = |centre: Complex32| {
        let squares = samples.iter().map(|sample| (sample - centre).powi(2));
        let pseudo_variance: Complex32 = squares.clone().sum();
        let variance: f32 = squares.map(Complex32::norm).sum();
        pseudo_variance.norm() < MAX_IQ_CIRCULARITY * variance
    };
    // The mean may be a radio's DC offset, which must go, or a carrier at 0 Hz, which must stay.
    let mean = samples.iter().sum::<Complex32>() / samples.len() as f32;
    is_circular_about(Complex32::ZERO) || is_circular_about(mean)
}

/// The stream, and whether it was taken for IQ but might be audio.
fn describe(
    header: &Header,
    flags: Description,
    named: Description,
    probe: &[u8],
) -> Result<(Stream, bool)> {
    let mut description = flags.or(header.description).or(named);
    if header.channels != 2 {
        ensure!(
            flags.is_audio != Some(false),
            "IQ needs two channels, and it has {}; leave out --iq",
            header.channels
        );
        description.is_audio = Some(true);
    }
    let is_guess = description.is_audio.is_none() && description.centre_hz.is_none();
    if description.is_audio.is_none() {
        description.is_audio = description
            .format
            .map(|format| !looks_like_iq(format, probe));
    }
    let stream = description.stream(header.channels)?;
    let might_be_audio =
        is_guess && stream.layout == Layout::Iq && stream.rate_hz <= MAX_SOUND_CARD_HZ;
    Ok((stream, might_be_audio))
}

/// Stretches of samples from all through `span`.
fn read_probes(mut file: &File, span: &Range<u64>) -> io::Result<Vec<u8>> {
    let spacing = (span.end - span.start) / PROBES;
    let stride = spacing
        .next_multiple_of(PROBE_ALIGNMENT_BYTES)
        .max(PROBE_BYTES);
    let mut probes = Vec::new();
    for start in (span.start..span.end).step_by(stride as usize) {
        let length = PROBE_BYTES.min(span.end - start);
        file.seek(SeekFrom::Start(start))?;
        file.take(length).read_to_end(&mut probes)?;
    }
    Ok(probes)
}

pub(super) fn open_file(mut file: File, flags: Description, named: Description) -> Result<Part> {
    let header = read_header(&mut io::BufReader::new(&file))?;
    let span = data_span(&mut file, &header)?;
    let probes = read_probes(&file, &span)?;
    let (stream, might_be_audio) = describe(&header, flags, named, &probes)?;
    Ok(Part {
        might_be_audio,
        ..Part::of_file(stream, Spans::one(file, span))
    })
}

/// A program that writes to a pipe cannot know the length, so the samples run to its end.
pub(super) fn open_pipe(mut pipe: Box<dyn Read + Send>, flags: Description) -> Result<Part> {
    let header = read_header(&mut pipe)?;
    let mut probe = Vec::new();
    if header.channels == 2 && flags.is_audio.is_none() {
        pipe.by_ref().take(PROBE_BYTES).read_to_end(&mut probe)?;
    }
    let (stream, _) = describe(&header, flags, Description::default(), &probe)?;
    Ok(Part::of_pipe(stream, Cursor::new(probe).chain(pipe)))
}

/// The header of a plain WAV file.
pub fn header(format: Format, channels: u16, rate_hz: u32, samples: u64) -> Result<Vec<u8>> {
    ensure!(
        format.encoding != Encoding::I8,
        "WAV has no signed 8-bit format; choose cu8, cs16 or cf32"
    );
    let tag = if format.encoding == Encoding::F32 {
        FLOAT
    } else {
        PCM
    };
    let sample_bytes = channels * format.bytes() as u16;
    let data_bytes = samples * u64::from(sample_bytes);
    let total = u32::try_from(data_bytes + u64::from(PLAIN_HEADER_BYTES))
        .context("WAV holds at most 4 GiB; write SigMF")?;
    let fields: [&[u8]; 12] = [
        b"RIFF",
        &total.to_le_bytes(),
        b"WAVEfmt ",
        &16_u32.to_le_bytes(),
        &tag.to_le_bytes(),
        &channels.to_le_bytes(),
        &rate_hz.to_le_bytes(),
        &(rate_hz * u32::from(sample_bytes)).to_le_bytes(),
        &sample_bytes.to_le_bytes(),
        &(8 * format.bytes() as u16).to_le_bytes(),
        b"data",
        &(total - PLAIN_HEADER_BYTES).to_le_bytes(),
    ];
    Ok(fields.concat())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn a_size_that_wrapped_past_4_gib_is_unwrapped() {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&header(Format::little(Encoding::I16), 2, 2_000_000, 1000).unwrap())
            .unwrap();
        file.set_len(44 + (1 << 32) + 4000).unwrap();
        file.rewind().unwrap();
        let header = read_header(&mut file).unwrap();
        assert_eq!(
            data_span(&mut file, &header).unwrap(),
            44..44 + (1 << 32) + 4000
        );
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn a_damaged_header_is_refused_or_usable(damage in prop::collection::vec((0..88_usize, any::<u8>()), 1..6)) {
            let mut bytes = header(Format::little(Encoding::I16), 2, 48_000, 100).unwrap();
            bytes.splice(36..36, [b"auxi".as_slice(), &36_u32.to_le_bytes(), &[1; 36]].concat());
            damage.into_iter().for_each(|(at, byte)| bytes[at] = byte);
            if let Ok(part) = open_pipe(Box::new(Cursor::new(bytes)), Description::default()) {
                prop_assert!(part.stream.check_rate().is_ok() && part.stream.sample_bytes() > 0);
            }
        }
    }
}
