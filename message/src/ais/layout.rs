//! Where each type of message has its fields (M.1371 annex 8, section 3). The first bit is number
//! 1.

use crate::bits::{Field, field};

pub const TYPE: Field = field(1, 6, "Message ID");
const MAX_TYPE: u32 = 27;
pub const MMSI: Field = field(9, 38, "User ID");

/// The message ID, the repeat indicator, the user ID and the two bits after it.
pub const HEADER_BITS: usize = 40;
pub const CHARACTER_BITS: usize = 6;
const NAME_BITS: usize = 20 * CHARACTER_BITS;
const ONE_SLOT_BITS: usize = 168;
/// Five slots.
const MAX_MESSAGE_BITS: usize = 1008;

/// A position counts ten-thousandths of a minute.
pub const STEPS_PER_DEGREE: f64 = 600_000.0;
/// The navigational status of a distress device that is active.
pub const ACTIVE: u32 = 14;
/// That of one under test.
pub const TEST: u32 = 15;
/// "Not available", in tenths of a knot.
pub const NO_SPEED: u32 = 1023;
/// "Not available", in tenths of a degree.
pub const NO_COURSE: u32 = 3600;
/// The time stamp that says that the positioning system is not working.
pub const NO_FIX_TIME_STAMP: u32 = 63;

/// The fields that are read from one type of message.
#[derive(Default)]
pub struct Layout {
    pub min_bits: usize,
    pub status: Option<Field>,
    pub speed: Option<Field>,
    pub longitude: Option<Field>,
    pub latitude: Option<Field>,
    pub course: Option<Field>,
    pub second: Option<Field>,
    pub text: Option<Field>,
    pub name: Option<Field>,
}

fn at(first: usize, width: usize, name: &'static str) -> Option<Field> {
    Some(field(first, first + width - 1, name))
}

impl Layout {
    fn position(first: usize) -> Self {
        Self {
            min_bits: ONE_SLOT_BITS,
            longitude: at(first, 28, "Longitude"),
            latitude: at(first + 28, 27, "Latitude"),
            ..Self::default()
        }
    }

    /// A ship's speed, position, course and time follow one another.
    fn motion(first: usize, heading_bits: usize) -> Self {
        Self {
            speed: at(first, 10, "Speed over ground"),
            course: at(first + 66, 12, "Course over ground"),
            second: at(first + 78 + heading_bits, 6, "Time stamp"),
            ..Self::position(first + 11)
        }
    }

    /// Message 1.
    pub fn position_report() -> Self {
        Self {
            status: at(39, 4, "Navigational status"),
            ..Self::motion(51, 9)
        }
    }

    /// `None` if there is no such type, or the bits are too few.
    pub fn of(message_type: u32, bits: &[bool]) -> Option<Self> {
        let named = |first: usize| Self {
            min_bits: first + NAME_BITS - 1,
            name: at(first, NAME_BITS, "Name"),
            ..Self::default()
        };
        let text = |first: usize| Self {
            min_bits: first - 1,
            text: at(first, MAX_MESSAGE_BITS, "Text"),
            ..Self::default()
        };
        let layout = match message_type {
            1..=3 => Self::position_report(),
            4 | 11 => Self::position(80),
            5 => named(113),
            // An aircraft gives its speed in whole knots.
            9 => Self {
                speed: None,
                ..Self::motion(51, 0)
            },
            12 => text(73),
            14 => text(41),
            18 => Self::motion(47, 9),
            19 => Self {
                name: named(144).name,
                ..Self::motion(47, 9)
            },
            21 => Self {
                min_bits: 272,
                name: named(44).name,
                ..Self::position(165)
            },
            // Only part A of a static data report has the name.
            24 if bits.get(38..40) == Some(&[false, false]) => named(41),
            _ if (1..=MAX_TYPE).contains(&message_type) => Self {
                min_bits: HEADER_BITS,
                ..Self::default()
            },
            _ => return None,
        };
        (bits.len() >= layout.min_bits).then_some(layout)
    }
}
