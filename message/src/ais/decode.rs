//! From an AIS message's bytes to its meaning.

use super::layout::*;
use super::{ACTIVE_WORD, Device, Message, TEST_WORD, hex_id_in, sentences};
use crate::bits::{Field, to_binary};
use crate::position::{MAX_LATITUDE_DEG, MAX_LONGITUDE_DEG, round_degrees};
use crate::{FieldRow, Position, country};

impl Message {
    /// `None` if there is no such type, or the message is too short for it.
    #[doc(hidden)]
    pub fn decode(bytes: &[u8], channel: Option<char>) -> Option<Self> {
        let mut reader = Reader::new(bytes);
        let message_type = reader.number(Some(TYPE))?;
        let layout = Layout::of(message_type, &reader.bits)?;
        let mmsi = reader.field(Some(MMSI), |bits| Some(format!("{:09}", number(bits))))?;
        let navigation_status = reader.number(layout.status);
        let speed_kn = reader.tenths(layout.speed, NO_SPEED);
        let position = reader.position(&layout);
        let course_deg = reader.tenths(layout.course, NO_COURSE);
        let time_stamp = reader.number(layout.second);
        let text = reader.text(layout.text);
        let name = reader.text(layout.name);
        reader.rows.sort_by_key(|row| row.first_bit);

        let beacon_type = Device::of(&mmsi);
        let device_text = beacon_type.and(text.as_deref());
        let hex_id = device_text.and_then(hex_id_in).map(String::from);
        let (payload, fill_bits) = sentences::armour(&reader.bits);
        let mut message = Self {
            country: country::of_mmsi(&mmsi),
            mmsi,
            message_type,
            channel,
            beacon_type,
            self_test: beacon_type.and(is_self_test(navigation_status, device_text)),
            hex_id: None,
            navigation_status,
            position,
            fix_is_old: position
                .and(time_stamp)
                .map(|stamp| stamp == NO_FIX_TIME_STAMP),
            speed_kn,
            course_deg,
            text,
            name,
            nmea: sentences::aivdm(&payload, fill_bits, channel),
            message: payload,
            fields: reader.rows,
        };
        if let Some(hex_id) = hex_id {
            message.tie(hex_id);
        }
        Some(message)
    }
}

/// Whether a distress device is being tested, by its status or else by its text.
fn is_self_test(navigation_status: Option<u32>, text: Option<&str>) -> Option<bool> {
    if let Some(status) = navigation_status {
        return Some(status == TEST);
    }
    let text = text?;
    let says = |wanted: &str| text.split(' ').any(|word| word == wanted);
    if says(ACTIVE_WORD) {
        Some(false)
    } else {
        says(TEST_WORD).then_some(true)
    }
}

/// Reads fields, and writes each into the bit table.
///
/// A read gives `None` if the message has no such field, or the value is "not available".
struct Reader {
    bits: Vec<bool>,
    rows: Vec<FieldRow>,
}

impl Reader {
    fn new(bytes: &[u8]) -> Self {
        let high_bit_first = |&byte: &u8| (0..8).rev().map(move |shift| byte >> shift & 1 == 1);
        Self {
            bits: bytes.iter().flat_map(high_bit_first).collect(),
            rows: Vec::new(),
        }
    }

    /// A field that runs past the message's end, as a text does, stops there.
    fn field<T: ToString>(
        &mut self,
        field: Option<Field>,
        read: impl Fn(&[bool]) -> Option<T>,
    ) -> Option<T> {
        let field = field?;
        let last_bit = field.last.min(self.bits.len());
        if last_bit < field.first {
            return None;
        }
        let bits = &self.bits[field.first - 1..last_bit];
        let value = read(bits);
        self.rows.push(FieldRow {
            first_bit: field.first,
            last_bit,
            bits: to_binary(bits.iter().copied()),
            field: field.name,
            meaning: value.as_ref().map_or("not available".into(), T::to_string),
        });
        value
    }

    fn number(&mut self, field: Option<Field>) -> Option<u32> {
        self.field(field, |bits| Some(number(bits)))
    }

    /// A count of tenths, which holds no value from `not_available` up.
    fn tenths(&mut self, field: Option<Field>, not_available: u32) -> Option<f64> {
        self.field(field, |bits| {
            let tenths = number(bits);
            (tenths < not_available).then(|| f64::from(tenths) / 10.0)
        })
    }

    fn degrees(&mut self, field: Option<Field>, max_deg: f64) -> Option<f64> {
        self.field(field, |bits| {
            let degrees = f64::from(signed_number(bits)) / STEPS_PER_DEGREE;
            (degrees.abs() <= max_deg).then(|| round_degrees(degrees))
        })
    }

    fn position(&mut self, layout: &Layout) -> Option<Position> {
        let longitude = self.degrees(layout.longitude, MAX_LONGITUDE_DEG);
        let latitude = self.degrees(layout.latitude, MAX_LATITUDE_DEG);
        Position::new(latitude?, longitude?, 1.0 / STEPS_PER_DEGREE)
    }

    /// Six-bit ASCII (M.1371 table 47), in which code 0, `@`, pads.
    fn text(&mut self, field: Option<Field>) -> Option<String> {
        self.field(field, |bits| {
            let text: String = bits
                .chunks_exact(CHARACTER_BITS)
                .map(|bits| number(bits) as u8)
                .take_while(|&code| code != 0)
                .map(|code| char::from(if code < 32 { code + 64 } else { code }))
                .collect();
            Some(text.trim().into())
        })
    }
}

/// Up to 32 bits, the most significant first.
pub fn number(bits: &[bool]) -> u32 {
    bits.iter()
        .fold(0, |value, &bit| value << 1 | u32::from(bit))
}

/// The same in two's complement.
fn signed_number(bits: &[bool]) -> i32 {
    let unused_bits = 32 - bits.len();
    (number(bits) << unused_bits).cast_signed() >> unused_bits
}
