//! Frequencies and rates as people write them.

use std::ops::RangeInclusive;

pub use dump406_receiver::host::{duration, mhz, round};

/// The radio frequencies that are believed: 100 kHz to 100 GHz.
const MIN_RADIO_HZ: f64 = 1e5;
pub const MAX_RADIO_HZ: f64 = 1e11;
/// A radio frequency below this was probably meant as megahertz.
const MAX_MEGAHERTZ_SLIP: f64 = 1e4;
/// About three centuries, which still fits a `Duration`.
const MAX_SECONDS: f64 = 1e10;

const HERTZ_UNITS: [&str; 3] = ["hz", "sps", "s/s"];
const PREFIXES: [(char, f64); 3] = [('k', 1e3), ('m', 1e6), ('g', 1e9)];
/// Each unit of time, in seconds.
const TIME_UNITS: [(&str, f64); 6] = [
    ("s", 1.0),
    ("min", 60.0),
    ("m", 60.0),
    ("h", 3600.0),
    ("d", 86_400.0),
    ("", 1.0),
];

/// Reads `2400000`, `2.4M`, `2400k`, `2.4e6`, `406.025MHz` or `2.4 MS/s`.
pub fn parse_hz(text: &str) -> Result<f64, String> {
    let lower = text.trim().to_lowercase();
    let bare = HERTZ_UNITS
        .iter()
        .find_map(|unit| lower.strip_suffix(unit))
        .unwrap_or(&lower);
    let (digits, scale) = PREFIXES
        .iter()
        .find_map(|&(prefix, scale)| Some((bare.strip_suffix(prefix)?, scale)))
        .unwrap_or((bare, 1.0));
    let number = digits.trim().parse::<f64>().ok();
    // Rounding to a microhertz makes 406.025M exactly 406025000.
    let hz = number.map(|number| (number * scale * 1e6).round() / 1e6);
    hz.filter(|hz| hz.is_finite())
        .ok_or("write a number such as 2400000, 2.4M or 406.025MHz".into())
}

/// A radio frequency. A small number is a slip for megahertz, and would silently mistune.
pub fn parse_radio_hz(text: &str) -> Result<f64, String> {
    match parse_hz(text)? {
        hz @ MIN_RADIO_HZ..=MAX_RADIO_HZ => Ok(hz),
        hz @ 1.0..MAX_MEGAHERTZ_SLIP => Err(format!("that is {hz} Hz; for megahertz write {hz}M")),
        _ => Err("a radio frequency lies between 100 kHz and 100 GHz".into()),
    }
}

/// `LOW-HIGH`, where either may be negative.
pub fn parse_band(text: &str) -> Result<RangeInclusive<f64>, String> {
    let ends = |(hyphen, _)| {
        let low_hz = parse_hz(&text[..hyphen]).ok()?;
        let high_hz = parse_hz(&text[hyphen + 1..]).ok()?;
        Some(low_hz..=high_hz)
    };
    let band = text
        .match_indices('-')
        .find_map(ends)
        .filter(|band| band.start() < band.end());
    band.ok_or("write the lower end, a hyphen and the upper end, such as 434.1M-434.3M".into())
}

/// Seconds, or a number with `s`, `m`, `min`, `h` or `d`.
pub fn parse_seconds(text: &str) -> Result<f64, String> {
    let seconds = TIME_UNITS.iter().find_map(|(unit, scale)| {
        let number: f64 = text.strip_suffix(unit)?.trim().parse().ok()?;
        Some(number * scale)
    });
    seconds
        .filter(|&seconds| seconds > 0.0 && seconds < MAX_SECONDS)
        .ok_or("write a time such as 90, 10m, 2h or 7d".into())
}

/// Bytes, or a number with `k`, `M` or `G` for powers of 1000.
pub fn parse_bytes(text: &str) -> Result<u64, String> {
    match parse_hz(text.trim_end_matches(['B', 'b'])) {
        Ok(bytes) if bytes >= 1.0 => Ok(bytes as u64),
        _ => Err("write a size such as 500M or 2G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_a_number() {
        for text in [
            "2400000", "2.4M", "2400k", "2.4e6", "2.4MHz", "2.4 MS/s", "2400ksps", "0.0024G",
        ] {
            assert_eq!(parse_hz(text), Ok(2.4e6), "{text}");
        }
        assert_eq!(parse_radio_hz("406.025MHz"), Ok(406_025_000.0));
        assert_eq!(parse_band("-20k--5e3"), Ok(-20e3..=-5e3));
    }

    #[test]
    fn what_is_no_number_is_refused() {
        for text in ["", "M", "nan", "inf", "1e999", "2,4M", "fast"] {
            assert!(parse_hz(text).is_err(), "{text}");
        }
        assert!(parse_radio_hz("406.025").unwrap_err().contains("406.025M"));
        assert!(parse_band("406.1M-406M").is_err());
    }
}
