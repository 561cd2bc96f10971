//! `dump406 devices`: list the radios that are attached.

use anyhow::Result;

use super::Outcome;

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object a line instead of text
    #[arg(long)]
    json: bool,
    /// Ask every SoapySDR driver, including those that search the network
    #[arg(long)]
    all: bool,
}

#[cfg(not(feature = "soapy"))]
pub fn run(_: &Args) -> Result<Outcome> {
    anyhow::bail!(crate::source::radio::NO_SOAPY)
}

#[cfg(feature = "soapy")]
pub fn run(args: &Args) -> Result<Outcome> {
    attached::list(args).map(|()| Outcome::Done)
}

#[cfg(feature = "soapy")]
mod attached {
    use std::collections::BTreeMap;

    use anyhow::Result;
    use serde_json::json;
    use tracing::info;

    use super::Args;
    use crate::output::{self, print};
    use crate::source::radio::soapy;
    use crate::text::printable;

    /// Drivers that look only at the USB bus.
    const USB_DRIVERS: [&str; 8] = [
        "rtlsdr", "hackrf", "airspy", "airspyhf", "bladerf", "lime", "miri", "sdrplay",
    ];
    /// When no radio is found, the reason is given for this many of them, from the first.
    const EXPLAINED_DRIVERS: usize = 2;

    pub fn list(args: &Args) -> Result<()> {
        let queries = if args.all {
            vec![vec![]]
        } else {
            USB_DRIVERS
                .map(|driver| vec![("driver".into(), driver.into())])
                .to_vec()
        };
        let mut has_found = false;
        let mut reasons = Vec::new();
        for (index, query) in queries.iter().enumerate() {
            let found = soapy::enumerate(query)?;
            if found.is_empty() && !args.all && index < EXPLAINED_DRIVERS {
                reasons.push(soapy::why_absent(query, None));
            }
            for details in found {
                print(&line(&details.into_iter().collect(), args))?;
                has_found = true;
            }
        }
        if !has_found {
            info!("no radio is attached and free");
            for reason in reasons {
                info!("{reason}");
            }
        }
        Ok(())
    }

    fn line(details: &BTreeMap<String, String>, args: &Args) -> String {
        let pair = |key: &str| Some(format!("{key}={}", details.get(key)?));
        let query: Vec<String> = ["driver", "serial"].into_iter().filter_map(pair).collect();
        let device = query.join(",");
        let label = details.get("label").map_or("", String::as_str);
        if args.json {
            let radio = json!({ "device": device, "label": label, "details": details });
            return output::json::line(&radio);
        }
        // The RTL-SDR driver's own word is its only sign that another program has the radio.
        let is_busy = details
            .get("tuner")
            .is_some_and(|tuner| tuner == "unavailable");
        let note = if is_busy { " (in use)" } else { "" };
        printable(&format!("--device {device}   {label}{note}"))
    }
}
