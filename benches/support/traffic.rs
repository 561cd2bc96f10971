//! First-generation messages of every class, and the mix of them that is really on the air.

use dump406::message::{BeaconType, Protocol, Template};
use rand::RngExt;

use super::{Rng, any_beacon, bits};

/// The generators of BCH-1 and BCH-2 (T.001 annex B).
const BCH1: u32 = 0b10_0110_1101_1001_1110_0011;
const BCH2: u32 = 0b1_0101_0011_1001;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    ShortUser,
    Emergency,
    StandardLocation,
    Test,
    UserLocation,
    NationalLocation,
    ReturnLink,
    DistressTracking,
    Orbitography,
    ShortLocation,
    UnassignedCountry,
    BrokenSecondField,
}

/// Each class with its name and its share of the traffic.
///
/// A count of 1,071 identities in one ground station's logs gave 38 % short user messages, of which
/// one in 14 had something in bits 107-112; 26 % standard location, 27 % test protocols, 5 %
/// user-location and 4 % others. 9 % of all broke a coding rule. It does not say which, so here
/// they are shared between the three that a decoder's priors punish.
pub const CLASSES: [(Class, &str, f64); 12] = [
    (Class::ShortUser, "Short user", 0.91 * 0.38 * 13.0 / 14.0),
    (
        Class::Emergency,
        "Short user, with an emergency code",
        0.91 * 0.38 / 14.0,
    ),
    (Class::StandardLocation, "Standard location", 0.91 * 0.26),
    (Class::Test, "Test protocols", 0.91 * 0.27),
    (Class::UserLocation, "User-location", 0.91 * 0.05),
    (Class::NationalLocation, "National location", 0.91 * 0.01),
    (Class::ReturnLink, "Return link", 0.91 * 0.01),
    (Class::DistressTracking, "ELT(DT)", 0.91 * 0.01),
    (Class::Orbitography, "Orbitography", 0.91 * 0.01),
    (Class::ShortLocation, "Short location (withdrawn)", 0.03),
    (Class::UnassignedCountry, "Unassigned country", 0.03),
    (
        Class::BrokenSecondField,
        "Wrong fixed bits in the second field",
        0.03,
    ),
];

/// A message from bit 25 on, addressed by T.001's bit numbers.
struct Message(Vec<bool>);

impl Message {
    fn new(template: &Template) -> Self {
        Self(bits(&template.encode().unwrap()))
    }

    fn with(mut self, first: usize, last: usize, value: u32) -> Self {
        for number in first..=last {
            self.0[number - 25] = value >> (last - number) & 1 == 1;
        }
        self
    }

    fn with_parity(self, first: usize, last: usize, generator: u32) -> Self {
        let degree = generator.ilog2() as usize;
        let dividend = self.0[first - 25..=last - 25]
            .iter()
            .copied()
            .chain(std::iter::repeat_n(false, degree));
        let remainder = dividend.fold(0, |remainder: u32, bit| {
            let next = remainder << 1 | u32::from(bit);
            next.min(next ^ generator)
        });
        self.with(last + 1, last + degree, remainder)
    }

    fn cut_short(mut self) -> Self {
        self.0.truncate(88);
        self.with(25, 25, 0)
    }

    fn hex(self) -> String {
        let mut message = self.with_parity(25, 85, BCH1);
        if message.0.len() > 88 {
            message = message.with_parity(107, 132, BCH2);
        }
        let digit = |four: &[bool]| {
            format!(
                "{:X}",
                four.iter()
                    .fold(0, |value, &bit| value << 1 | u8::from(bit))
            )
        };
        message.0.chunks(4).map(digit).collect()
    }
}

impl Class {
    pub fn on_the_air(rng: &mut Rng) -> Self {
        let mut left = rng.random::<f64>();
        let drawn = CLASSES.iter().find(|(.., share)| {
            left -= share;
            left < 0.0
        });
        drawn.unwrap_or(&CLASSES[0]).0
    }

    /// A random message of this class, in hex.
    pub fn message(self, rng: &mut Rng) -> String {
        let number: u32 = rng.random();
        let mut plain = |protocol| Message::new(&any_beacon(rng, protocol));
        let message = match self {
            Self::ShortUser => short_user(rng).with(108, 108, number),
            Self::Emergency => short_user(rng).with(107, 107, 1).with(109, 112, number % 9),
            Self::StandardLocation => plain(Protocol::StandardLocation),
            Self::Test => match number % 3 {
                0 => plain(Protocol::StandardLocation).with(37, 40, 0b1110),
                1 => plain(Protocol::NationalLocation).with(37, 40, 0b1111),
                _ => short_user(rng).with(37, 39, 0b111),
            },
            Self::UserLocation => plain(Protocol::SerialUser),
            Self::NationalLocation => plain(Protocol::NationalLocation),
            Self::ReturnLink => plain(Protocol::RlsLocation).with(41, 42, number % 3),
            Self::DistressTracking => plain(Protocol::EltDtLocation),
            Self::Orbitography => plain(Protocol::SerialUser).with(37, 39, 0b000),
            Self::ShortLocation => plain(Protocol::StandardLocation).cut_short(),
            Self::UnassignedCountry => {
                plain(Protocol::StandardLocation).with(27, 36, 800 + number % 200)
            }
            Self::BrokenSecondField => {
                plain(Protocol::StandardLocation).with(107, 110, number % 13)
            }
        };
        message.hex()
    }
}

/// Serial or maritime, as most are.
fn short_user(rng: &mut Rng) -> Message {
    let mut template = any_beacon(rng, Protocol::SerialUser);
    template.position = None;
    template.beacon_type = Some(BeaconType::Epirb);
    if rng.random() {
        template = Template::new(Protocol::MaritimeUser, template.country_code);
        template.identity.mmsi = Some(format!(
            "{}{:06}",
            template.country_code,
            rng.random_range(0..1_000_000)
        ));
    }
    Message::new(&template)
}
