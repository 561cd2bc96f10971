//! What each signal says for itself, so that no output has to know it by name.

use dump406_message::{FieldRow, Kind, Position};

use crate::{Reception, Signal};

/// One labelled line of a record's text.
pub struct Row {
    /// At most nine characters.
    pub label: &'static str,
    /// A row whose value is empty is left out.
    pub value: Value,
}

/// What a row holds. The output decides how that looks.
pub enum Value {
    /// Plain words.
    Text(Option<String>),
    /// Words that should catch the eye.
    Strong(Option<String>),
    /// Short items, to be wrapped.
    List(Vec<Option<String>>),
    /// The record's position.
    Position {
        /// If there is none, that is worth saying.
        is_expected: bool,
    },
}

impl Row {
    pub(crate) fn text(label: &'static str, text: Option<impl ToString>) -> Self {
        Self {
            label,
            value: Value::Text(text.as_ref().map(ToString::to_string)),
        }
    }

    pub(crate) fn strong(label: &'static str, text: Option<impl ToString>) -> Self {
        Self {
            label,
            value: Value::Strong(text.as_ref().map(ToString::to_string)),
        }
    }

    pub(crate) fn details(items: impl Into<Vec<Option<String>>>) -> Self {
        Self {
            label: "Details",
            value: Value::List(items.into()),
        }
    }

    pub(crate) fn position(is_expected: bool) -> Self {
        Self {
            label: "Position",
            value: Value::Position { is_expected },
        }
    }
}

/// The content of one signal's records.
pub trait Payload {
    /// The signal that carried it.
    fn signal(&self) -> Signal;

    /// What it means for search and rescue.
    fn kind(&self, reception: &Reception) -> Kind;

    /// Whom it is about: a hex ID in upper case where that is known, or else a lower-case name that
    /// starts with the signal's and is safe in a path or a URL.
    fn id(&self, reception: &Reception) -> String;

    /// One line for a table.
    fn summary(&self) -> String;

    /// The rows under its headline. A 406 MHz beacon has none: it is shown as `decode` shows it.
    fn rows(&self, _reception: &Reception) -> Vec<Row> {
        Vec::new()
    }

    /// The ID that the same beacon's AIS messages have without this record.
    fn alias(&self) -> Option<String> {
        None
    }

    /// Whether one record says so little that those just before it are needed to complete it.
    fn is_terse(&self) -> bool {
        false
    }

    /// The message as it was sent.
    fn message(&self) -> Option<&str> {
        None
    }

    /// Where the sender says it is.
    fn position(&self) -> Option<Position> {
        None
    }

    /// The sentences for a chart plotter.
    fn nmea(&self) -> &[String] {
        &[]
    }

    /// The bit table.
    fn fields(&self) -> &[FieldRow] {
        &[]
    }
}

/// The parts that are there, with commas between.
pub(crate) fn listed<const N: usize>(parts: [Option<String>; N]) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
