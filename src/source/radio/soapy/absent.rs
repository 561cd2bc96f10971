//! Why a radio would not open, and the cure. SoapySDR says "no match" whatever the cause, so the
//! evidence is gathered here: which modules were loaded, what the driver logged, and what is on the
//! USB bus.

use std::path::Path;

use super::driver_log;
use super::usb::{self, Presence};

/// `failure` is what the driver said of a radio that it found and could not open.
pub fn why_absent(query: &[(String, String)], failure: Option<&str>) -> String {
    let driver = query[0].1.as_str();
    let errors = driver_log::errors().join("; ");
    let presence = usb::presence(Path::new("/"), driver);
    // SoapySDR has no error codes here, so the driver's own words are all there is to go by: the
    // RTL-SDR module logs the name of this call when it may not read a device.
    let is_forbidden = presence == Presence::Forbidden || errors.contains("usb_strings");
    let (name, package) = match driver {
        "rtlsdr" => ("RTL-SDR", "rtl-sdr"),
        "hackrf" => ("HackRF", "hackrf"),
        other => (other, other),
    };
    let words = [failure.unwrap_or_default(), &errors].concat();
    let said = if words.is_empty() {
        String::new()
    } else {
        format!(" (the driver said: {words})")
    };
    if failure.is_none() && has_module(driver) == Some(false) {
        format!(
            "SoapySDR has no {driver} driver module{said}; \
             install it: sudo apt install soapysdr-module-{driver}"
        )
    } else if is_forbidden {
        format!(
            "no permission to open the {name}; \
             install its udev rules (sudo apt install {package}), \
             add yourself to the group plugdev, log in again and plug it in again"
        )
    } else if failure.is_some() || (presence == Presence::Accessible && query.len() == 1) {
        let kernel = if driver == "rtlsdr" {
            ", or unload the television driver: sudo rmmod dvb_usb_rtl28xxu"
        } else {
            ""
        };
        format!("the {name} is in use{said}; close the other program{kernel}")
    } else if query.len() > 1 {
        format!("no free {name} matches that query{said}; `dump406 devices` lists those attached")
    } else {
        format!("no {name} was found{said}; plug it in, or try another cable or port")
    }
}

/// The crate cannot list modules, but Linux lists the libraries that a process has loaded.
fn has_module(driver: &str) -> Option<bool> {
    let maps = std::fs::read_to_string("/proc/self/maps")
        .ok()?
        .to_lowercase();
    // LimeSuite's module is named for its chip.
    let stem = if driver == "lime" { "lms7" } else { driver }.to_lowercase();
    let is_module = |line: &str| {
        line.rsplit('/')
            .next()
            .is_some_and(|file| file.contains(&stem) && file.contains("support"))
    };
    Some(maps.lines().any(is_module))
}
