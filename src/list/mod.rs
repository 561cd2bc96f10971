//! Lists of hex as people keep them: one to a line, or a column of a spreadsheet's export.

mod cell;
mod lines;

use dump406_message::{DecodeError, hex};

use cell::{Likeness, is_scientific, likeness, split, without_words};
use lines::MAX_LINE_BYTES;

pub use cell::MIN_HEX_DIGITS;
pub use lines::read_lines;

/// The likeliest first: a list with semicolons may have commas in its numbers.
const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];
/// A word that starts with one of these heads the column of hex.
const HEADINGS: [&str; 3] = ["hex", "uin", "message"];

/// What one line of a list holds.
#[derive(Debug, PartialEq, Eq)]
pub enum Entry {
    /// Something that is meant as hex, though it may have a slip in it.
    Hex(String),
    /// A title or a heading.
    Skipped(String),
    /// Why no hex can be taken from it.
    Bad(String),
}

/// Finds the hex in each line, and remembers its column.
#[derive(Default)]
pub struct Table {
    /// A heading, or a number from 1, that the user gave.
    wanted: Option<String>,
    delimiter: Option<char>,
    /// Where the hex is, from 0.
    column: Option<usize>,
    /// The number of cells in the heading that named that column.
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
        if self.open_row.is_empty() && is_comment(line) {
            return None;
        }
        let row = std::mem::take(&mut self.open_row) + line;
        let delimiter = self.delimiter_of(&row);
        let (cells, is_open) = split(&row, delimiter.unwrap_or(','));
        let is_table = delimiter.or(self.delimiter).is_some();
        if is_open && is_table && row.len() < MAX_LINE_BYTES {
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
            self.has_data = true;
            self.delimiter = self.delimiter.or(delimiter);
        }
        Some(entry)
    }

    /// The likeliest delimiter that sets hex apart in a row, or else that splits it at all.
    fn delimiter_of(&self, row: &str) -> Option<char> {
        let is_hex = |cell: &String| likeness(without_words(cell)) > Likeness::OnlyDigits;
        let mut fallback = None;
        for delimiter in self.delimiter.into_iter().chain(DELIMITERS) {
            let (cells, _) = split(row, delimiter);
            if cells.len() > 1 {
                if cells.iter().any(is_hex) {
                    return Some(delimiter);
                }
                fallback = fallback.or(Some(delimiter));
            }
        }
        fallback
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
        let is_before_data = !is_data && !self.has_data && !self.is_under_heading(cells);
        let awaits_heading = self.wanted.is_some() && self.column.is_none();
        if is_before_data || awaits_heading {
            self.find_heading(cells);
            return None;
        }
        let column = match self.choose_column(cells, best) {
            Ok(column) => column,
            Err(why) => return Some(Entry::Bad(why.into())),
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

    /// The column of a row's hex. `best` is the likeness of its likeliest cell.
    fn choose_column(&self, cells: &[&str], best: Likeness) -> Result<usize, &'static str> {
        let known = self.column.filter(|&column| column < cells.len());
        if self.wanted.is_some() {
            return known.ok_or("it has too few columns");
        }
        if cells.len() == 1 {
            return Ok(0);
        }
        // The column of earlier rows holds, unless it has nothing like hex and another clearly
        // does.
        if let Some(column) = known
            && (best < Likeness::Hex || likeness(cells[column]) > Likeness::None)
        {
            return Ok(column);
        }
        if best <= Likeness::OnlyDigits {
            return Err("no column is clearly hex; choose one with --column");
        }
        let candidates: Vec<usize> = (0..cells.len())
            .filter(|&column| likeness(cells[column]) == best)
            .collect();
        match candidates[..] {
            [column] => Ok(column),
            _ => Err("several columns look like hex; choose one with --column"),
        }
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
                self.column = Some(column);
                self.heading_width = Some(cells.len());
            }
            // What looked like a heading was a title.
            _ if self.wanted.is_none() => self.column = None,
            _ => {}
        }
    }
}

/// A line that starts with `#`, unless that numbers a row, as in `#1`.
fn is_comment(line: &str) -> bool {
    let after_mark = line.trim_start().strip_prefix('#');
    after_mark.is_some_and(|rest| !rest.starts_with(char::is_numeric))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    const ID: &str = "A02D406D64003FD";

    fn entries(list: &[u8], column: Option<&str>) -> Vec<(usize, Entry)> {
        let mut table = Table::new(column.map(Into::into));
        let mut entries = Vec::new();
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
        let list = b"Ship,IMEI,ID\n\
            Eva,356938035643809,AO2D406D64003FD\n\
            Ida,356938035643809,A02D\n\
            Mia,356938035643809,\n";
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
