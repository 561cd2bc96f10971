//! Reads fields into a [`Beacon`]. Each read also adds its row to the bit table, so the table
//! cannot disagree with the decoder.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::baudot::{self, Alphabet};
use super::bch::Code;
use super::bits::{Bits, Field};
use super::details::Key;
use super::{Beacon, Check, Detail, FieldRow, Finding, FindingCode, ProtocolKind, country};

/// The meaning of a value that the standard leaves unused. Reading one is a finding.
pub const SPARE: &str = "spare";
/// The meaning of a value that the standard keeps for later. Reading one is a finding.
pub const RESERVED: &str = "reserved";

/// The "no operator" designator (T.001 A3.3.8.3, T.018 table 3.1).
pub const NO_OPERATOR: &str = "ZGA";
/// A code that corrects no more bits than this often "corrects" a mistyped word into a wrong one.
/// BCH-1 and BCH-2 are such codes; the second generation's is not.
const MAX_WEAK_CODE_REACH: usize = 3;

/// A message's bits, and what has been read from them so far.
pub struct Reader {
    pub bits: Bits,
    pub beacon: Beacon,
}

impl Reader {
    pub fn new(bits: Bits, beacon: Beacon) -> Self {
        Self { bits, beacon }
    }

    pub fn finish(mut self) -> Beacon {
        self.beacon.fields.sort_by_key(|row| row.first_bit);
        self.beacon
            .findings
            .sort_by_key(|finding| finding.first_bit);
        self.beacon
    }

    /// Adds a row to the bit table.
    pub fn row(&mut self, field: Field, meaning: impl Display) {
        self.push_row(field, self.bits.binary(field), meaning.to_string());
    }

    fn push_row(&mut self, field: Field, bits: String, meaning: String) {
        let row = FieldRow {
            first_bit: field.first,
            last_bit: field.last,
            bits,
            field: field.name,
            meaning,
        };
        self.beacon.fields.push(row);
    }

    /// Notes a departure from the standard. Its text starts with the field's name.
    pub fn finding(&mut self, code: FindingCode, field: Field, fault: impl Display) {
        let text = format!("{}: {fault}", field.name);
        self.beacon.findings.push(Finding {
            first_bit: field.first,
            last_bit: field.last,
            text,
            code,
        });
    }

    pub fn set_protocol(&mut self, protocol: ProtocolKind) {
        self.beacon.protocol_kind = protocol;
        self.beacon.protocol = protocol.name();
    }

    /// Adds a detail without a row in the bit table.
    pub fn set_detail(&mut self, key: Key, value: Detail) {
        self.beacon.details.insert(key.name(), value);
    }

    /// A field that goes into the beacon's details.
    pub fn detail(&mut self, field: Field, key: Key, value: Detail) {
        self.row(field, &value);
        self.set_detail(key, value);
    }

    pub fn number(&mut self, field: Field) -> u32 {
        self.number_in(field, 0..=u32::MAX)
    }

    /// A number that counts from 1.
    pub fn nonzero_number(&mut self, field: Field) -> u32 {
        self.number_in(field, 1..=field.all_ones() as u32)
    }

    /// A number that is a finding if it is out of range, but is returned all the same.
    pub fn number_in(&mut self, field: Field, range: RangeInclusive<u32>) -> u32 {
        let value = self.bits.get(field) as u32;
        self.row(field, value);
        if !range.contains(&value) {
            let fault = format!("{value} is outside {} to {}", range.start(), range.end());
            self.finding(FindingCode::OutOfRange, field, fault);
        }
        value
    }

    /// A field whose values are listed in order. Values past the list's end are spare.
    pub fn choice(&mut self, field: Field, meanings: &[&'static str]) -> &'static str {
        let value = self.bits.get(field) as usize;
        let meaning = meanings.get(value).copied().unwrap_or(SPARE);
        match meaning {
            SPARE | RESERVED => self.unassigned(field, meaning),
            _ => self.row(field, meaning),
        }
        meaning
    }

    /// A field whose value is [`SPARE`] or [`RESERVED`].
    pub fn unassigned(&mut self, field: Field, meaning: &str) {
        self.row(field, meaning);
        let fault = format!("{} is a {meaning} value", self.bits.binary(field));
        self.finding(FindingCode::UnassignedValue, field, fault);
    }

    pub fn choice_detail(&mut self, field: Field, key: Key, meanings: &[&'static str]) {
        let meaning = self.choice(field, meanings);
        self.set_detail(key, Detail::Text(meaning.into()));
    }

    pub fn flag(&mut self, field: Field) -> bool {
        self.either(field, ["no", "yes"])
    }

    /// Whether a one-bit field is set. `meanings` are those of 0 and of 1.
    pub fn either(&mut self, field: Field, meanings: [&'static str; 2]) -> bool {
        self.choice(field, &meanings);
        self.bits.get(field) == 1
    }

    pub fn flag_detail(&mut self, field: Field, key: Key) -> bool {
        let flag = self.flag(field);
        self.set_detail(key, Detail::Flag(flag));
        flag
    }

    /// Bits whose meaning the standard leaves to others, in hex.
    pub fn raw_detail(&mut self, field: Field, key: Key) {
        self.detail(field, key, Detail::Text(self.bits.hex(field)));
    }

    /// Bits to which the standard gives one value.
    pub fn fixed(&mut self, field: Field, expected: u64) {
        if self.bits.get(field) == expected {
            return self.row(field, "as required");
        }
        let fault = format!("should be {expected:0width$b}", width = field.width());
        self.finding(
            FindingCode::WrongFixedBits,
            field,
            format!("{} {fault}", self.bits.binary(field)),
        );
        self.row(field, fault);
    }

    /// Characters with their padding.
    pub fn characters(&mut self, field: Field, alphabet: Alphabet) -> String {
        let text = alphabet.decode(self.bits.get(field), field.width());
        self.row(field, format!("\"{text}\""));
        if text.contains(baudot::INVALID) {
            let code = if alphabet == Alphabet::Digits {
                "binary-coded decimal"
            } else {
                "modified Baudot"
            };
            self.finding(
                FindingCode::InvalidCharacter,
                field,
                format!("\"{text}\" has a character (?) that is not {code}"),
            );
        }
        text
    }

    /// Trimmed text, or `None` if it is all spaces.
    pub fn text(&mut self, field: Field, alphabet: Alphabet) -> Option<String> {
        trimmed(&self.characters(field, alphabet))
    }

    pub fn aircraft_address(&mut self, field: Field) {
        let address = self.bits.hex(field);
        self.row(field, &address);
        self.beacon.identity.aircraft_address = Some(address);
    }

    pub fn operator(&mut self, field: Field, alphabet: Alphabet) {
        let text = self.characters(field, alphabet);
        // An invalid character already has its finding.
        let is_wrong = |c: char| !c.is_ascii_alphabetic() && c != baudot::INVALID;
        if text.contains(is_wrong) {
            self.finding(
                FindingCode::InvalidCharacter,
                field,
                format!("\"{text}\" is not three letters"),
            );
        }
        self.beacon.identity.operator = trimmed(&text);
    }

    /// An operator field in which [`NO_OPERATOR`] stands for none.
    pub fn operator_or_none(&mut self, field: Field) {
        if Alphabet::Letters.encode(NO_OPERATOR) == Some(self.bits.get(field)) {
            self.row(field, format!("\"{NO_OPERATOR}\": no designator"));
        } else {
            self.operator(field, Alphabet::Letters);
        }
    }

    /// The two kinds of return-link message, of which a beacon must accept at least one.
    pub fn return_link_capability(&mut self, type_1: Field, type_2: Field) {
        let accepts_type_1 = self.flag_detail(type_1, Key::RlsAcceptsType1);
        let accepts_type_2 = self.flag_detail(type_2, Key::RlsAcceptsType2);
        if !accepts_type_1 && !accepts_type_2 {
            let both = Field {
                last: type_2.last,
                name: "Return-link capability",
                ..type_1
            };
            self.finding(
                FindingCode::NoReturnLinkCapability,
                both,
                "at least one kind of return-link message must be accepted",
            );
        }
    }

    pub fn country(&mut self, field: Field) {
        let code = self.bits.get(field) as u16;
        let name = country::name(code);
        self.beacon.country_code = code;
        self.beacon.country = name;
        self.row(field, format!("{code}, {}", name.unwrap_or("not assigned")));
        if name.is_none() {
            self.finding(
                FindingCode::UnassignedCountry,
                field,
                format!("{code} is not assigned to any country"),
            );
        }
    }

    /// The row of a BCH code, which shows the bits before correction.
    pub fn bch(&mut self, code: &Code, received: &Bits, check: Check) {
        let read = received.get(code.parity);
        let computed = code.compute(received);
        let digits = code.parity.width().div_ceil(4);
        let mut meaning = format!("read {read:0digits$X}, computed {computed:0digits$X}: {check}");
        let changed: Vec<String> = code
            .word()
            .numbers()
            .filter(|&number| received.bit(number) != self.bits.bit(number))
            .map(|number| number.to_string())
            .collect();
        if !changed.is_empty() {
            meaning += &format!(" ({})", changed.join(", "));
        }
        // Off the air a correction has a probability. Typed hex has none, and a slip of two digits
        // can pass for a correctable error.
        let is_typed = check.probability.is_none();
        if is_typed && check.corrected_bits == code.reach && code.reach <= MAX_WEAK_CODE_REACH {
            self.finding(
                FindingCode::DoubtfulCorrection,
                code.parity,
                "the correction used the code's whole reach, so it may be wrong; check the digits",
            );
        }
        self.push_row(code.parity, received.binary(code.parity), meaning);
    }
}

pub fn trimmed(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}
