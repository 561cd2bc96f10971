//! Gain as the user gives it.

use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::{Result, bail, ensure};

/// High enough that the tuner's noise, not the converter's, sets the floor, with room left for a
/// strong neighbour.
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
        if let Some(db) = parse_db(text) {
            return Ok(Self::Total(db));
        }
        let elements: Option<Vec<_>> = text.split(',').map(parse_element).collect();
        elements.map(Self::Elements).ok_or(
            "write decibels, such as 30, or stages, such as LNA=32,VGA=30. \
     Automatic gain would pump on every burst",
        )
    }
}

/// `30` or `30 dB`.
fn parse_db(text: &str) -> Option<f64> {
    let lower = text.to_lowercase();
    let number = lower.trim().trim_end_matches("db").trim();
    number.parse().ok().filter(|db: &f64| db.is_finite())
}

/// `LNA=32`.
fn parse_element(text: &str) -> Option<(String, f64)> {
    let (name, db) = text.split_once('=')?;
    Some((name.trim().to_uppercase(), parse_db(db)?))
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

/// A HackRF's three stages. The driver's own overall gain lands off their steps, and can switch on
/// the amplifier, which a strong signal destroys.
#[cfg(any(feature = "soapy", test))]
pub fn hackrf_stages(gain: Option<&Gain>) -> Result<Vec<(String, f64)>> {
    struct Stage {
        name: &'static str,
        max_db: f64,
        step_db: f64,
        default_db: f64,
    }
    const LNA: Stage = Stage {
        name: "LNA",
        max_db: 40.0,
        step_db: 8.0,
        default_db: 32.0,
    };
    const VGA: Stage = Stage {
        name: "VGA",
        max_db: 62.0,
        step_db: 2.0,
        default_db: 30.0,
    };
    const AMP: Stage = Stage {
        name: "AMP",
        max_db: 14.0,
        step_db: 14.0,
        default_db: 0.0,
    };
    const STAGES: [Stage; 3] = [LNA, VGA, AMP];

    let mut gains_db = STAGES.map(|stage| stage.default_db);
    match gain {
        None => {}
        Some(Gain::Total(db)) => {
            let range_db = 0.0..=LNA.max_db + VGA.max_db;
            check_range("a HackRF without its amplifier", *db, &range_db)?;
            // The LNA takes about half, and the VGA the rest.
            let nearest_step = |db: f64, stage: Stage| (db / stage.step_db).round() * stage.step_db;
            let lna_db = nearest_step(db / 2.0, LNA).min(LNA.max_db);
            let vga_db = nearest_step(db - lna_db, VGA);
            gains_db = [lna_db, vga_db, AMP.default_db];
        }
        Some(Gain::Elements(elements)) => {
            for (name, db) in elements {
                let Some(index) = STAGES.iter().position(|stage| stage.name == name) else {
                    bail!("--gain: a HackRF has the stages LNA, VGA and AMP, not {name}");
                };
                let Stage {
                    max_db, step_db, ..
                } = STAGES[index];
                ensure!(
                    (0.0..=max_db).contains(db) && db % step_db == 0.0,
                    "--gain: {name} goes from 0 to {max_db} dB in steps of {step_db}"
                );
                gains_db[index] = *db;
            }
        }
    }
    let names = STAGES.map(|stage| stage.name.to_owned());
    Ok(names.into_iter().zip(gains_db).collect())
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
