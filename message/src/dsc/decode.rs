//! From a call's symbols to its meaning. Symbols below 100 are two digits; the rest are commands.
//!
//! | Call | Symbols |
//! |---|---|
//! | Distress alert | 112, sender, *distress*, end |
//! | Its acknowledgement | 116, 112, sender, 110, ship in distress, *distress*, end |
//! | Relay | format, address, 112, sender, 112, ship in distress, *distress*, end |
//! | Any other | format, address, category, sender, two telecommands, channel or position, end |
//!
//! An identity is five symbols. A call to all ships has no address. *Distress* is the nature, five
//! symbols of position, two of time, and how the ship will go on communicating.

use std::fmt::Display;
use std::ops::Range;

use super::tables::*;
use super::{Call, CallKind, Format};
use crate::{FieldRow, Position, country, nmea};

/// The first symbol of a frequency field that holds a VHF channel.
const VHF_CHANNEL_MARK: u8 = 90;
/// What follows the telecommands of a position reply: position, filler, time and end.
const POSITION_REPLY_SYMBOLS: usize = 5 + 1 + 2 + 1;

impl Call {
    /// Reads a call from its format to its end. `None` if it is not laid out as any call is.
    #[doc(hidden)]
    pub fn decode(symbols: &[u8]) -> Option<Self> {
        let &end = symbols.last()?;
        let mut reader = Reader {
            rest: symbols,
            rows: Vec::new(),
        };
        let header = reader.header()?;
        let body = match header.telecommand {
            None => reader.distress_body(&header, end)?,
            Some(DISTRESS_ACKNOWLEDGEMENT | DISTRESS_RELAY) if header.category == DISTRESS => {
                reader.distress_body(&header, end)?
            }
            Some(telecommand) => reader.other_body(telecommand, end),
        };
        while reader.rest.len() > 1 {
            reader.digits::<1>("Further symbol");
        }
        reader.command("End of sequence", &ENDINGS)?;

        let sentence = sentence(&header, &body, end)?;
        let format = meaning(&FORMATS, header.format)?;
        let address = match format {
            Format::Area => header.address,
            _ => header.address.as_deref().map(mmsi),
        };
        let is_distress = body.kind.is_distress();
        let sender = mmsi(&header.sender);
        let distress_mmsi = body.ship.as_deref().map(mmsi);
        let subject = if is_distress {
            distress_mmsi.as_deref()
        } else {
            Some(sender.as_str())
        };
        Some(Self {
            country: subject.and_then(country::of_mmsi),
            mmsi: sender,
            format,
            category: meaning(&CATEGORIES, header.category),
            call: body.kind,
            address,
            distress_mmsi,
            nature: body.nature.and_then(|symbol| meaning(&NATURES, symbol)),
            position: body.position.as_deref().and_then(position),
            position_time: body.time.as_deref().and_then(time),
            communication: body
                .second_command
                .filter(|_| is_distress)
                .and_then(|symbol| meaning(&TELECOMMANDS, symbol)),
            working_channel: body.channel.and_then(|digits| digits[2..].parse().ok()),
            message: symbols
                .iter()
                .map(|symbol| format!("{symbol:02X}"))
                .collect(),
            nmea: vec![sentence],
            fields: reader.rows,
            is_distress,
        })
    }
}

/// The fields that every call starts with, as symbols and digits.
struct Header {
    format: u8,
    address: Option<String>,
    category: u8,
    sender: String,
    /// `None` in a distress alert.
    telecommand: Option<u8>,
}

/// The fields between the header and the end, as symbols and digits.
struct Body {
    kind: CallKind,
    /// The ship in distress.
    ship: Option<String>,
    nature: Option<u8>,
    /// The subsequent communication of a distress call, or the second telecommand of any other.
    second_command: Option<u8>,
    position: Option<String>,
    time: Option<String>,
    channel: Option<String>,
}

/// Takes fields off the front of a call, and writes each into the bit table.
struct Reader<'a> {
    rest: &'a [u8],
    rows: Vec<FieldRow>,
}

impl Reader<'_> {
    /// `None` if the call has too few symbols left.
    fn take<const N: usize>(
        &mut self,
        field: &'static str,
        explain: impl Fn(&[u8]) -> Option<String>,
    ) -> Option<[u8; N]> {
        let (symbols, rest) = self.rest.split_first_chunk()?;
        let first_bit = self.rows.last().map_or(1, |row| row.last_bit + 1);
        let bits = symbols.map(|symbol| format!("{symbol:07b}")).concat();
        self.rows.push(FieldRow {
            first_bit,
            last_bit: first_bit + bits.len() - 1,
            bits,
            field,
            meaning: explain(symbols).unwrap_or("no information".into()),
        });
        self.rest = rest;
        Some(*symbols)
    }

    fn command<T: Copy + Display>(&mut self, field: &'static str, table: &[(u8, T)]) -> Option<u8> {
        let [symbol] = self.take(field, |symbols| {
            let name = meaning(table, symbols[0]).map(|name| name.to_string());
            Some(format!("{} {}", symbols[0], name.unwrap_or_default()))
        })?;
        Some(symbol)
    }

    /// The inner `None` is a field that holds no digits.
    fn digits<const N: usize>(&mut self, field: &'static str) -> Option<Option<String>> {
        let symbols = self.take::<N>(field, digits)?;
        Some(digits(&symbols))
    }

    fn header(&mut self) -> Option<Header> {
        let format = self.command("Format", &FORMATS)?;
        let address = match format {
            DISTRESS | ALL_SHIPS => None,
            _ => self.digits::<5>("Address")?,
        };
        let category = match format {
            DISTRESS => DISTRESS,
            _ => self.command("Category", &CATEGORIES)?,
        };
        let sender = self.digits::<5>("Sender")??;
        let telecommand = match format {
            DISTRESS => None,
            _ => Some(self.command("Telecommand", &TELECOMMANDS)?),
        };
        Some(Header {
            format,
            address,
            category,
            sender,
            telecommand,
        })
    }

    fn distress_body(&mut self, header: &Header, end: u8) -> Option<Body> {
        let ship = match header.telecommand {
            None => Some(header.sender.clone()),
            Some(_) => self.digits::<5>("Ship in distress")?,
        };
        let nature = self.command("Nature of distress", &NATURES)?;
        let position = self.digits::<5>("Position")?;
        let time = self.digits::<2>("Time")?;
        let communication = self.command("Communication", &TELECOMMANDS)?;
        let is_from_ship = ship.as_deref().map(mmsi) == Some(mmsi(&header.sender));
        let kind = match header.telecommand {
            None => CallKind::DistressAlert,
            Some(DISTRESS_ACKNOWLEDGEMENT) if is_from_ship => CallKind::DistressCancellation,
            Some(DISTRESS_ACKNOWLEDGEMENT) => CallKind::DistressAcknowledgement,
            _ if end == ACKNOWLEDGE_BQ => CallKind::DistressRelayAcknowledgement,
            _ => CallKind::DistressRelay,
        };
        Some(Body {
            kind,
            ship,
            nature: Some(nature),
            second_command: Some(communication),
            position,
            time,
            channel: None,
        })
    }

    fn other_body(&mut self, telecommand: u8, end: u8) -> Body {
        let mut body = Body {
            kind: CallKind::Other {
                telecommand: meaning(&TELECOMMANDS, telecommand),
                is_acknowledgement: end == ACKNOWLEDGE_BQ,
            },
            ship: None,
            nature: None,
            second_command: None,
            position: None,
            time: None,
            channel: None,
        };
        if self.rest.len() > 1 {
            body.second_command = self.command::<&str>("Second telecommand", &[]);
        }
        if telecommand == POSITION && self.rest.len() == POSITION_REPLY_SYMBOLS {
            body.position = self.digits::<5>("Position").flatten();
            self.digits::<1>("Filler");
            body.time = self.digits::<2>("Time").flatten();
        } else if let [VHF_CHANNEL_MARK, _, _, _, ..] = self.rest {
            body.channel = self.digits::<3>("Channel").flatten();
        }
        body
    }
}

/// `None` if a symbol is a command.
fn digits(symbols: &[u8]) -> Option<String> {
    symbols
        .iter()
        .map(|symbol| (*symbol < 100).then(|| format!("{symbol:02}")))
        .collect()
}

/// An identity has ten digits, of which the MMSI is the first nine.
fn mmsi(identity: &str) -> String {
    identity[..9].into()
}

/// A quadrant, then degrees and minutes of latitude and of longitude. All nines mean none.
fn position(digits: &str) -> Option<Position> {
    let number = |range: Range<usize>| digits.get(range)?.parse::<u32>().ok();
    let angle = |degrees: u32, minutes: u32, sign: f64| {
        (minutes < 60).then(|| sign * (f64::from(degrees) + f64::from(minutes) / 60.0))
    };
    let (north, east) = match number(0..1)? {
        0 => (1.0, 1.0),
        1 => (1.0, -1.0),
        2 => (-1.0, 1.0),
        3 => (-1.0, -1.0),
        _ => return None,
    };
    let latitude = angle(number(1..3)?, number(3..5)?, north)?;
    let longitude = angle(number(5..8)?, number(8..10)?, east)?;
    Position::new(latitude, longitude, 1.0 / 60.0)
}

/// Hours and minutes. 8888 means none.
fn time(digits: &str) -> Option<String> {
    let (hours, minutes) = digits.split_at_checked(2)?;
    (hours < "24" && minutes < "60").then(|| format!("{hours}:{minutes}"))
}

/// The DSC sentence of IEC 61162-1. `None` if `end` is not a symbol that ends a call.
fn sentence(header: &Header, body: &Body, end: u8) -> Option<String> {
    // NMEA writes a command as its last two digits.
    let code = |symbol: u8| format!("{:02}", symbol % 100);
    let acknowledgement = match end {
        ACKNOWLEDGE_RQ => "R",
        ACKNOWLEDGE_BQ => "B",
        END_OF_SEQUENCE => "S",
        _ => return None,
    };
    // An alert has its nature in the telecommand's place, and names no other ship.
    let is_alert = body.kind == CallKind::DistressAlert;
    let fields = [
        Some(code(header.format)),
        Some(header.sender.clone()),
        Some(code(header.category)),
        header.telecommand.or(body.nature).map(code),
        body.second_command.map(code),
        body.position.clone().or(body.channel.clone()),
        body.time.clone(),
        body.ship.clone().filter(|_| !is_alert),
        body.nature.filter(|_| !is_alert).map(code),
    ];
    let fields = fields.map(Option::unwrap_or_default).join(",");
    Some(nmea::sentence(
        '$',
        &format!("CDDSC,{fields},{acknowledgement},"),
    ))
}
