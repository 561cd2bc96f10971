//! What recording programs write into their file names. `docs/input.md` has an example of each.

use std::path::Path;

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use super::Description;
use crate::source::RawFormat;
use crate::units::parse_hz;

/// A number in a name is a sample rate up to this, which is the highest that is read, and a centre
/// frequency above it. So "5m" is no centre: it is more likely minutes or metres.
const MAX_RATE_HZ: f64 = 20e6;

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

fn format(word: &str) -> Option<RawFormat> {
    Some(match word {
        "cu8" | "data" | "complex16u" => RawFormat::Cu8,
        "cs8" | "c8" | "complex16s" => RawFormat::Cs8,
        "cs16" | "c16" => RawFormat::Cs16,
        "cf32" | "cfile" | "complex" => RawFormat::Cf32,
        _ => return None,
    })
}

fn utc(date: &str, time: &str) -> Option<Timestamp> {
    let civil = DateTime::strptime("%Y%m%d %H%M%S", format!("{date} {time}")).ok()?;
    TimeZone::UTC.to_timestamp(civil).ok()
}

pub fn describe(path: &Path) -> Description {
    let stem = path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let words: Vec<&str> = stem.split(['_', '-', ' ']).collect();
    if let ["gqrx", date, time, centre, rate, "fc", ..] = words[..] {
        return Description {
            format: Some(RawFormat::Cf32.into()),
            rate_hz: parse_hz(rate).ok(),
            centre_hz: parse_hz(centre).ok(),
            start: utc(date, time),
            is_audio: Some(false),
        };
    }
    let extension = extension(path);
    let format = format(&extension).or_else(|| named_format(&words));
    Description {
        format: format.map(Into::into),
        rate_hz: rate_hz(&words),
        centre_hz: centre_hz(&words),
        start: start(&words),
        is_audio: if extension == "wav" {
            is_audio(&words)
        } else {
            None
        },
    }
}

/// Only the short names, such as cs16, count among the words: "data" or "complex" may mean
/// anything.
fn named_format(words: &[&str]) -> Option<RawFormat> {
    let is_short_name = |word: &str| word.starts_with('c') && word.len() <= "cs16".len();
    words
        .iter()
        .copied()
        .filter(|word| is_short_name(word))
        .find_map(format)
}

/// The numbers that end in one of `units`, in order.
fn numbers_hz(words: &[&str], units: &[&str]) -> Vec<f64> {
    let has_unit = |word: &str| units.iter().any(|unit| word.ends_with(unit));
    let is_doubtful = |index: usize| index > 0 && may_be_fraction(words[index - 1], words[index]);
    (0..words.len())
        .filter(|&index| has_unit(words[index]) && !is_doubtful(index))
        .filter_map(|index| parse_hz(words[index]).ok())
        .collect()
}

/// In 406_050MHz the underscore may be a decimal point, so neither reading is safe.
fn may_be_fraction(previous: &str, word: &str) -> bool {
    let follows_three_digits =
        previous.len() == 3 && previous.bytes().all(|byte| byte.is_ascii_digit());
    let unit = word.trim_start_matches(|c: char| c.is_ascii_digit());
    follows_three_digits && unit.starts_with('m')
}

fn rate_hz(words: &[&str]) -> Option<f64> {
    let in_kilohertz = || {
        numbers_hz(words, &["k"])
            .into_iter()
            .rfind(|&hz| hz <= MAX_RATE_HZ)
    };
    numbers_hz(words, &["sps"]).pop().or_else(in_kilohertz)
}

/// The largest frequency. A smaller one beside it is a bandwidth or a rate.
fn centre_hz(words: &[&str]) -> Option<f64> {
    numbers_hz(words, &["k", "m", "hz"])
        .into_iter()
        .filter(|&hz| hz > MAX_RATE_HZ)
        .reduce(f64::max)
}

/// Only a Z, or gqrx's habit, makes a time UTC. Others may be local, and are no use.
fn start(words: &[&str]) -> Option<Timestamp> {
    match words {
        ["gqrx", date, time, ..] => utc(date, time),
        _ => words
            .windows(2)
            .find_map(|pair| utc(pair[0], pair[1].strip_suffix('z')?)),
    }
}

/// What a WAV file holds, by the words that recorders put in its name.
fn is_audio(words: &[&str]) -> Option<bool> {
    let has = |word: &str| words.contains(&word);
    if has("iq") || has("baseband") || (words[0] == "hdsdr" && has("rf")) {
        Some(false)
    } else if has("af") || has("audio") {
        Some(true)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn each_program_s_names() {
        let noon = "2026-01-01T12:00:00Z".parse().ok();
        let centre = Some(406.1e6);
        let rate = Some(250e3);
        for (name, format, rate_hz, centre_hz, start, is_audio) in [
            (
                "g001_406.1M_250k.cu8",
                Some(RawFormat::Cu8),
                rate,
                centre,
                None,
                None,
            ),
            (
                "2400k/g001_406100000Hz_0.25Msps.complex16s",
                Some(RawFormat::Cs8),
                rate,
                centre,
                None,
                None,
            ),
            (
                "walk_5m_406.1M_2.4M.cfile",
                Some(RawFormat::Cf32),
                None,
                centre,
                None,
                None,
            ),
            (
                "gqrx_20260101_120000_406100000_250000_fc.raw",
                Some(RawFormat::Cf32),
                rate,
                centre,
                noon,
                Some(false),
            ),
            (
                "baseband_406100000Hz_12-00-00_01-01-2026.wav",
                None,
                None,
                centre,
                None,
                Some(false),
            ),
            (
                "SDRSharp_20260101_120000Z_406100000Hz_IQ.wav",
                None,
                None,
                centre,
                noon,
                Some(false),
            ),
            (
                "SDRSharp_20260101_120000Z_406100000Hz_AF.wav",
                None,
                None,
                centre,
                noon,
                Some(true),
            ),
            (
                "HDSDR_20260101_120000Z_406100kHz_RF.wav",
                None,
                None,
                centre,
                noon,
                Some(false),
            ),
            (
                "SDRuno_20260101_120000Z_406100kHz.wav",
                None,
                None,
                centre,
                noon,
                None,
            ),
            (
                "BBD_0001.C16",
                Some(RawFormat::Cs16),
                None,
                None,
                None,
                None,
            ),
            (
                "g_406_050MHz_250k.cu8",
                Some(RawFormat::Cu8),
                rate,
                None,
                None,
                None,
            ),
            (
                "g_250ksps_406100k.cu8",
                Some(RawFormat::Cu8),
                rate,
                centre,
                None,
                None,
            ),
            ("my_data.bin", None, None, None, None, None),
        ] {
            let expected = Description {
                format: format.map(Into::into),
                rate_hz,
                centre_hz,
                start,
                is_audio,
            };
            assert_eq!(describe(Path::new(name)), expected, "{name}");
        }
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn any_name_gives_finite_numbers_or_none(name in "(gqrx_)?([0-9e.]{0,9}(k|M|Hz|Z|fc|é)?[_-]){0,6}\\.(wav|raw)") {
            let named = describe(Path::new(&name));
            prop_assert!(named.rate_hz.into_iter().chain(named.centre_hz).all(f64::is_finite));
        }
    }
}
