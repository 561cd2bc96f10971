//! What recording programs write into their file names. `docs/input.md` has an example of each.

use std::path::Path;

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use super::Description;
use crate::source::RawFormat;
use crate::units::parse_hz;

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
    // In 406_050MHz the underscore may be a decimal point, so neither reading is safe.
    let is_fraction = |index: usize| {
        let digits =
            |word: &str| word.len() - word.trim_start_matches(|c: char| c.is_ascii_digit()).len();
        index > 0
            && words[index - 1].len() == 3
            && digits(words[index - 1]) == 3
            && words[index][digits(words[index])..].starts_with('m')
    };
    let numbers = |units: &'static [&str]| {
        let marked = (0..words.len())
            .filter(|&i| units.iter().any(|unit| words[i].ends_with(unit)) && !is_fraction(i));
        marked
            .filter_map(|index| parse_hz(words[index]).ok())
            .collect::<Vec<f64>>()
            .into_iter()
    };
    let has = |marks: &[&str]| words.iter().any(|word| marks.contains(word));
    let named_format = words
        .iter()
        .filter(|word| word.len() < 5 && word.starts_with('c'))
        .find_map(|word| format(word));
    Description {
        format: format(&extension(path)).or(named_format).map(Into::into),
        rate_hz: numbers(&["sps"])
            .next_back()
            .or_else(|| numbers(&["k"]).rfind(|&hz| hz <= 20e6)),
        // A smaller number beside it is a bandwidth or a rate, and "5m" is more likely minutes or metres.
        centre_hz: numbers(&["k", "m", "hz"])
            .filter(|&hz| hz > 20e6)
            .reduce(f64::max),
        // Only a Z, or gqrx's habit, makes a time UTC. Others may be local, and are no use.
        start: match words[..] {
            ["gqrx", date, time, ..] => utc(date, time),
            _ => words
                .windows(2)
                .find_map(|pair| utc(pair[0], pair[1].strip_suffix('z')?)),
        },
        is_audio: match extension(path).as_str() {
            "wav" if has(&["iq", "baseband"]) || (words[0] == "hdsdr" && has(&["rf"])) => {
                Some(false)
            }
            "wav" if has(&["af", "audio"]) => Some(true),
            _ => None,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    #[test]
    fn each_program_s_names() {
        let noon = "2026-01-01T12:00:00Z".parse().ok();
        let (f, r) = (Some(406.1e6), Some(250e3));
        for (name, format, rate_hz, centre_hz, start, is_audio) in [
            (
                "g001_406.1M_250k.cu8",
                Some(RawFormat::Cu8),
                r,
                f,
                None,
                None,
            ),
            (
                "2400k/g001_406100000Hz_0.25Msps.complex16s",
                Some(RawFormat::Cs8),
                r,
                f,
                None,
                None,
            ),
            (
                "walk_5m_406.1M_2.4M.cfile",
                Some(RawFormat::Cf32),
                None,
                f,
                None,
                None,
            ),
            (
                "gqrx_20260101_120000_406100000_250000_fc.raw",
                Some(RawFormat::Cf32),
                r,
                f,
                noon,
                Some(false),
            ),
            (
                "baseband_406100000Hz_12-00-00_01-01-2026.wav",
                None,
                None,
                f,
                None,
                Some(false),
            ),
            (
                "SDRSharp_20260101_120000Z_406100000Hz_IQ.wav",
                None,
                None,
                f,
                noon,
                Some(false),
            ),
            (
                "SDRSharp_20260101_120000Z_406100000Hz_AF.wav",
                None,
                None,
                f,
                noon,
                Some(true),
            ),
            (
                "HDSDR_20260101_120000Z_406100kHz_RF.wav",
                None,
                None,
                f,
                noon,
                Some(false),
            ),
            (
                "SDRuno_20260101_120000Z_406100kHz.wav",
                None,
                None,
                f,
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
                r,
                None,
                None,
                None,
            ),
            (
                "g_250ksps_406100k.cu8",
                Some(RawFormat::Cu8),
                r,
                f,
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
