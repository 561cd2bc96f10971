//! The protocols that a decoded message can be in.

use crate::named::named_enum;

named_enum! {
    /// The protocol that a message or a hex ID is coded in (T.001 tables A2-A and A2-B).
    ///
    /// A hex ID lacks the format flag, so it gives a user protocol and never its location form.
    /// [`Protocol`](crate::Protocol) lists those in which a message can be built.
    #[derive(Default)]
    pub enum ProtocolKind {
        /// Nothing has been decoded: the protocol of `Beacon::default()`.
        #[default]
        Unspecified = "",
        /// A transmitter of the Cospas-Sarsat system itself.
        Orbitography = "orbitography",
        /// An aircraft's registration.
        AviationUser = "aviation user",
        /// The same with a position.
        AviationUserLocation = "aviation user location",
        /// An MMSI, or a call sign of up to six characters.
        MaritimeUser = "maritime user",
        /// The same with a position.
        MaritimeUserLocation = "maritime user location",
        /// A serial number, an aircraft address or an aircraft operator.
        SerialUser = "serial user",
        /// The same with a position.
        SerialUserLocation = "serial user location",
        /// A call sign of up to seven characters.
        CallSignUser = "radio call sign user",
        /// The same with a position.
        CallSignUserLocation = "radio call sign user location",
        /// The user protocol for tests.
        TestUser = "test user",
        /// The same with a position.
        TestUserLocation = "test user location",
        /// A user protocol whose bits a country defines.
        NationalUser = "national user",
        /// The user protocol code that is kept for second-generation IDs.
        Reserved = "reserved",
        /// A 24-bit identity and a position.
        StandardLocation = "standard location",
        /// The same for tests.
        StandardTestLocation = "standard test location",
        /// A ship security alert, in the standard location layout.
        ShipSecurity = "ship security",
        /// A national serial number and a position.
        NationalLocation = "national location",
        /// The same for tests.
        NationalTestLocation = "national test location",
        /// The return-link service.
        RlsLocation = "RLS location",
        /// Distress tracking in flight.
        EltDtLocation = "ELT(DT) location",
        /// A location protocol code that is not assigned.
        Spare = "spare",
        /// C/S T.018, which has only one.
        SecondGeneration = "second generation",
    }
}

impl ProtocolKind {
    /// Whether it is the long form of a user protocol, which gives a position to 4 minutes of arc.
    pub fn is_user_location(self) -> bool {
        matches!(
            self,
            Self::AviationUserLocation
                | Self::MaritimeUserLocation
                | Self::SerialUserLocation
                | Self::CallSignUserLocation
                | Self::TestUserLocation
        )
    }

    /// Whether it is a first-generation location protocol, whose long message gives a position to
    /// 4 seconds of arc. Ship security is one; the user-location protocols are not.
    pub fn is_location(self) -> bool {
        matches!(
            self,
            Self::StandardLocation
                | Self::StandardTestLocation
                | Self::ShipSecurity
                | Self::NationalLocation
                | Self::NationalTestLocation
                | Self::RlsLocation
                | Self::EltDtLocation
        )
    }

    /// Whether it is the maritime or the radio call sign user protocol, short or long.
    pub fn is_ship_user(self) -> bool {
        matches!(
            self,
            Self::MaritimeUser
                | Self::MaritimeUserLocation
                | Self::CallSignUser
                | Self::CallSignUserLocation
        )
    }
}
