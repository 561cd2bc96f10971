//! Where each type of message has its fields (M.1371 annex 8, section 3). The first bit is number 1.

use crate::bits::{Field, field};

pub const TYPE: Field = field(1, 6, "Message ID");
pub const MMSI: Field = field(9, 38, "User ID");
/// The navigational statuses of a distress device.
pub const ACTIVE: u32 = 14;
pub const TEST: u32 = 15;

#[derive(Default)]
pub struct Layout {
    pub least_bits: usize,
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
    fn place(first: usize) -> Self {
        Self {
            least_bits: 168,
            longitude: at(first, 28, "Longitude"),
            latitude: at(first + 28, 27, "Latitude"),
            ..Self::default()
        }
    }

    /// A ship's speed, place, course and time follow one another.
    fn motion(first: usize, heading_bits: usize) -> Self {
        Self {
            speed: at(first, 10, "Speed over ground"),
            course: at(first + 66, 12, "Course over ground"),
            second: at(first + 78 + heading_bits, 6, "Time stamp"),
            ..Self::place(first + 11)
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
            least_bits: first + 119,
            name: at(first, 120, "Name"),
            ..Self::default()
        };
        let text = |first: usize| Self {
            least_bits: first - 1,
            text: at(first, 1008, "Text"),
            ..Self::default()
        };
        let layout = match message_type {
            1..=3 => Self::position_report(),
            4 | 11 => Self::place(80),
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
                least_bits: 272,
                name: named(44).name,
                ..Self::place(165)
            },
            24 if bits.get(38..40) == Some(&[false, false]) => named(41),
            ..=27 if message_type > 0 => Self {
                least_bits: 40,
                ..Self::default()
            },
            _ => return None,
        };
        (bits.len() >= layout.least_bits).then_some(layout)
    }
}
