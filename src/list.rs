//! Lists of hex as people keep them: one to a line, or a column of a spreadsheet's export.

use std::io::{self, BufRead, Read};

use crate::text;
use dump406_message::{DecodeError, hex};

const LONGEST_LINE: usize = 64 * 1024;
/// UTF-16 is read whole, so it has a limit.
const MOST_WIDE_BYTES: u64 = 32 << 20;
/// The likeliest first: a list with semicolons may have commas in its numbers.
const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];
const HEADINGS: [&str; 3] = ["hex", "uin", "message"];

/// What one line of a list holds.
#[derive(Debug, PartialEq, Eq)]
pub enum Entry {
    /// Something that is meant as hex, though it may have a slip in it.
    Hex(String),
    /// A title or a heading.
    Skipped(String),
    Bad(String),
}

fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

/// Calls `each` with every line's number and text, as soon as it has arrived.
pub fn read_lines(
    mut input: impl BufRead,
    mut each: impl FnMut(usize, &str) -> io::Result<()>,
) -> io::Result<()> {
    let start = input.fill_buf()?;
    if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(invalid(
            "it is a workbook or an archive; save the sheet as CSV".into(),
        ));
    }
    let mut bytes = Vec::new();
    if text::is_wide(start) {
        if input.take(MOST_WIDE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_WIDE_BYTES {
            return Err(invalid(format!(
                "a UTF-16 list may have at most {} MiB; save it as UTF-8",
                MOST_WIDE_BYTES >> 20
            )));
        }
        return split_lines(text::decode(&bytes).as_bytes(), &mut each);
    }
    split_lines(input, &mut each)
}

fn split_lines(
    input: impl BufRead,
    each: &mut impl FnMut(usize, &str) -> io::Result<()>,
) -> io::Result<()> {
    let (mut line, mut number, mut last) = (Vec::new(), 0, 0);
    for byte in input.bytes().chain([Ok(b'\n')]) {
        let byte = byte?;
        match (std::mem::replace(&mut last, byte), byte) {
            (b'\r', b'\n') => {}
            (_, b'\r' | b'\n') => {
                number += 1;
                each(number, &text::decode(&std::mem::take(&mut line)))?;
            }
            _ if line.len() == LONGEST_LINE => {
                return Err(invalid(format!(
                    "line {} is longer than {LONGEST_LINE} bytes, so this is no list",
                    number + 1
                )));
            }
            _ => line.push(byte),
        }
    }
    Ok(())
}

/// A line's cells, and whether it ends inside quotes.
fn split(line: &str, delimiter: char) -> (Vec<String>, bool) {
    let (mut cells, mut cell, mut is_quoted, mut has_quotes) =
        (Vec::new(), String::new(), false, false);
    for character in line.chars() {
        match character {
            // A quote in the middle of a plain cell, as in 12", opens nothing.
            '"' if has_quotes || ["", "="].contains(&cell.trim()) => {
                (is_quoted, has_quotes) = (!is_quoted, true)
            }
            _ if character == delimiter && !is_quoted => {
                cells.push(std::mem::take(&mut cell));
                has_quotes = false;
            }
            _ => cell.push(character),
        }
    }
    cells.push(cell);
    // Spreadsheets mark text with ' or =.
    let tidy = |cell: &String| {
        cell.trim_matches(|c: char| c.is_whitespace() || "'=“”‘’".contains(c))
            .to_owned()
    };
    (cells.iter().map(tidy).collect(), is_quoted)
}

/// How surely a cell is meant as hex. Dates, telephone numbers and serial numbers are only digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    None,
    OnlyDigits,
    NearMiss,
    Hex,
}

fn likeness(cell: &str) -> Likeness {
    let count = |test: fn(&char) -> bool| hex::significant(cell).filter(test).count();
    let (length, digits, hex_digits) = (
        count(|_| true),
        count(char::is_ascii_digit),
        count(char::is_ascii_hexdigit),
    );
    let look_alikes = count(|&character| hex::look_alike(character).is_some());
    match hex::parse(cell) {
        _ if length < 12 || digits == 0 => Likeness::None,
        _ if digits == length => Likeness::OnlyDigits,
        Ok(_) => Likeness::Hex,
        _ if hex_digits + look_alikes + 2 >= length && 2 * hex_digits > length => {
            Likeness::NearMiss
        }
        _ => Likeness::None,
    }
}

/// The hex at either end of a cell, which may share it with a name or a number.
fn without_words(cell: &str) -> &str {
    if hex::parse(cell).is_ok() {
        return cell;
    }
    let cuts: Vec<_> = cell
        .match_indices(char::is_whitespace)
        .map(|(at, _)| cell.split_at(at))
        .collect();
    // What is cut off must be no stray part of the hex: a word, or a row's number before hex in one piece.
    let is_word = |text: &str| {
        text.chars()
            .any(|c| !c.is_ascii_hexdigit() && !c.is_whitespace() && hex::look_alike(c).is_none())
    };
    let is_number = |label: &str, rest: &str| {
        label.trim().len() <= 3 && !rest.trim().contains(' ') && likeness(rest) == Likeness::Hex
    };
    let after = cuts
        .iter()
        .filter(|(label, rest)| is_word(label) || is_number(label, rest))
        .map(|cut| cut.1);
    let before = cuts
        .iter()
        .rev()
        .filter(|(_, label)| is_word(label))
        .map(|cut| cut.0);
    let one_word = cell
        .split_whitespace()
        .filter(|word| likeness(word) > Likeness::OnlyDigits && is_word(&cell.replace(word, "")));
    let mut parts = after
        .chain(before)
        .filter(|part| likeness(part) == Likeness::Hex)
        .chain(one_word);
    match parts.next() {
        Some(part) if likeness(&cell.replace(part, "")) < Likeness::NearMiss => part.trim(),
        _ => cell,
    }
}

/// Finds the hex in each line, and remembers its column.
#[derive(Default)]
pub struct Table {
    /// A heading, or a number from 1, that the user gave.
    wanted: Option<String>,
    delimiter: Option<char>,
    column: Option<usize>,
    heading_width: Option<usize>,
    has_data: bool,
    /// The lines so far of a row that has a line break inside quotes.
    open_row: String,
}

impl Table {
    pub fn new(column: Option<String>) -> Self {
        let number = column
            .as_ref()
            .and_then(|column| column.parse::<usize>().ok()?.checked_sub(1));
        Self {
            wanted: column,
            column: number,
            ..Self::default()
        }
    }

    /// `None` for a blank line or a comment.
    pub fn read(&mut self, line: &str) -> Option<Entry> {
        if self.open_row.is_empty()
            && line.trim_start().starts_with('#')
            && !line.trim_start()[1..].starts_with(char::is_numeric)
        {
            return None;
        }
        let row = std::mem::take(&mut self.open_row) + line;
        let is_hex = |cell: &String| likeness(without_words(cell)) > Likeness::OnlyDigits;
        let cuts = |delimiter: &char| {
            let cells = split(&row, *delimiter).0;
            (cells.len() > 1, cells.iter().any(is_hex))
        };
        let choices = self.delimiter.into_iter().chain(DELIMITERS);
        let delimiter = choices
            .clone()
            .find(|d| cuts(d) == (true, true))
            .or_else(|| choices.clone().find(|d| cuts(d).0));
        let (cells, is_open) = split(&row, delimiter.unwrap_or(','));
        if is_open && delimiter.or(self.delimiter).is_some() && row.len() < LONGEST_LINE {
            self.open_row = row + " ";
            return None;
        }
        if cells.iter().all(String::is_empty) {
            return None;
        }
        let cells: Vec<&str> = cells.iter().map(|cell| without_words(cell)).collect();
        let entry = self
            .pick(&cells)
            .unwrap_or_else(|| Entry::Skipped(row.trim().into()));
        // The last heading, or else the first row, settles the delimiter.
        if matches!(entry, Entry::Skipped(_)) {
            self.delimiter = delimiter;
        } else {
            (self.has_data, self.delimiter) = (true, self.delimiter.or(delimiter));
        }
        Some(entry)
    }

    /// What is wrong with the list as a whole, once it has ended.
    pub fn fault(&self) -> Option<String> {
        match &self.wanted {
            _ if !self.open_row.is_empty() => {
                Some("a quote is never closed, so the lines after it were not read".into())
            }
            Some(wanted) if self.column.is_none() => {
                Some(format!("no column is headed \"{wanted}\""))
            }
            _ => (!self.has_data).then(|| "it holds no hex ID or message".into()),
        }
    }

    /// `None` for a title or a heading.
    fn pick(&mut self, cells: &[&str]) -> Option<Entry> {
        let best = cells.iter().map(|cell| likeness(cell)).max()?;
        let is_lone_hex =
            cells.len() == 1 && !matches!(hex::parse(cells[0]), Err(DecodeError::NotHex { .. }));
        let is_data =
            best > Likeness::None || is_lone_hex || cells.iter().any(|cell| is_scientific(cell));
        if (!is_data && !self.has_data && !self.is_under_heading(cells))
            || (self.wanted.is_some() && self.column.is_none())
        {
            self.find_heading(cells);
            return None;
        }
        let candidates: Vec<usize> = (0..cells.len())
            .filter(|&i| likeness(cells[i]) == best)
            .collect();
        let known = self
            .column
            .filter(|&column| column < cells.len() && (cells.len() > 1 || self.wanted.is_some()));
        let column = match (known, &candidates[..]) {
            (Some(column), _)
                if self.wanted.is_some()
                    || best < Likeness::Hex
                    || likeness(cells[column]) > Likeness::None =>
            {
                column
            }
            (None, _) if self.wanted.is_some() => {
                return Some(Entry::Bad("it has too few columns".into()));
            }
            _ if cells.len() == 1 => 0,
            _ if best <= Likeness::OnlyDigits => {
                return Some(Entry::Bad(
                    "no column is clearly hex; choose one with --column".into(),
                ));
            }
            (_, &[column]) => column,
            _ => {
                return Some(Entry::Bad(
                    "several columns look like hex; choose one with --column".into(),
                ));
            }
        };
        if cells.len() > 1 {
            self.column = self.column.or(Some(column));
        }
        Some(match cells[column] {
            "" => Entry::Bad(format!("column {} is empty", column + 1)),
            cell if is_scientific(cell) => Entry::Bad(format!(
                "a spreadsheet has rounded it to {cell}; format the column as text"
            )),
            cell => Entry::Hex(cell.into()),
        })
    }

    /// Whether a row fills the columns of a heading that named the hex, and does not name it again.
    fn is_under_heading(&self, cells: &[&str]) -> bool {
        self.heading_width == Some(cells.len()) && !cells.iter().any(|cell| self.is_heading(cell))
    }

    fn is_heading(&self, cell: &str) -> bool {
        let cell = cell.to_lowercase();
        match &self.wanted {
            Some(wanted) => cell == wanted.trim().to_lowercase(),
            None => cell
                .split(|c: char| !c.is_alphabetic())
                .any(|word| HEADINGS.iter().any(|start| word.starts_with(start))),
        }
    }

    fn find_heading(&mut self, cells: &[&str]) {
        let found: Vec<usize> = (0..cells.len())
            .filter(|&i| self.is_heading(cells[i]))
            .collect();
        let is_table = cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
        match found[..] {
            [column] if is_table || self.wanted.is_some() => {
                (self.column, self.heading_width) = (Some(column), Some(cells.len()))
            }
            // What looked like a heading was a title.
            _ if self.wanted.is_none() => self.column = None,
            _ => {}
        }
    }
}

/// Such as 1.23457E+14.
fn is_scientific(cell: &str) -> bool {
    cell.to_uppercase().contains("E+") && cell.replace(',', ".").parse::<f64>().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    const ID: &str = "A02D406D64003FD";

    fn entries(list: &[u8], column: Option<&str>) -> Vec<(usize, Entry)> {
        let (mut table, mut entries) = (Table::new(column.map(Into::into)), Vec::new());
        let each = |number, line: &str| {
            entries.extend(table.read(line).map(|entry| (number, entry)));
            Ok(())
        };
        read_lines(list, each).unwrap();
        entries.retain(|(_, entry)| !matches!(entry, Entry::Skipped(_)));
        entries
    }

    #[test]
    fn the_id_is_found_however_it_was_saved() {
        for (list, line) in [
            (
                format!("Our beacons, exported 2026-01-01 12:00\r\n\r\n# aft\r\n{ID}\r\n"),
                4,
            ),
            (format!("title\r\r'{ID}"), 3),
            (
                format!("Ship,IMEI,ID\n\"Bee, \"\"A\"\"\",356938035643809,=\"{ID}\"\n,,\n"),
                2,
            ),
            (
                format!("sep=;\nShip;Weight;15-Hex\n12\" hatch;1,5; {ID} \n"),
                3,
            ),
            (format!("Note,ID\n\"two\nlines\",{ID}\n"), 3),
            (format!("Ship,ID\na\tb&amp;c,{ID}\n"), 2),
            (format!("Fleet, 2026\nEva, aft;{ID};x\n"), 2),
            (format!("1 {ID}"), 1),
            (format!("#1,Anna,{ID}"), 1),
            (format!("Liferaft 2 {ID}\n"), 1),
            (format!("Hex list,,\nShip\tID\nEva\t{ID}"), 3),
        ] {
            assert_eq!(
                entries(list.as_bytes(), None),
                [(line, Entry::Hex(ID.into()))],
                "{list}"
            );
        }
    }

    #[test]
    fn a_slip_is_passed_on_rather_than_skipped_or_replaced() {
        let list =
            b"Ship,IMEI,ID\nEva,356938035643809,AO2D406D64003FD\nIda,356938035643809,A02D\nMia,356938035643809,\n";
        let expected = [
            Entry::Hex("AO2D406D64003FD".into()),
            Entry::Hex("A02D".into()),
            Entry::Bad("column 3 is empty".into()),
        ];
        assert_eq!(entries(list, None), (2..).zip(expected).collect::<Vec<_>>());
        assert!(
            matches!(&entries(b"1.23457E+14", None)[0].1, Entry::Bad(why) if why.contains("as text"))
        );
    }

    #[test]
    fn a_bad_first_row_is_no_heading_and_an_imei_is_no_beacon() {
        let hex = |text: &str| Entry::Hex(text.into());
        let list = format!("Ship,HexID\nAnna,A02D406D64\nBo,{ID}\n");
        assert_eq!(
            entries(list.as_bytes(), None),
            [(2, hex("A02D406D64")), (3, hex(ID))]
        );
        let list = format!("Ship,IMEI,Beacon\nAnna,356938035643809,\nBo,356938035643810,{ID}\n");
        assert!(
            matches!(&entries(list.as_bytes(), None)[..], [(2, Entry::Bad(_)), (3, last)] if *last == hex(ID))
        );
        assert_eq!(
            entries(b"Hex ID: A02D4 06D64 003FD", None),
            [(1, hex("A02D4 06D64 003FD"))]
        );
        assert_eq!(
            entries(b"A02D4O6D64XX3FD", None),
            [(1, hex("A02D4O6D64XX3FD"))]
        );
    }

    #[test]
    fn two_columns_of_hex_need_a_choice() {
        let list = format!("Old,New\nA02D006D6400001,{ID}\n");
        assert!(
            matches!(&entries(list.as_bytes(), None)[0].1, Entry::Bad(why) if why.contains("--column"))
        );
        for column in ["new", "2"] {
            assert_eq!(
                entries(list.as_bytes(), Some(column)),
                [(2, Entry::Hex(ID.into()))]
            );
        }
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn any_bytes_give_entries_in_order(list in prop::collection::vec(prop::sample::select(b"A0 ,;\"\n\r\0\xFF#=".to_vec()), 0..200)) {
            prop_assert!(entries(&list, None).is_sorted_by_key(|(number, _)| *number));
        }
    }
}
