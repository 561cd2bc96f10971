//! A SoapySDR radio's gain and bias tee.

use anyhow::{Result, bail};
use soapysdr::Device;
use soapysdr::Direction::Rx;

use super::CHANNEL;
use crate::source::radio::gain::{self, Gain};

/// The default gain of a radio that is not known by name, as weights on the ends of its range.
const MIN_GAIN_WEIGHT: f64 = 0.3;
const MAX_GAIN_WEIGHT: f64 = 0.7;

/// Sets a fixed gain, and says what it is.
pub fn set_gain(device: &Device, driver: &str, gain: Option<&Gain>) -> Result<String> {
    if device.has_gain_mode(Rx, CHANNEL)? {
        device.set_gain_mode(Rx, CHANNEL, false)?;
    }
    match (driver, gain) {
        ("rtlsdr", None | Some(Gain::Total(_))) => {
            set_elements(device, &[("TUNER".into(), gain::rtl_sdr_db(gain)?)])
        }
        ("hackrf", _) => set_elements(device, &gain::hackrf_stages(gain)?),
        (_, Some(Gain::Elements(elements))) => set_elements(device, elements),
        (_, Some(Gain::Total(db))) => set_total(device, Some(*db)),
        (_, None) => set_total(device, None),
    }
}

fn set_total(device: &Device, db: Option<f64>) -> Result<String> {
    let range = device.gain_range(Rx, CHANNEL)?;
    let default_db = MIN_GAIN_WEIGHT * range.minimum + MAX_GAIN_WEIGHT * range.maximum;
    let db = db.unwrap_or(default_db.round());
    gain::check_range("this radio", db, &(range.minimum..=range.maximum))?;
    device.set_gain(Rx, CHANNEL, db)?;
    Ok(format!("{db} dB"))
}

/// A driver accepts any name, so names are checked here.
fn set_elements(device: &Device, elements: &[(String, f64)]) -> Result<String> {
    let names = device.list_gains(Rx, CHANNEL)?;
    for (wanted, db) in elements {
        let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(wanted)) else {
            bail!(
                "--gain: this radio has the stages {}, not {wanted}",
                names.join(", ")
            );
        };
        let range = device.gain_element_range(Rx, CHANNEL, name.as_str())?;
        gain::check_range(name, *db, &(range.minimum..=range.maximum))?;
        device.set_gain_element(Rx, CHANNEL, name.as_str(), *db)?;
    }
    let settings: Vec<String> = elements
        .iter()
        .map(|(name, db)| format!("{name}={db}"))
        .collect();
    Ok(settings.join(","))
}

/// Keeps the antenna's power as it was asked for, and switches it off at the end.
pub struct BiasTee(Option<(Device, &'static str)>);

impl BiasTee {
    pub fn set(device: &Device, driver: &str, is_on: bool) -> Result<Self> {
        let key = match driver {
            "rtlsdr" | "airspy" => "biastee",
            "hackrf" => "bias_tx",
            _ if is_on => bail!(
                "--bias-tee is known only for the rtlsdr, hackrf and airspy drivers; \
                 put this one's own key in the query"
            ),
            _ => return Ok(Self(None)),
        };
        device.write_setting(key, if is_on { "true" } else { "false" })?;
        Ok(Self(is_on.then(|| (device.clone(), key))))
    }
}

impl Drop for BiasTee {
    fn drop(&mut self) {
        if let Some((device, key)) = &self.0 {
            // The radio may be gone already, and then so is its power.
            _ = device.write_setting(*key, "false");
        }
    }
}
