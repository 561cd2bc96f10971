//! Building a message from fields.

use crate::position::is_on_earth;
use crate::{BeaconType, Identity, fgb, sgb};

/// The protocols in which a message can be built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// An MMSI, or a call sign of up to six characters. Like every user protocol, it takes the long
    /// user-location form when it has a position.
    MaritimeUser,
    /// A call sign of up to seven characters.
    CallSignUser,
    /// An aircraft's registration.
    AviationUser,
    /// A serial number, an aircraft address, or an operator and a serial number; optionally a TAC.
    SerialUser,
    /// For tests. It has no identity.
    TestUser,
    /// An MMSI, an aircraft address, an operator and a serial number, or a TAC and a serial number.
    StandardLocation,
    /// For tests. It has no identity.
    StandardTestLocation,
    /// An MMSI.
    ShipSecurity,
    /// A serial number.
    NationalLocation,
    /// For tests, with a serial number.
    NationalTestLocation,
    /// The return-link service: an MMSI, or a TAC and a serial number.
    RlsLocation,
    /// An aircraft address, an operator and a serial number, or a TAC and a serial number. With
    /// none, a test.
    EltDtLocation,
    /// C/S T.018: a TAC and a serial number, and optionally an identity of the ship or aircraft.
    SecondGeneration,
}

/// The fields from which to build a message. The others get ordinary values, such as a 121.5 MHz
/// homer.
///
/// ```
/// use dump406_message::{self as message, Protocol, Template};
///
/// let mut template = Template::new(Protocol::StandardLocation, 257);
/// template.identity.mmsi = Some("257123456".into());
/// template.position = Some((59.05, 10.03));
/// let beacon = message::decode(&template.encode()?)?;
/// assert_eq!(beacon.position.unwrap().to_string(), "59°03'00\"N 10°01'48\"E");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Template {
    /// The protocol.
    pub protocol: Protocol,
    /// The ITU code of the country of registration.
    pub country_code: u16,
    /// Where the protocol and the identity leave a choice, the default is an EPIRB.
    pub beacon_type: Option<BeaconType>,
    /// The parts of the identity that the protocol carries.
    pub identity: Identity,
    /// Latitude and longitude in signed degrees.
    pub position: Option<(f64, f64)>,
}

/// Why a template cannot become a message. Its `Display` names the field.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct EncodeError(pub(super) String);

impl Template {
    /// A template with no identity and no position.
    pub fn new(protocol: Protocol, country_code: u16) -> Self {
        Self {
            protocol,
            country_code,
            beacon_type: None,
            identity: Identity::default(),
            position: None,
        }
    }

    /// The message in hex, with its BCH codes and without sync: 22, 30 or 63 digits.
    ///
    /// # Errors
    ///
    /// A field that the protocol needs is missing, or one that is given does not fit it. Nothing is
    /// dropped or cut short in silence.
    pub fn encode(&self) -> Result<String, EncodeError> {
        if let Some((latitude, longitude)) = self.position
            && !is_on_earth(latitude, longitude)
        {
            return Err(EncodeError(
                "latitude goes up to 90° and longitude to 180°".into(),
            ));
        }
        let hex = if self.protocol == Protocol::SecondGeneration {
            sgb::encode(self)?
        } else {
            fgb::encode(self)?
        };
        self.verify(&hex)?;
        Ok(hex)
    }

    /// Reads the message back, to find whatever the protocol had no room for.
    fn verify(&self, hex: &str) -> Result<(), EncodeError> {
        let beacon = crate::decode(hex).map_err(|error| EncodeError(error.to_string()))?;
        let read_back = beacon.identity.parts();
        for (name, value) in self.identity.parts() {
            if !read_back.contains(&(name, value.trim().to_uppercase())) {
                return Err(EncodeError(format!(
                    "this protocol, with these fields, cannot carry {name} {value}"
                )));
            }
        }
        match self.beacon_type {
            Some(wanted) if beacon.beacon_type != Some(wanted) => Err(EncodeError(format!(
                "this protocol, with this identity, cannot code the beacon type {wanted}"
            ))),
            _ => Ok(()),
        }
    }
}
