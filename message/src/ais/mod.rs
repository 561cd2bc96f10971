//! AIS messages (ITU-R M.1371 annex 8): in full for the two that distress devices send, and the sender, place and
//! name for the rest.

mod encode;
mod layout;
mod stored;

use serde::{Deserialize, Serialize};

use super::{FieldRow, Kind, Position, country, nmea};
pub use encode::{position_report, safety_text};
use layout::{ACTIVE, Layout, MMSI, TEST, TYPE};

/// A position counts ten-thousandths of a minute.
const STEPS_PER_DEGREE: f64 = 600_000.0;

/// The distress devices, which the first three digits of their identities tell apart (annex 1, 2.1.6 to 2.1.8).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Device {
    Sart,
    Mob,
    Epirb,
}

impl Device {
    pub fn of(mmsi: &str) -> Option<Self> {
        let prefixes = [
            ("970", Self::Sart),
            ("972", Self::Mob),
            ("974", Self::Epirb),
        ];
        prefixes
            .into_iter()
            .find(|(prefix, _)| mmsi.len() == 9 && mmsi.starts_with(prefix))
            .map(|(_, device)| device)
    }

    /// The word that its texts start with.
    pub fn word(self) -> &'static str {
        ["SART", "MOB", "EPIRB"][self as usize]
    }
}

/// `docs/records.md` explains the keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(tag = "signal", rename = "ais")]
pub struct Message {
    pub mmsi: String,
    pub message_type: u32,
    pub channel: Option<char>,
    pub beacon_type: Option<Device>,
    /// Unknown for a ship, and for a text that does not say.
    pub self_test: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex_id: Option<String>,
    pub country: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub navigation_status: Option<u32>,
    pub position: Option<Position>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix_is_old: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed_kn: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub course_deg: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The armoured payload.
    pub message: String,
    pub nmea: Vec<String>,
    #[serde(skip)]
    pub fields: Vec<FieldRow>,
}

/// Reads fields, and writes each into the bit table.
struct Reader {
    bits: Vec<bool>,
    rows: Vec<FieldRow>,
}

fn number(bits: &[bool]) -> u32 {
    bits.iter()
        .fold(0, |value, &bit| value << 1 | u32::from(bit))
}

impl Reader {
    fn field<T: ToString>(
        &mut self,
        field: Option<super::bits::Field>,
        read: impl Fn(&[bool]) -> Option<T>,
    ) -> Option<T> {
        let field = field?;
        let bits = self
            .bits
            .get(field.first - 1..field.last.min(self.bits.len()))
            .filter(|bits| !bits.is_empty())?;
        let value = read(bits);
        self.rows.push(FieldRow {
            first_bit: field.first,
            last_bit: field.first + bits.len() - 1,
            bits: bits
                .iter()
                .map(|&bit| if bit { '1' } else { '0' })
                .collect(),
            field: field.name,
            meaning: value.as_ref().map_or("not available".into(), T::to_string),
        });
        value
    }
}

fn degrees(bits: &[bool], most: f64) -> Option<f64> {
    let unused = 32 - bits.len();
    let degrees = f64::from((number(bits) << unused).cast_signed() >> unused) / STEPS_PER_DEGREE;
    (degrees.abs() <= most).then(|| (degrees * 1e7).round() / 1e7 + 0.0)
}

/// Six-bit ASCII (table 47), in which @ pads.
fn text(bits: &[bool]) -> Option<String> {
    let codes = bits
        .chunks_exact(6)
        .map(|bits| number(bits) as u8)
        .take_while(|&code| code != 0);
    Some(
        codes
            .map(|code| char::from(if code < 32 { code + 64 } else { code }))
            .collect::<String>()
            .trim()
            .into(),
    )
}

/// The 15 digits that end a text, if they stand alone or follow a label.
pub fn hex_id_in(text: &str) -> Option<&str> {
    Some(&text[text.trim_end_matches(|c: char| c.is_ascii_hexdigit()).len()..])
        .filter(|digits| digits.len() == 15)
}

impl Message {
    /// `None` if there is no such type, or the message is too short for it.
    pub fn decode(bytes: &[u8], channel: Option<char>) -> Option<Self> {
        let bits = bytes
            .iter()
            .flat_map(|byte| (0..8).rev().map(move |shift| byte >> shift & 1 == 1))
            .collect();
        let mut reader = Reader {
            bits,
            rows: Vec::new(),
        };
        let message_type = reader.field(Some(TYPE), |bits| Some(number(bits)))?;
        let layout = Layout::of(message_type, &reader.bits)?;
        let mmsi = reader.field(Some(MMSI), |bits| Some(format!("{:09}", number(bits))))?;
        let tenths = |most: u32| {
            move |bits: &[bool]| {
                Some(number(bits))
                    .filter(|&n| n <= most)
                    .map(|n| f64::from(n) / 10.0)
            }
        };
        let navigation_status = reader.field(layout.status, |bits| Some(number(bits)));
        let speed_kn = reader.field(layout.speed, tenths(1022));
        let longitude = reader.field(layout.longitude, |bits| degrees(bits, 180.0));
        let latitude = reader.field(layout.latitude, |bits| degrees(bits, 90.0));
        let course_deg = reader.field(layout.course, tenths(3599));
        let second = reader.field(layout.second, |bits| Some(number(bits)));
        let (text, name) = (
            reader.field(layout.text, text),
            reader.field(layout.name, text),
        );
        let beacon_type = Device::of(&mmsi);
        let says = |word: &str| {
            text.as_ref()
                .is_some_and(|text| text.split(' ').any(|own| own == word))
        };
        let self_test = beacon_type.and(match navigation_status {
            Some(status) => Some(status == TEST),
            None => (says("TEST") || says("ACTIVE")).then(|| !says("ACTIVE")),
        });
        let position = latitude
            .zip(longitude)
            .and_then(|(north, east)| Position::new(north, east, 1.0 / STEPS_PER_DEGREE));
        let (message, fill_bits) = armour(&reader.bits);
        reader.rows.sort_by_key(|row| row.first_bit);
        let mut decoded = Self {
            country: country::of_mmsi(&mmsi),
            // 63 says that the fix is no longer being renewed.
            fix_is_old: position.and(second).map(|second| second == 63),
            nmea: sentences(&message, fill_bits, channel),
            fields: reader.rows,
            hex_id: None,
            mmsi,
            message_type,
            channel,
            beacon_type,
            self_test,
            navigation_status,
            position,
            speed_kn,
            course_deg,
            text,
            name,
            message,
        };
        let hex_id = beacon_type
            .and(decoded.text.as_deref())
            .and_then(hex_id_in)
            .map(String::from);
        hex_id.into_iter().for_each(|hex_id| decoded.tie(hex_id));
        Some(decoded)
    }

    /// Notes which 406 MHz beacon sent it.
    pub fn tie(&mut self, hex_id: String) {
        self.country = super::decode(&hex_id)
            .ok()
            .and_then(|beacon| beacon.country);
        self.hex_id = Some(hex_id);
    }

    /// Whether it says outright that its sender is in distress.
    pub fn is_active(&self) -> bool {
        self.navigation_status == Some(ACTIVE)
            || self
                .text
                .as_ref()
                .is_some_and(|text| text.ends_with(" ACTIVE"))
    }

    pub fn kind(&self) -> Kind {
        match (self.beacon_type, self.self_test) {
            (None, _) => Kind::Routine,
            _ if self
                .text
                .as_ref()
                .is_some_and(|text| text.ends_with(" OFF")) =>
            {
                Kind::Cancellation
            }
            (_, Some(true)) => Kind::SelfTest,
            (_, Some(false)) => Kind::Distress,
            (_, None) => Kind::Operational,
        }
    }
}

/// Six bits to a character, and how many bits fill the last.
fn armour(bits: &[bool]) -> (String, usize) {
    let codes = bits
        .chunks(6)
        .map(|bits| (number(bits) << (6 - bits.len())) as u8);
    (
        codes
            .map(|code| char::from(code + if code < 40 { 48 } else { 56 }))
            .collect(),
        bits.len().next_multiple_of(6) - bits.len(),
    )
}

fn sentences(payload: &str, fill_bits: usize, channel: Option<char>) -> Vec<String> {
    /// This keeps a sentence within NMEA's 82 characters.
    const PART: usize = 60;
    let (count, channel) = (
        payload.len().div_ceil(PART),
        channel.map(String::from).unwrap_or_default(),
    );
    // A message's parts go out together, so any digit will tie them.
    let sequence = if count > 1 {
        (payload.bytes().map(usize::from).sum::<usize>() % 10).to_string()
    } else {
        String::new()
    };
    let sentence = |number: usize| {
        let part = &payload[(number - 1) * PART..payload.len().min(number * PART)];
        let fill_bits = if number == count { fill_bits } else { 0 };
        nmea::sentence(
            '!',
            &format!("AIVDM,{count},{number},{sequence},{channel},{part},{fill_bits}"),
        )
    };
    (1..=count).map(sentence).collect()
}

#[cfg(test)]
mod tests;
