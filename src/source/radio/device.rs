//! `--device`: which radio to open.

use std::fmt;
use std::str::FromStr;

use super::rtl_tcp;

/// Which radio.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Device {
    /// A host and a port.
    RtlTcp(String),
    /// A SoapySDR query, with the driver first.
    Soapy(Vec<(String, String)>),
}

impl FromStr for Device {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORMS: &str =
            "write rtlsdr, hackrf, a query such as driver=rtlsdr,serial=1, or rtl_tcp://HOST:PORT";
        if let Some(address) = text.strip_prefix("rtl_tcp://") {
            return rtl_tcp::with_port(address.trim_end_matches('/'))
                .map(Self::RtlTcp)
                .ok_or(FORMS.into());
        }
        let pairs = text
            .split(',')
            .enumerate()
            .map(|(index, part)| parse_pair(part, index == 0));
        let mut query: Vec<_> = pairs.collect::<Option<_>>().ok_or(FORMS)?;
        let driver = query
            .iter()
            .position(|(key, _)| key == "driver")
            .ok_or(format!("name a driver: {FORMS}"))?;
        query.swap(0, driver);
        Ok(Self::Soapy(query))
    }
}

/// One `key=value` of a query. The first may be a driver's name alone.
///
/// The `soapysdr` crate would drop a part without `=`, and then match any driver. It panics on a
/// NUL.
fn parse_pair(part: &str, is_first: bool) -> Option<(String, String)> {
    let (key, value) = match part.split_once('=') {
        Some(pair) => pair,
        None if is_first && !part.contains(':') => ("driver", part),
        None => return None,
    };
    let is_valid = |text: &str| !text.trim().is_empty() && !text.contains('\0');
    (is_valid(key) && is_valid(value)).then(|| (key.trim().to_owned(), value.trim().to_owned()))
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RtlTcp(address) => write!(f, "rtl_tcp://{address}"),
            Self::Soapy(query) => {
                f.write_str(&query[0].1)?;
                query[1..]
                    .iter()
                    .try_for_each(|(key, value)| write!(f, ",{key}={value}"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_always_names_its_driver() {
        let shown = |text: &str| text.parse::<Device>().map(|device| device.to_string()).ok();
        assert_eq!(
            shown("serial=1, driver=rtlsdr").as_deref(),
            Some("rtlsdr,serial=1")
        );
        assert_eq!(shown("hackrf,serial=1").as_deref(), Some("hackrf,serial=1"));
        assert_eq!(
            shown("rtl_tcp://[::1]").as_deref(),
            Some("rtl_tcp://[::1]:1234")
        );
        for text in [
            "",
            "serial=1",
            "driver=rtlsdr,1",
            "driver=a\0",
            "rtl_tcp://",
            "rtl_tcp://a:b",
            "tcp://a:1",
        ] {
            assert_eq!(shown(text), None, "{text}");
        }
    }
}
