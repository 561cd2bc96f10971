//! The flags that build a test message from fields.

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use dump406_message::{BeaconType, Protocol, Template};

use crate::geo::Place;

const PROTOCOLS: [(&str, Protocol); 13] = [
    ("maritime-user", Protocol::MaritimeUser),
    ("call-sign-user", Protocol::CallSignUser),
    ("aviation-user", Protocol::AviationUser),
    ("serial-user", Protocol::SerialUser),
    ("test-user", Protocol::TestUser),
    ("standard-location", Protocol::StandardLocation),
    ("standard-test-location", Protocol::StandardTestLocation),
    ("ship-security", Protocol::ShipSecurity),
    ("national-location", Protocol::NationalLocation),
    ("national-test-location", Protocol::NationalTestLocation),
    ("rls-location", Protocol::RlsLocation),
    ("elt-dt-location", Protocol::EltDtLocation),
    ("second-generation", Protocol::SecondGeneration),
];
const BEACON_TYPES: [(&str, BeaconType); 4] = [
    ("epirb", BeaconType::Epirb),
    ("plb", BeaconType::Plb),
    ("elt", BeaconType::Elt),
    ("elt-dt", BeaconType::EltDt),
];

/// A parser for one of a table's names. It keeps clap out of the library's public types.
pub fn one_of<T: Copy + Send + Sync>(
    table: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(table.iter().map(|(name, _)| *name));
    names.try_map(|wanted| {
        let entry = table.iter().find(|(name, _)| *name == wanted);
        entry.map(|&(_, value)| value).ok_or("unknown")
    })
}

#[derive(clap::Args)]
#[group(id = "fields", requires = "maker", multiple = true)]
#[command(next_help_heading = "A message from fields")]
pub struct Flags {
    /// Build a message in this protocol
    #[arg(long, value_parser = one_of(&PROTOCOLS), group = "maker")]
    protocol: Option<Protocol>,
    /// The ITU country code [default: the MMSI's first three digits]
    #[arg(long, value_name = "CODE")]
    country: Option<u16>,
    /// Where the protocol and the identity leave a choice [default: epirb]
    #[arg(long, value_parser = one_of(&BEACON_TYPES), value_name = "TYPE")]
    beacon_type: Option<BeaconType>,
    /// The ship's nine digits
    #[arg(long)]
    pub mmsi: Option<String>,
    /// The ship's radio call sign
    #[arg(long)]
    call_sign: Option<String>,
    /// The aircraft's marking, such as LN-ABC
    #[arg(long)]
    registration: Option<String>,
    /// The aircraft's six hex digits
    #[arg(long, value_name = "HEX")]
    aircraft_address: Option<String>,
    /// The aircraft operator's three letters
    #[arg(long)]
    operator: Option<String>,
    /// The serial number
    #[arg(long, alias = "serial", value_name = "N")]
    serial_number: Option<u32>,
    /// The type approval certificate number
    #[arg(long, value_name = "N")]
    tac: Option<u32>,
    /// Which beacon on the ship or aircraft
    #[arg(long, value_name = "N")]
    beacon_number: Option<u32>,
    /// Decimal degrees, or degrees, minutes and seconds
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    position: Option<Place>,
}

impl Flags {
    /// Latitude and longitude, in degrees.
    pub fn position(&self) -> Option<(f64, f64)> {
        self.position.map(|place| (place.latitude, place.longitude))
    }

    /// The message in hex, if a protocol was given.
    pub fn encode(&self) -> Result<Option<String>> {
        let Some(protocol) = self.protocol else {
            return Ok(None);
        };
        let from_mmsi = || self.mmsi.as_ref()?.get(..3)?.parse().ok();
        let country = self.country.or_else(from_mmsi).context("give --country")?;
        let mut template = Template::new(protocol, country);
        template.beacon_type = self.beacon_type;
        template.position = self.position();
        let identity = &mut template.identity;
        identity.mmsi.clone_from(&self.mmsi);
        identity.call_sign.clone_from(&self.call_sign);
        identity.registration.clone_from(&self.registration);
        identity.aircraft_address.clone_from(&self.aircraft_address);
        identity.operator.clone_from(&self.operator);
        identity.serial_number = self.serial_number;
        identity.tac = self.tac;
        identity.beacon_number = self.beacon_number;
        Ok(Some(template.encode().context("cannot build the message")?))
    }
}
