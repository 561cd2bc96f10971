//! The bit table of `--explain`: each field's bits and meaning.

use dump406_message::FieldRow;

use super::STRONG;
use crate::output::Style;

/// A longer field goes on over further lines.
const BITS_PER_LINE: usize = 26;

pub fn bit_range(first: usize, last: usize) -> String {
    if first == last {
        first.to_string()
    } else {
        format!("{first}-{last}")
    }
}

/// Empty unless the style asks for it.
pub fn bit_table(fields: &[FieldRow], style: &Style) -> String {
    if !style.explain || fields.is_empty() {
        return String::new();
    }
    let field_width = fields.iter().map(|row| row.field.len()).max().unwrap_or(0);
    let line = |range: &str, bits: &str, field: &str, meaning: &str| {
        let cells =
            format!("  {range:<8}  {bits:<BITS_PER_LINE$}  {field:<field_width$}  {meaning}");
        format!("{}\n", cells.trim_end())
    };
    let titles = line("Bits", "Value", "Field", "Meaning");
    let mut table = format!("\n{STRONG}{titles}{STRONG:#}");
    for row in fields {
        let range = bit_range(row.first_bit, row.last_bit);
        let (mut bits, mut rest) = split_line(&row.bits);
        table += &line(&range, bits, row.field, &row.meaning);
        while !rest.is_empty() {
            (bits, rest) = split_line(rest);
            table += &line("", bits, "", "");
        }
    }
    table
}

/// The bits that fit on a line, and the rest.
fn split_line(bits: &str) -> (&str, &str) {
    bits.split_at(bits.len().min(BITS_PER_LINE))
}
