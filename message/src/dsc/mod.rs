//! Digital selective calls (ITU-R M.493). Symbols below 100 are two digits, and the rest are commands.
//!
//! | Call | Symbols |
//! |---|---|
//! | Distress alert | 112, sender, *distress*, end |
//! | Its acknowledgement | 116, 112, sender, 110, ship in distress, *distress*, end |
//! | Relay | format, address, 112, sender, 112, ship in distress, *distress*, end |
//! | Any other | format, address, category, sender, two telecommands, channel or position, end |
//!
//! An identity is five symbols. A call to all ships has no address. *Distress* is the nature, five symbols of
//! position, two of time, and how the ship will go on communicating.

mod encode;
pub mod symbols;

use serde::Serialize;

use super::{FieldRow, Kind, Position, country, nmea};
pub use encode::{Purpose, Template};

const DISTRESS: u8 = 112;
const ALL_SHIPS: u8 = 116;
const INDIVIDUAL: u8 = 120;
const AREA: u8 = 102;
const ACKNOWLEDGEMENT: u8 = 110;
const TEST: u8 = 118;
const POSITION: u8 = 121;
const NO_INFORMATION: u8 = 126;

const FORMATS: [(u8, &str); 6] = [
    (AREA, "area"),
    (DISTRESS, "distress"),
    (114, "group"),
    (ALL_SHIPS, "all ships"),
    (INDIVIDUAL, "individual"),
    (123, "automatic"),
];
const CATEGORIES: [(u8, &str); 5] = [
    (100, "routine"),
    (106, "ship's business"),
    (108, "safety"),
    (110, "urgency"),
    (DISTRESS, "distress"),
];
pub const NATURES: [(u8, &str); 12] = [
    (100, "fire"),
    (101, "flooding"),
    (102, "collision"),
    (103, "grounding"),
    (104, "listing"),
    (105, "sinking"),
    (106, "adrift"),
    (107, "undesignated"),
    (108, "abandoning ship"),
    (109, "piracy"),
    (110, "man overboard"),
    (112, "EPIRB emission"),
];
const TELECOMMANDS: [(u8, &str); 13] = [
    (100, "radiotelephone"),
    (101, "duplex radiotelephone"),
    (103, "polling"),
    (104, "unable to comply"),
    (105, "end of call"),
    (106, "data"),
    (109, "SSB radiotelephone"),
    (ACKNOWLEDGEMENT, "distress acknowledgement"),
    (DISTRESS, "distress relay"),
    (113, "telex"),
    (115, "telex"),
    (TEST, "test"),
    (POSITION, "position"),
];
const ENDINGS: [(u8, &str); 3] = [
    (117, "asks for an acknowledgement"),
    (122, "acknowledges"),
    (127, "end"),
];

/// `docs/records.md` explains the keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(tag = "signal", rename = "dsc")]
pub struct Call {
    /// The sender's.
    pub mmsi: String,
    pub format: &'static str,
    pub category: Option<&'static str>,
    pub call: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distress_mmsi: Option<String>,
    /// That of the ship in distress, or in any other call the sender's.
    pub country: Option<&'static str>,
    pub nature: Option<&'static str>,
    pub position: Option<Position>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position_time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub communication: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub working_channel: Option<u16>,
    /// The symbols in hex.
    pub message: String,
    pub nmea: Vec<String>,
    #[serde(skip)]
    pub fields: Vec<FieldRow>,
    #[serde(skip)]
    pub is_distress: bool,
}

/// Takes fields off the front of a call, and writes each into the table.
struct Reader<'a> {
    rest: &'a [u8],
    rows: Vec<FieldRow>,
}

fn digits(symbols: &[u8]) -> Option<String> {
    symbols
        .iter()
        .map(|symbol| (*symbol < 100).then(|| format!("{symbol:02}")))
        .collect()
}

/// A command as NMEA writes it.
fn code(symbol: u8) -> String {
    format!("{:02}", symbol % 100)
}

impl Reader<'_> {
    fn take<const N: usize>(
        &mut self,
        field: &'static str,
        meaning: impl Fn(&[u8]) -> Option<String>,
    ) -> Option<[u8; N]> {
        let (symbols, rest) = self.rest.split_first_chunk()?;
        let first_bit = self.rows.last().map_or(1, |row| row.last_bit + 1);
        let bits = symbols.map(|symbol| format!("{symbol:07b}")).concat();
        let meaning = meaning(symbols).unwrap_or("no information".into());
        self.rows.push(FieldRow {
            first_bit,
            last_bit: first_bit + bits.len() - 1,
            bits,
            field,
            meaning,
        });
        self.rest = rest;
        Some(*symbols)
    }

    fn command(
        &mut self,
        field: &'static str,
        names: &[(u8, &'static str)],
    ) -> Option<(u8, Option<&'static str>)> {
        let name = |symbol: u8| {
            names
                .iter()
                .find(|entry| entry.0 == symbol)
                .map(|entry| entry.1)
        };
        let [symbol] = self.take(field, |symbols| {
            Some(format!(
                "{} {}",
                symbols[0],
                name(symbols[0]).unwrap_or_default()
            ))
        })?;
        Some((symbol, name(symbol)))
    }

    /// The inner `None` is a field that holds no digits.
    fn digits<const N: usize>(&mut self, field: &'static str) -> Option<Option<String>> {
        self.take::<N>(field, digits)
            .map(|symbols| digits(&symbols))
    }
}

/// A quadrant, then degrees and minutes of latitude and of longitude. All nines say that there is none.
fn position(digits: &str) -> Option<Position> {
    let number = |range: std::ops::Range<usize>| digits.get(range)?.parse::<u32>().ok();
    let angle = |degrees: u32, minutes: u32, is_negative: bool| {
        (minutes < 60).then(|| {
            (f64::from(degrees) + f64::from(minutes) / 60.0) * if is_negative { -1.0 } else { 1.0 }
        })
    };
    let quadrant = number(0..1).filter(|&quadrant| quadrant < 4)?;
    let latitude = angle(number(1..3)?, number(3..5)?, quadrant >= 2)?;
    Position::new(
        latitude,
        angle(number(5..8)?, number(8..10)?, quadrant % 2 == 1)?,
        1.0 / 60.0,
    )
}

/// 8888 says that there is none.
fn time(digits: &str) -> Option<String> {
    let (hours, minutes) = digits.split_at_checked(2)?;
    (hours < "24" && minutes < "60").then(|| format!("{hours}:{minutes}"))
}

/// The fields of the DSC sentence (IEC 61162-1) from the fourth to the ninth.
type Middle = [Option<String>; 6];

impl Call {
    /// Reads a call from its format to its end. `None` if it is not laid out as any call is.
    pub fn decode(symbols: &[u8]) -> Option<Self> {
        let mut reader = Reader {
            rest: symbols,
            rows: Vec::new(),
        };
        let (format, format_name) = reader.command("Format", &FORMATS)?;
        let address = if [DISTRESS, ALL_SHIPS].contains(&format) {
            None
        } else {
            reader.digits::<5>("Address")?
        };
        let (category, category_name) = if format == DISTRESS {
            (DISTRESS, Some("distress"))
        } else {
            reader.command("Category", &CATEGORIES)?
        };
        let sender = reader.digits::<5>("Sender")??;
        let mut call = Self {
            mmsi: sender[..9].into(),
            format: format_name?,
            category: category_name,
            address: address.map(|digits| {
                if format == AREA {
                    digits
                } else {
                    digits[..9].into()
                }
            }),
            message: symbols
                .iter()
                .map(|symbol| format!("{symbol:02X}"))
                .collect(),
            ..Self::default()
        };
        let (&end, is_alert) = (symbols.last()?, format == DISTRESS);
        let command = if is_alert {
            (DISTRESS, None)
        } else {
            reader.command("Telecommand", &TELECOMMANDS)?
        };
        call.is_distress = category == DISTRESS && [ACKNOWLEDGEMENT, DISTRESS].contains(&command.0);
        let middle = if call.is_distress {
            call.read_distress(&mut reader, (!is_alert).then_some(command.0), end)?
        } else {
            call.read_other(&mut reader, command, end)
        };
        while reader.rest.len() > 1 {
            reader.digits::<1>("Further symbol");
        }
        reader.command("End of sequence", &ENDINGS)?;
        call.country = country::of_mmsi(if call.is_distress {
            call.distress_mmsi.as_deref().unwrap_or_default()
        } else {
            &call.mmsi
        });
        let ending = ["R", "B", "S"][symbols::ENDS.iter().position(|&other| other == end)?];
        let middle = middle.map(Option::unwrap_or_default).join(",");
        let fields = format!(
            "CDDSC,{},{sender},{},{middle},{ending},",
            code(format),
            code(category)
        );
        Some(Self {
            nmea: vec![nmea::sentence('$', &fields)],
            fields: reader.rows,
            ..call
        })
    }

    /// An alert has no telecommand.
    fn read_distress(
        &mut self,
        reader: &mut Reader,
        command: Option<u8>,
        end: u8,
    ) -> Option<Middle> {
        let ship = if command.is_some() {
            reader.digits::<5>("Ship in distress")?
        } else {
            Some(self.mmsi.clone())
        };
        let (nature, nature_name) = reader.command("Nature of distress", &NATURES)?;
        let (place, clock) = (reader.digits::<5>("Position")?, reader.digits::<2>("Time")?);
        let (communication, communication_name) = reader.command("Communication", &TELECOMMANDS)?;
        (self.distress_mmsi, self.nature) =
            (ship.as_ref().map(|digits| digits[..9].into()), nature_name);
        (self.position, self.position_time) = (
            place.as_deref().and_then(position),
            clock.as_deref().and_then(time),
        );
        self.communication = communication_name;
        self.call = match command {
            None => "distress alert",
            // A ship cancels its alert by acknowledging it itself.
            Some(ACKNOWLEDGEMENT) if self.distress_mmsi.as_ref() == Some(&self.mmsi) => {
                "distress cancellation"
            }
            Some(ACKNOWLEDGEMENT) => "distress acknowledgement",
            _ if end == symbols::ENDS[1] => "distress relay acknowledgement",
            _ => "distress relay",
        }
        .into();
        let (first, ship, nature) = (
            code(command.unwrap_or(nature)),
            command.and(ship),
            command.map(|_| code(nature)),
        );
        Some([
            Some(first),
            Some(code(communication)),
            place,
            clock,
            ship,
            nature,
        ])
    }

    fn read_other(
        &mut self,
        reader: &mut Reader,
        (command, name): (u8, Option<&str>),
        end: u8,
    ) -> Middle {
        let second = (reader.rest.len() > 1)
            .then(|| reader.command("Second telecommand", &[]))
            .flatten();
        let (mut place, mut clock) = (None, None);
        match reader.rest {
            [_, _, _, _, _, _, _, _, _] if command == POSITION => {
                place = reader.digits::<5>("Position").flatten();
                reader.digits::<1>("Filler");
                clock = reader.digits::<2>("Time").flatten();
                (self.position, self.position_time) = (
                    place.as_deref().and_then(position),
                    clock.as_deref().and_then(time),
                );
            }
            // A VHF channel is marked by 90.
            [90, _, _, _, ..] => {
                place = reader.digits::<3>("Channel").flatten();
                self.working_channel = place.as_ref().and_then(|digits| digits[2..].parse().ok());
            }
            _ => {}
        }
        let what = if end == symbols::ENDS[1] {
            "acknowledgement"
        } else {
            "call"
        };
        self.call = name.map_or(what.into(), |name| format!("{name} {what}"));
        [
            Some(code(command)),
            second.map(|(symbol, _)| code(symbol)),
            place,
            clock,
            None,
            None,
        ]
    }

    pub fn kind(&self) -> Kind {
        match self.call.as_str() {
            "distress cancellation" => Kind::Cancellation,
            _ if self.is_distress || self.category == Some("distress") => Kind::Distress,
            _ => Kind::Routine,
        }
    }
}

#[cfg(test)]
mod tests;
