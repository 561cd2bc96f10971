//! SDRangel's `.sdriq`: a little-endian header of u32 rate, u64 centre, u64 timestamp, u32 sample
//! bits, u32 filler, and a CRC-32 of those 28 bytes.

use std::io::Read;

use anyhow::{Context, Result, ensure};
use dump406_dsp::format::{Encoding, Format};
use jiff::Timestamp;

use super::{Description, bytes_at};

pub const HEADER_BYTES: u64 = 32;
// Where each field starts in the header.
const RATE_AT: usize = 0;
const CENTRE_AT: usize = 4;
const TIMESTAMP_AT: usize = 12;
const SAMPLE_BITS_AT: usize = 20;
const CRC_AT: usize = 28;
/// Older versions count seconds and newer ones milliseconds. This is the year 5138 in one and 1973
/// in the other.
const MIN_MILLISECOND_TIMESTAMP: i64 = 100_000_000_000;

pub fn read_header(file: &mut impl Read, flags: Description) -> Result<Description> {
    let mut header = [0; HEADER_BYTES as usize];
    file.read_exact(&mut header)
        .context("it is too short for an SDRangel header")?;
    if crc32fast::hash(&header[..CRC_AT]) != u32::from_le_bytes(bytes_at(&header, CRC_AT)) {
        ensure!(
            flags.format.is_some() && flags.rate_hz.is_some(),
            "its SDRangel header is damaged; to read it anyway, give --format, --rate and --center"
        );
        return Ok(Description::default());
    }
    let timestamp = i64::from_le_bytes(bytes_at(&header, TIMESTAMP_AT));
    Ok(Description {
        // 24-bit samples are stored in 32 bits.
        format: match u32::from_le_bytes(bytes_at(&header, SAMPLE_BITS_AT)) {
            16 => Some(Format::little(Encoding::I16)),
            24 => Some(Format::little(Encoding::I32)),
            _ => None,
        },
        rate_hz: Some(u32::from_le_bytes(bytes_at(&header, RATE_AT)).into()),
        centre_hz: Some(u64::from_le_bytes(bytes_at(&header, CENTRE_AT)) as f64),
        start: match timestamp {
            ..=0 => None,
            1..MIN_MILLISECOND_TIMESTAMP => Timestamp::from_second(timestamp).ok(),
            _ => Timestamp::from_millisecond(timestamp).ok(),
        },
        is_audio: Some(false),
    })
}
