//! Splits a list into lines, whatever its encoding and its line endings.

use std::io::{self, BufRead};

use crate::text::{self, ReadError};

pub const MAX_LINE_BYTES: usize = 64 * 1024;
/// UTF-16 is read whole, so it has a limit.
const MAX_WIDE_MIB: u64 = 32;
/// How a ZIP archive, such as .xlsx or .ods, starts.
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// How an OLE compound file, such as .xls, starts.
const OLE_MAGIC: &[u8] = b"\xD0\xCF\x11\xE0";

fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

/// Calls `each` with every line's number and text, as soon as it has arrived.
pub fn read_lines(
    mut input: impl BufRead,
    each: impl FnMut(usize, &str) -> io::Result<()>,
) -> io::Result<()> {
    let start = input.fill_buf()?;
    if start.starts_with(ZIP_MAGIC) || start.starts_with(OLE_MAGIC) {
        return Err(invalid(
            "it is a workbook or an archive; save the sheet as CSV".into(),
        ));
    }
    if !text::is_wide(start) {
        return split_lines(input, each);
    }
    match text::read(input, MAX_WIDE_MIB << 20) {
        Ok(text) => split_lines(text.as_bytes(), each),
        Err(ReadError::TooLarge { .. }) => Err(invalid(format!(
            "a UTF-16 list may have at most {MAX_WIDE_MIB} MiB; save it as UTF-8"
        ))),
        Err(ReadError::Io(error)) => Err(error),
    }
}

fn split_lines(
    input: impl BufRead,
    mut each: impl FnMut(usize, &str) -> io::Result<()>,
) -> io::Result<()> {
    let mut line = Vec::new();
    let mut number = 1;
    let mut previous = 0;
    for byte in input.bytes().chain([Ok(b'\n')]) {
        let byte = byte?;
        match byte {
            b'\n' if previous == b'\r' => {}
            b'\r' | b'\n' => {
                each(number, &text::decode(&line))?;
                line.clear();
                number += 1;
            }
            _ if line.len() == MAX_LINE_BYTES => {
                return Err(invalid(format!(
                    "line {number} is longer than {MAX_LINE_BYTES} bytes, so this is no list"
                )));
            }
            _ => line.push(byte),
        }
        previous = byte;
    }
    Ok(())
}
