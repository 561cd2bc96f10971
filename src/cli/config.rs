//! `rx --config`: a TOML file's keys become the flags of the same names.

use std::error::Error as _;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, CommandFactory};
use toml::{Table, Value};

use super::Cli;
use crate::text::{self, ReadError, printable};

const MAX_FILE_MIB: u64 = 1;
/// The Jaro similarity, from 0 to 1, above which a key is offered in place of a misspelt one.
const MIN_SIMILARITY: f64 = 0.75;
/// Flags of `rx` that are no keys.
const NOT_KEYS: [&str; 2] = ["config", "help"];
/// Keys that set up the radio, in a file that names one.
const RADIO_KEYS: [&str; 5] = ["gain", "bias-tee", "ppm", "rate", "center"];
/// Keys whose flag may be given several times.
const REPEATABLE_KEYS: [&str; 4] = ["device", "gain", "ppm", "nmea-udp"];

/// The program's arguments, with those of any configuration file added.
pub fn arguments() -> Result<Vec<OsString>> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let flags = flags_from_file(&arguments)?;
    let end = arguments
        .iter()
        .position(|argument| argument == "--")
        .unwrap_or(arguments.len());
    arguments.splice(end..end, flags.into_iter().map(OsString::from));
    Ok(arguments)
}

/// The flags from the file that `arguments` name, if they name one.
fn flags_from_file(arguments: &[OsString]) -> Result<Vec<String>> {
    // Only a command line that mentions a file is parsed here, ahead of its real parsing.
    let mentions_file = |argument: &OsString| argument.as_encoded_bytes().starts_with(b"--config");
    if !arguments.iter().any(mentions_file) {
        return Ok(Vec::new());
    }
    // What is missing or wrong is reported later, when the file has had its say.
    let lenient = Cli::command().ignore_errors(true);
    let matches = lenient.try_get_matches_from(arguments).ok();
    let Some(given) = matches
        .as_ref()
        .and_then(|all| all.subcommand_matches("rx"))
    else {
        return Ok(Vec::new());
    };
    let Some(path) = given.get_one::<PathBuf>("config") else {
        return Ok(Vec::new());
    };
    read(path)
        .and_then(|table| flags(&table, given))
        .with_context(|| super::input_name(path))
}

fn read(path: &Path) -> Result<Table> {
    let text = match text::read(File::open(path)?, MAX_FILE_MIB << 20) {
        Err(ReadError::TooLarge { .. }) => {
            bail!("it is over {MAX_FILE_MIB} MiB, so it is no configuration file")
        }
        text => text?,
    };
    // TOML allows neither a lone carriage return nor a no-break space, and editors write both.
    let text = text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{A0}', " ");
    text.parse().map_err(|error: toml::de::Error| {
        let offset = error.span().map_or(0, |span| span.start);
        let before = text.bytes().take(offset);
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        anyhow!("line {line}: {}", error.message())
    })
}

/// Checks every key, and returns the flags of those that the command line does not overrule.
fn flags(table: &Table, given: &ArgMatches) -> Result<Vec<String>> {
    let mut program = Cli::command();
    program.build();
    let rx = program.find_subcommand("rx").context("there is no rx")?;
    let is_given =
        |arg: &&Arg| given.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine);
    let given_args: Vec<&Arg> = rx.get_arguments().filter(is_given).collect();
    let conflict = |a: &Arg, b: &Arg| {
        rx.get_arg_conflicts_with(a).contains(&b) || rx.get_arg_conflicts_with(b).contains(&a)
    };
    let mut flags = Vec::new();
    for (key, value) in table {
        let arg = find_arg(rx, key)?;
        let own_flags = flags_of_key(arg, key, value)?;
        validate(rx, key, &own_flags)?;
        // A recording on the command line stands in for the file's radio.
        let is_for_radio = RADIO_KEYS.contains(&key.as_str()) && table.contains_key("device");
        let is_overruled = given_args.iter().any(|&other| {
            other == arg || conflict(arg, other) || (is_for_radio && other.is_positional())
        });
        if !is_overruled {
            flags.extend(own_flags);
        }
    }
    Ok(flags)
}

/// Parses one key's flags alone, so that a bad value is blamed on the file.
fn validate(rx: &Command, key: &str, flags: &[String]) -> Result<()> {
    let arguments = std::iter::once("rx").chain(flags.iter().map(String::as_str));
    match rx.clone().try_get_matches_from(arguments) {
        // Another key, or the command line, may supply what is missing.
        Err(error) if error.kind() != ErrorKind::MissingRequiredArgument => {
            bail!(explain(key, &error))
        }
        _ => Ok(()),
    }
}

/// Why clap refused a key, on one line and without its advice about the command line.
fn explain(key: &str, error: &clap::Error) -> String {
    let flag = error.get(ContextKind::InvalidArg);
    let value = error.get(ContextKind::InvalidValue);
    let mut message = match (error.kind(), flag, value) {
        (ErrorKind::InvalidValue, Some(flag), Some(ContextValue::String(value)))
            if value.is_empty() =>
        {
            format!("a value is required for '{flag}' but none was supplied")
        }
        (ErrorKind::InvalidValue | ErrorKind::ValueValidation, Some(flag), Some(value)) => {
            format!("invalid value '{value}' for '{flag}'")
        }
        (kind, ..) => format!("\"{key}\": {kind}"),
    };
    if let Some(cause) = error.source() {
        message += &format!(": {cause}");
    }
    if let Some(ContextValue::Strings(values)) = error.get(ContextKind::ValidValue)
        && !values.is_empty()
    {
        message += &format!(" [possible values: {}]", values.join(", "));
    }
    if let Some(similar) = error.get(ContextKind::SuggestedValue) {
        message += &format!(" tip: a similar value exists: '{similar}'");
    }
    message
}

/// The argument that a key stands for.
fn find_arg<'a>(rx: &'a Command, key: &str) -> Result<&'a Arg> {
    let keys: Vec<(&str, &Arg)> = rx
        .get_arguments()
        .filter_map(|arg| Some((arg.get_long()?, arg)))
        .filter(|(name, _)| !NOT_KEYS.contains(name))
        .collect();
    if let Some(&(_, arg)) = keys.iter().find(|(name, _)| *name == key) {
        return Ok(arg);
    }
    let similarity = |name: &str| strsim::jaro(name, &key.to_lowercase());
    let nearest = keys
        .iter()
        .map(|&(name, _)| name)
        .max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
    let key = printable(key);
    match nearest {
        Some(name) if similarity(name) > MIN_SIMILARITY => {
            bail!("there is no key \"{key}\"; did you mean \"{name}\"?")
        }
        _ => bail!(
            "there is no key \"{key}\"; the keys are the flags of `dump406 rx \
             --help`, with no sections"
        ),
    }
}

/// One key and its value, as they would be typed.
fn flags_of_key(arg: &Arg, key: &str, value: &Value) -> Result<Vec<String>> {
    let spell = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        _ => bail!("\"{key}\" takes text in quotes, or a number"),
    };
    let flag = |text: String| format!("--{key}={text}");
    let value_count = arg.get_num_args().unwrap_or_default();
    let is_switch = value_count.min_values() == 0;
    Ok(match value {
        Value::Boolean(true) if is_switch => vec![format!("--{key}")],
        Value::Boolean(false) if is_switch => Vec::new(),
        _ if !value_count.takes_values() => bail!("\"{key}\" takes true or false, without quotes"),
        Value::Array(items) => {
            let texts: Vec<String> = items.iter().map(spell).collect::<Result<_>>()?;
            if repeats_flag(key, items) {
                texts.into_iter().map(flag).collect()
            } else {
                vec![flag(texts.join(","))]
            }
        }
        value => vec![flag(spell(value)?)],
    })
}

/// Whether a list is of whole values, and not the parts of one, such as a query or the stages of a
/// gain.
fn repeats_flag(key: &str, items: &[Value]) -> bool {
    let is_part =
        |text: &str| text.contains('=') && !text.contains(',') && !text.starts_with("driver=");
    REPEATABLE_KEYS.contains(&key) && !items.iter().filter_map(Value::as_str).any(is_part)
}
