//! Gain as the user gives it.

use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::{Result, bail, ensure};

/// High enough that the tuner's noise, not the converter's, sets the floor, with room left for a strong neighbour.
const RTL_SDR_DEFAULT_DB: f64 = 40.0;
const RTL_SDR_RANGE_DB: RangeInclusive<f64> = 0.0..=49.6;

#[derive(Clone, Debug, PartialEq)]
pub enum Gain {
    /// Decibels in all.
    Total(f64),
    /// Decibels for each named stage. Names are in upper case.
    Elements(Vec<(String, f64)>),
}

impl FromStr for Gain {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let decibels = |text: &str| {
            text.to_lowercase()
                .trim()
                .trim_end_matches("db")
                .trim()
                .parse()
                .ok()
                .filter(|db: &f64| db.is_finite())
        };
        let element = |part: &str| {
            part.split_once('=')
                .and_then(|(name, db)| Some((name.trim().to_uppercase(), decibels(db)?)))
        };
        let gain = decibels(text).map(Self::Total).or_else(|| {
            text.split(',')
                .map(element)
                .collect::<Option<_>>()
                .map(Self::Elements)
        });
        gain.ok_or(
            "write decibels, such as 30, or stages, such as LNA=32,VGA=30. Automatic gain would pump on every burst",
        )
    }
}

pub fn check_range(name: &str, db: f64, range: &RangeInclusive<f64>) -> Result<()> {
    ensure!(
        range.contains(&db),
        "--gain: {name} goes from {} to {} dB, not to {db}",
        range.start(),
        range.end()
    );
    Ok(())
}

/// An RTL-SDR's one stage.
pub fn rtl_sdr_db(gain: Option<&Gain>) -> Result<f64> {
    let db = match gain {
        None => RTL_SDR_DEFAULT_DB,
        Some(Gain::Total(db)) => *db,
        Some(Gain::Elements(elements)) => match &elements[..] {
            [(name, db)] if name == "TUNER" => *db,
            _ => bail!("--gain: an RTL-SDR has only the stage TUNER"),
        },
    };
    check_range("TUNER", db, &RTL_SDR_RANGE_DB).map(|()| db)
}

/// A HackRF's three stages. The driver's own overall gain lands off their steps, and can switch on the
/// amplifier, which a strong signal destroys.
#[cfg(any(feature = "soapy", test))]
pub fn hackrf_stages(gain: Option<&Gain>) -> Result<Vec<(String, f64)>> {
    const STAGES: [(&str, f64, f64); 3] =
        [("LNA", 40.0, 8.0), ("VGA", 62.0, 2.0), ("AMP", 14.0, 14.0)];
    let mut values = [32.0, 30.0, 0.0];
    match gain {
        None => {}
        Some(Gain::Total(db)) => {
            check_range("a HackRF without its amplifier", *db, &(0.0..=102.0))?;
            values[0] = ((db / 16.0).round() * 8.0).min(40.0);
            values[1] = ((db - values[0]) / 2.0).round() * 2.0;
        }
        Some(Gain::Elements(elements)) => {
            for (name, db) in elements {
                let Some(index) = STAGES.iter().position(|stage| stage.0 == name) else {
                    bail!("--gain: a HackRF has the stages LNA, VGA and AMP, not {name}");
                };
                let (_, most, step) = STAGES[index];
                ensure!(
                    (0.0..=most).contains(db) && db % step == 0.0,
                    "--gain: {name} goes from 0 to {most} dB in steps of {step}"
                );
                values[index] = *db;
            }
        }
    }
    Ok(STAGES
        .iter()
        .zip(values)
        .map(|(stage, db)| (stage.0.into(), db))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hackrf_stays_on_its_steps_with_the_amplifier_off() {
        for total in 0..=102 {
            let stages = hackrf_stages(Some(&Gain::Total(total.into()))).unwrap();
            let [lna, vga, amp] = [0, 1, 2].map(|i| stages[i].1);
            assert!(
                lna % 8.0 == 0.0
                    && lna <= 40.0
                    && vga % 2.0 == 0.0
                    && (0.0..=62.0).contains(&vga)
                    && amp == 0.0,
                "{stages:?}"
            );
            assert!((lna + vga - f64::from(total)).abs() <= 1.0);
        }
    }

    #[test]
    fn names_and_values_that_the_drivers_would_ignore_are_refused() {
        let gain = |text: &str| text.parse::<Gain>().unwrap();
        assert_eq!(
            hackrf_stages(Some(&gain("amp=14, lna=8 dB")))
                .unwrap()
                .iter()
                .map(|s| s.1)
                .collect::<Vec<_>>(),
            [8.0, 30.0, 14.0]
        );
        assert!(
            ["LNA=10", "IF=8", "AMP=1", "120"]
                .iter()
                .all(|text| hackrf_stages(Some(&gain(text))).is_err())
        );
        assert!(
            ["LNA=8", "50", "-1"]
                .iter()
                .all(|text| rtl_sdr_db(Some(&gain(text))).is_err())
        );
        assert!(
            ["auto", "LNA=", "nan"]
                .iter()
                .all(|text| text.parse::<Gain>().is_err())
        );
    }
}
