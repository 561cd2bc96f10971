//! A beacon's [`details`](Beacon::details): their keys, and typed access to those that programs
//! decide on.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::named::named_enum;
use crate::{Beacon, ProtocolKind};

/// The value of one of a beacon's [`details`](Beacon::details).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Detail {
    /// Yes or no.
    Flag(bool),
    /// A number, in the unit that the detail's name ends with.
    Number(i64),
    /// One of the standard's alternatives in words, or raw bits.
    Text(String),
}

impl fmt::Display for Detail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => f.write_str(if *flag { "yes" } else { "no" }),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => f.write_str(text),
        }
    }
}

named_enum! {
    /// Every key that the details can have.
    pub(crate) enum Key {
        Activation = "activation",
        ActivationType = "activation_type",
        ActiveForBound = "active_for_bound",
        ActiveForH = "active_for_h",
        AdditionalIdentification = "additional_identification",
        AisIdentity = "ais_identity",
        Altitude = "altitude",
        AltitudeBound = "altitude_bound",
        AltitudeM = "altitude_m",
        Battery = "battery",
        Bits107To112 = "bits_107_to_112",
        Deactivation = "deactivation",
        Emergency = "emergency",
        FloatFree = "float_free",
        Gnss = "gnss",
        Hdop = "hdop",
        Homing = "homing",
        HomingActive = "homing_active",
        NationalNumber = "national_number",
        NationalRlsNumber = "national_rls_number",
        NationalUse = "national_use",
        NoPosition = "no_position",
        OperatorSerialNumber = "operator_serial_number",
        OrbitographyData = "orbitography_data",
        PositionAge = "position_age",
        PositionAgeBound = "position_age_bound",
        PositionAgeMin = "position_age_min",
        PositionSource = "position_source",
        PositionTimeUtc = "position_time_utc",
        Rls = "rls",
        RlsAcceptsType1 = "rls_accepts_type1",
        RlsAcceptsType2 = "rls_accepts_type2",
        RlsMessage = "rls_message",
        RlsProvider = "rls_provider",
        RlsType1Received = "rls_type1_received",
        RlsType2Received = "rls_type2_received",
        RotatingField = "rotating_field",
        SupplementaryData = "supplementary_data",
        TestData = "test_data",
        TwcAcknowledged = "twc_acknowledged",
        TwcAnswerA = "twc_answer_a",
        TwcAnswerB = "twc_answer_b",
        TwcAnswerC = "twc_answer_c",
        TwcDatabaseVersion = "twc_database_version",
        TwcQuestionA = "twc_question_a",
        TwcQuestionB = "twc_question_b",
        TwcQuestionC = "twc_question_c",
        Vdop = "vdop",
        VesselIdData = "vessel_id_data",
        VesselIdType = "vessel_id_type",
    }
}

named_enum! {
    /// The homing device that a first-generation beacon declares.
    pub enum Homing {
        /// It has none.
        None = "none",
        /// A 121.5 MHz homer.
        Vhf = "121.5 MHz",
        /// A 9 GHz search and rescue radar transponder.
        Sart = "9 GHz SART",
        /// Some other device.
        Other = "other",
        /// Not a 121.5 MHz homer, which is all that a location protocol can say.
        NoneOrOther = "none or other",
    }
}

named_enum! {
    /// Where a first-generation beacon gets its position.
    pub enum PositionSource {
        /// From the navigation equipment of the ship or aircraft.
        External = "external",
        /// From its own GNSS receiver.
        Internal = "internal",
    }
}

named_enum! {
    /// Why a second-generation message has no position.
    pub enum NoPosition {
        /// The beacon can find its position, but has not yet.
        NoFixYet = "no fix yet",
        /// The beacon has no means of finding it.
        NoCapability = "the beacon cannot find its position",
    }
}

/// Typed access to the details. Each is `None` where the message does not say.
impl Beacon {
    /// The homing device that a first-generation beacon declares.
    pub fn homing(&self) -> Option<Homing> {
        Homing::from_name(self.text_detail(Key::Homing)?)
    }

    /// Whether a second-generation beacon says that it has a homing device at work.
    pub fn is_homing_active(&self) -> Option<bool> {
        self.flag_detail(Key::HomingActive)
    }

    /// Where a first-generation beacon gets its position.
    pub fn position_source(&self) -> Option<PositionSource> {
        PositionSource::from_name(self.text_detail(Key::PositionSource)?)
    }

    /// Why a second-generation message has no position.
    pub fn no_position(&self) -> Option<NoPosition> {
        NoPosition::from_name(self.text_detail(Key::NoPosition)?)
    }

    /// Whether an EPIRB floats free. Only the serial user protocol says.
    pub fn is_float_free(&self) -> Option<bool> {
        self.flag_detail(Key::FloatFree)
    }

    /// The identity under which a second-generation EPIRB sends AIS, such as `974xx1234`. The
    /// message leaves out the two digits that name the maker.
    pub fn ais_identity(&self) -> Option<&str> {
        self.text_detail(Key::AisIdentity)
    }

    /// Whether a beacon of either generation says that it has the return-link service.
    pub fn has_return_link(&self) -> bool {
        self.protocol_kind == ProtocolKind::RlsLocation || self.flag_detail(Key::Rls) == Some(true)
    }

    fn text_detail(&self, key: Key) -> Option<&str> {
        match self.details.get(key.name())? {
            Detail::Text(text) => Some(text),
            _ => None,
        }
    }

    fn flag_detail(&self, key: Key) -> Option<bool> {
        match self.details.get(key.name())? {
            Detail::Flag(flag) => Some(*flag),
            _ => None,
        }
    }
}
