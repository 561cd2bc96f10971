//! Splits a row into cells, and judges which of them are meant as hex.

use dump406_message::hex;

/// Anything shorter is no attempt at a hex ID, which has at least 15 digits.
pub const MIN_HEX_DIGITS: usize = 12;
/// A near miss has at most this many characters that are neither hex nor look like it.
const MAX_STRAY_CHARS: usize = 2;
/// The longest label that passes for a row's number, in bytes.
const MAX_ROW_NUMBER_BYTES: usize = 3;
/// What spreadsheets and word processors put around text.
const TEXT_MARKS: &str = "'=“”‘’";

/// A row's cells, and whether it ends inside quotes.
pub fn split(row: &str, delimiter: char) -> (Vec<String>, bool) {
    let mut cells = Vec::new();
    let mut cell = String::new();
    let mut is_in_quotes = false;
    let mut cell_has_quotes = false;
    for character in row.chars() {
        match character {
            // A quote in the middle of a plain cell, as in 12", opens nothing.
            '"' if cell_has_quotes || ["", "="].contains(&cell.trim()) => {
                is_in_quotes = !is_in_quotes;
                cell_has_quotes = true;
            }
            _ if character == delimiter && !is_in_quotes => {
                cells.push(trimmed(&cell));
                cell.clear();
                cell_has_quotes = false;
            }
            _ => cell.push(character),
        }
    }
    cells.push(trimmed(&cell));
    (cells, is_in_quotes)
}

fn trimmed(cell: &str) -> String {
    cell.trim_matches(|c: char| c.is_whitespace() || TEXT_MARKS.contains(c))
        .to_owned()
}

/// How surely a cell is meant as hex. Dates, telephone numbers and serial numbers are only digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    None,
    OnlyDigits,
    NearMiss,
    Hex,
}

pub fn likeness(cell: &str) -> Likeness {
    let count = |test: fn(&char) -> bool| hex::significant(cell).filter(test).count();
    let length = count(|_| true);
    let digits = count(char::is_ascii_digit);
    let hex_digits = count(char::is_ascii_hexdigit);
    let look_alikes = count(|&character| hex::look_alike(character).is_some());
    let is_mostly_hex = 2 * hex_digits > length;
    if length < MIN_HEX_DIGITS || digits == 0 {
        Likeness::None
    } else if digits == length {
        Likeness::OnlyDigits
    } else if hex::parse(cell).is_ok() {
        Likeness::Hex
    } else if is_mostly_hex && hex_digits + look_alikes + MAX_STRAY_CHARS >= length {
        Likeness::NearMiss
    } else {
        Likeness::None
    }
}

/// The hex at either end of a cell, which may share it with a name or a number.
///
/// What is cut off must be no stray part of the hex: only words, or a row's number.
pub fn without_words(cell: &str) -> &str {
    if hex::parse(cell).is_ok() {
        return cell;
    }
    let cuts: Vec<_> = cell
        .match_indices(char::is_whitespace)
        .map(|(at, _)| cell.split_at(at))
        .collect();
    let after_label = cuts
        .iter()
        .filter(|(label, rest)| has_word(label) || is_row_number(label, rest))
        .map(|&(_, rest)| rest);
    let before_label = cuts
        .iter()
        .rev()
        .filter(|(_, label)| has_word(label))
        .map(|&(rest, _)| rest);
    let among_words = || {
        cell.split_whitespace()
            .find(|part| likeness(part) > Likeness::OnlyDigits && has_word(&cell.replace(part, "")))
    };
    let found = after_label
        .chain(before_label)
        .find(|part| likeness(part) == Likeness::Hex)
        .or_else(among_words);
    match found {
        Some(part) if likeness(&cell.replace(part, "")) < Likeness::NearMiss => part.trim(),
        _ => cell,
    }
}

/// Whether text has a character that cannot be hex, even by a slip.
fn has_word(text: &str) -> bool {
    text.chars()
        .any(|c| !c.is_ascii_hexdigit() && !c.is_whitespace() && hex::look_alike(c).is_none())
}

/// Whether `label` is short, and `rest` is hex in one piece.
fn is_row_number(label: &str, rest: &str) -> bool {
    let is_one_piece = !rest.trim().contains(' ');
    label.trim().len() <= MAX_ROW_NUMBER_BYTES && is_one_piece && likeness(rest) == Likeness::Hex
}

/// Such as 1.23457E+14.
pub fn is_scientific(cell: &str) -> bool {
    cell.to_uppercase().contains("E+") && cell.replace(',', ".").parse::<f64>().is_ok()
}
