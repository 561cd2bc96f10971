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
    use crate::output::{json, print};
    use crate::source::radio::soapy;
    use crate::text::printable;

    /// Drivers that look only at the USB bus.
    const LOCAL: [&str; 8] = [
        "rtlsdr", "hackrf", "airspy", "airspyhf", "bladerf", "lime", "miri", "sdrplay",
    ];
    let queries = if args.all {
        vec![vec![]]
    } else {
        LOCAL
            .map(|driver| vec![("driver".into(), driver.into())])
            .to_vec()
    };
    let (mut count, mut reasons) = (0, Vec::new());
    for (index, query) in queries.iter().enumerate() {
        let found = soapy::enumerate(query)?;
        if found.is_empty() && !args.all && index < 2 {
            reasons.push(soapy::why_absent(query, None));
        }
        for radio in found {
            let radio: std::collections::BTreeMap<String, String> = radio.into_iter().collect();
            let part = |key: &str| Some(format!("{key}={}", radio.get(key)?));
            let device = ["driver", "serial"]
                .into_iter()
                .filter_map(part)
                .collect::<Vec<_>>()
                .join(",");
            let label = radio.get("label").map_or("", String::as_str);
            let busy = if radio
                .get("tuner")
                .is_some_and(|tuner| tuner == "unavailable")
            {
                " (in use)"
            } else {
                ""
            };
            print(&if args.json {
                json::line(
                    &serde_json::json!({ "device": device, "label": label, "details": radio }),
                )
            } else {
                printable(&format!("--device {device}   {label}{busy}"))
            })?;
            count += 1;
        }
    }
    if count == 0 {
        tracing::info!("no radio is attached and free");
        reasons.iter().for_each(|reason| tracing::info!("{reason}"));
    }
    Ok(Outcome::Done)
}
