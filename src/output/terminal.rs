//! Standard error: log lines, and one status line below them when it is a terminal.

use std::fmt::Write as _;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anstyle::AnsiColor;
use indicatif::{ProgressBar, ProgressStyle};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

use crate::text::printable;

/// The resolution of the progress bar.
const BAR_STEPS: u64 = 10_000;

static STATUS: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn status() -> MutexGuard<'static, Option<ProgressBar>> {
    STATUS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs something that prints, with the status line out of its way.
pub fn above_status<T>(print: impl FnOnce() -> T) -> T {
    let bar = status().clone();
    match bar {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Shows a line of status, with a bar if the share done is known.
pub fn show_status(text: &str, share_done: Option<f64>) {
    if !std::io::stderr().is_terminal() || !tracing::enabled!(Level::INFO) {
        return;
    }
    let bar = status()
        .get_or_insert_with(|| new_status(share_done.is_some()))
        .clone();
    bar.set_position((share_done.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
    bar.set_message(printable(text));
    bar.tick();
}

fn new_status(has_bar: bool) -> ProgressBar {
    let template = if has_bar {
        "{bar:24} {percent:>2} % {eta:>3} left  {wide_msg}"
    } else {
        "{spinner} {wide_msg}"
    };
    let style = ProgressStyle::with_template(template).expect("a valid template");
    ProgressBar::new(BAR_STEPS).with_style(style)
}

pub fn clear_status() {
    let bar = status().take();
    if let Some(bar) = bar {
        bar.finish_and_clear();
    }
}

pub fn start_logging(level: LevelFilter) {
    tracing_subscriber::registry()
        .with(level)
        .with(PlainLines)
        .init();
}

/// Logs as `warning: input: what happened`, where the input is named by the enclosing span.
struct PlainLines;

/// The values of an event's or a span's fields, run together.
struct Text(String);

impl Visit for Text {
    fn record_debug(&mut self, _: &Field, value: &dyn std::fmt::Debug) {
        _ = write!(self.0, "{value:?}");
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for PlainLines {
    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<S>) {
        let mut name = Text(String::new());
        attributes.record(&mut name);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(name);
        }
    }

    fn on_event(&self, event: &Event, context: Context<S>) {
        let span = context.event_span(event);
        let name = span.and_then(|span| Some(format!("{}: ", span.extensions().get::<Text>()?.0)));
        let mut text = Text(name.unwrap_or_default());
        event.record(&mut text);
        let (ink, label) = match *event.metadata().level() {
            Level::ERROR => (AnsiColor::Red.on_default().bold(), "error: "),
            Level::WARN => (AnsiColor::Yellow.on_default().bold(), "warning: "),
            _ => (anstyle::Style::new(), ""),
        };
        let line = format!("{ink}{label}{ink:#}{}\n", printable(&text.0));
        // Nobody is left to tell if standard error itself has closed.
        _ = above_status(|| anstream::stderr().write_all(line.as_bytes()));
    }
}
