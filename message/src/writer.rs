//! Writes the fields of a [`Template`](crate::Template) into bits.

use crate::EncodeError;
use crate::baudot::Alphabet;
use crate::bits::{Bits, Field};

/// Writes fields, and refuses what does not fit.
#[derive(Default)]
pub struct Writer {
    pub bits: Bits,
}

fn missing(field: Field) -> EncodeError {
    EncodeError(format!("this protocol needs a value for: {}", field.name))
}

impl Writer {
    /// Writes a value that is known to fit.
    pub fn set(&mut self, field: Field, value: u64) {
        self.bits.set(field, value);
    }

    /// `None` is a value that the protocol needs and the template lacks.
    pub fn number(&mut self, field: Field, value: Option<u32>) -> Result<(), EncodeError> {
        let value = u64::from(value.ok_or_else(|| missing(field))?);
        if value > field.all_ones() {
            return Err(EncodeError(format!(
                "{}: {value} is more than the {} that fits",
                field.name,
                field.all_ones()
            )));
        }
        self.bits.set(field, value);
        Ok(())
    }

    /// `pad` fills the text out to the field's length with spaces.
    pub fn text(
        &mut self,
        field: Field,
        alphabet: Alphabet,
        text: Option<&str>,
        pad: Pad,
    ) -> Result<(), EncodeError> {
        let text = text.ok_or_else(|| missing(field))?.trim().to_uppercase();
        let width = field.width() / alphabet.bits_per_character();
        let padded = if pad == Pad::Left {
            format!("{text:>width$}")
        } else {
            format!("{text:<width$}")
        };
        let value = alphabet.encode(&padded).filter(|_| padded.len() == width);
        let allowed = match alphabet {
            Alphabet::Full => "letters, digits, - or /",
            Alphabet::Letters => "letters",
            Alphabet::Digits => "digits",
        };
        let error = || {
            EncodeError(format!(
                "{}: \"{text}\" is not up to {width} {allowed}",
                field.name
            ))
        };
        self.bits.set(field, value.ok_or_else(error)?);
        Ok(())
    }

    /// An aircraft operator's designator, in five bits a letter.
    pub fn operator(&mut self, field: Field, text: &str) -> Result<(), EncodeError> {
        self.text(field, Alphabet::Letters, Some(text), Pad::Right)
    }

    pub fn aircraft_address(&mut self, field: Field, text: &str) -> Result<(), EncodeError> {
        let address = u32::from_str_radix(text, 16)
            .ok()
            .filter(|_| text.len() == 6)
            .ok_or_else(|| EncodeError(format!("\"{text}\" is not six hex digits")))?;
        self.number(field, Some(address))
    }
}

/// The side on which short text gets its spaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pad {
    Left,
    Right,
}

pub fn parse_mmsi(text: &str) -> Result<u32, EncodeError> {
    let is_digits = text.len() == 9 && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse()
        .ok()
        .filter(|_| is_digits)
        .ok_or_else(|| EncodeError(format!("the MMSI \"{text}\" is not nine digits")))
}
