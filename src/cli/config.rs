//! `rx --config`: a TOML file's keys become the flags of the same names.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, CommandFactory};
use toml::{Table, Value};

use super::Cli;
use crate::text::{self, printable};

const MOST_BYTES: u64 = 1 << 20;

/// The program's arguments, with those of any configuration file added.
pub fn arguments() -> Result<Vec<OsString>> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    // What is missing or wrong is reported later, when the file has had its say.
    let Ok(matches) = Cli::command()
        .ignore_errors(true)
        .try_get_matches_from(&arguments)
    else {
        return Ok(arguments);
    };
    let Some(given) = matches.subcommand_matches("rx") else {
        return Ok(arguments);
    };
    let Some(path) = given.get_one::<PathBuf>("config") else {
        return Ok(arguments);
    };
    let flags = read(path)
        .and_then(|table| flags(&table, given))
        .with_context(|| super::input_name(path))?;
    let end = arguments
        .iter()
        .position(|argument| argument == "--")
        .unwrap_or(arguments.len());
    arguments.splice(end..end, flags.into_iter().map(OsString::from));
    Ok(arguments)
}

fn read(path: &Path) -> Result<Table> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?
        .take(MOST_BYTES + 1)
        .read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MOST_BYTES,
        "it is over 1 MiB, so it is no configuration file"
    );
    let text = text::decode(&bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{A0}', " ");
    text.parse().map_err(|error: toml::de::Error| {
        let line = 1 + text
            .bytes()
            .take(error.span().map_or(0, |span| span.start))
            .filter(|&byte| byte == b'\n')
            .count();
        anyhow!("line {line}: {}", error.message())
    })
}

fn flags(table: &Table, given: &ArgMatches) -> Result<Vec<String>> {
    let mut program = Cli::command();
    program.build();
    let rx = program.find_subcommand("rx").context("there is no rx")?;
    let is_given =
        |arg: &Arg| given.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine);
    let clash = |a: &Arg, b: &Arg| {
        rx.get_arg_conflicts_with(a).contains(&b) || rx.get_arg_conflicts_with(b).contains(&a)
    };
    let mut flags = Vec::new();
    for (key, value) in table {
        let arg = find(rx, key)?;
        let flag = flag(arg, key, value)?;
        if let Err(error) = rx
            .clone()
            .try_get_matches_from(std::iter::once("rx").chain(flag.iter().map(String::as_str)))
            && error.kind() != ErrorKind::MissingRequiredArgument
        {
            let text = error.to_string();
            bail!(
                text.split_whitespace()
                    .skip(1)
                    .take_while(|&word| word != "For")
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }
        // A recording on the command line stands in for the file's radio.
        let is_for_radio = ["gain", "bias-tee", "ppm", "rate", "center"].contains(&key.as_str())
            && table.contains_key("device");
        let is_overruled = rx
            .get_arguments()
            .filter(|other| is_given(other))
            .any(|other| {
                other == arg || clash(arg, other) || (is_for_radio && other.is_positional())
            });
        flags.extend(flag.into_iter().filter(|_| !is_overruled));
    }
    Ok(flags)
}

fn find<'a>(rx: &'a Command, key: &str) -> Result<&'a Arg> {
    let named = || {
        rx.get_arguments()
            .filter_map(|arg| Some((arg.get_long()?, arg)))
            .filter(|(name, _)| !["config", "help"].contains(name))
    };
    if let Some((_, arg)) = named().find(|(name, _)| *name == key) {
        return Ok(arg);
    }
    let likeness = |name: &str| strsim::jaro(name, &key.to_lowercase());
    match named()
        .map(|(name, _)| name)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .filter(|name| likeness(name) > 0.75)
    {
        Some(name) => bail!(
            "there is no key \"{}\"; did you mean \"{name}\"?",
            printable(key)
        ),
        None => bail!(
            "there is no key \"{}\"; the keys are the flags of `dump406 rx --help`, with no sections",
            printable(key)
        ),
    }
}

fn flag(arg: &Arg, key: &str, value: &Value) -> Result<Vec<String>> {
    let word = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        _ => bail!("\"{key}\" takes text in quotes, or a number"),
    };
    let counts = arg.get_num_args().unwrap_or_default();
    Ok(match value {
        Value::Boolean(is_on) if counts.min_values() == 0 => {
            is_on.then(|| format!("--{key}")).into_iter().collect()
        }
        _ if !counts.takes_values() => bail!("\"{key}\" takes true or false, without quotes"),
        Value::Array(items) if !is_for_each_radio(key, items) => {
            vec![format!(
                "--{key}={}",
                items
                    .iter()
                    .map(word)
                    .collect::<Result<Vec<_>>>()?
                    .join(",")
            )]
        }
        Value::Array(items) => items
            .iter()
            .map(|item| Ok(format!("--{key}={}", word(item)?)))
            .collect::<Result<_>>()?,
        value => vec![format!("--{key}={}", word(value)?)],
    })
}

/// Whether a list is of whole values, and not the parts of one, such as a query or the stages of a gain.
fn is_for_each_radio(key: &str, items: &[Value]) -> bool {
    let is_part = |item: &Value| {
        item.as_str().is_some_and(|text| {
            text.contains('=') && !text.contains(',') && !text.starts_with("driver=")
        })
    };
    ["device", "gain", "ppm", "nmea-udp"].contains(&key) && !items.iter().any(is_part)
}
