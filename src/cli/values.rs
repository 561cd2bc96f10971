//! Parsers for the flags whose values are the receiver library's types.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use dump406_receiver::{RawFormat, Signal};

const FORMATS: [(RawFormat, &str, &str); 4] = [
    (RawFormat::Cu8, "cu8", "Unsigned 8-bit, as from rtl_sdr"),
    (
        RawFormat::Cs8,
        "cs8",
        "Signed 8-bit, as from hackrf_transfer",
    ),
    (RawFormat::Cs16, "cs16", "Signed 16-bit"),
    (
        RawFormat::Cf32,
        "cf32",
        "32-bit float, as from GNU Radio and gqrx",
    ),
];

/// Takes one of some values, each given with its name and its help.
fn described<T: Copy + Send + Sync + 'static>(
    values: Vec<(T, &'static str, &'static str)>,
) -> impl TypedValueParser<Value = T> {
    let possible = values
        .iter()
        .map(|(_, name, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(possible).try_map(move |text| {
        let named = values
            .iter()
            .find(|(_, name, _)| name.eq_ignore_ascii_case(&text));
        named
            .map(|(value, ..)| *value)
            .ok_or("it is none of the possible values")
    })
}

pub fn raw_format() -> impl TypedValueParser<Value = RawFormat> {
    described(FORMATS.into())
}

pub fn signal() -> impl TypedValueParser<Value = Signal> {
    let signals = Signal::all().map(|signal| (signal, signal.name(), signal.description()));
    described(signals.collect())
}
