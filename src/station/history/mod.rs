//! Every record, in SQLite.

pub mod export;
mod query;
mod stored;
mod ties;
mod writer;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use dump406_message::Kind;
use dump406_receiver::Content;
use rusqlite::{Connection, OpenFlags, TransactionBehavior, params};
use serde_json::Value;

use super::entry::Entry;
pub use query::{Filter, parse_hex_prefix, parse_time};
pub use stored::Stored;
pub use writer::HistoryWriter;

/// "D406" in the file's header.
const APPLICATION_ID: i32 = 0x4434_3036;
const VERSION: i32 = 1;
/// Where SQLite's file format keeps those two (its section 1.3).
const HEADER_BYTES: u64 = 100;
const VERSION_OFFSET: usize = 60;
const APPLICATION_ID_OFFSET: usize = 68;
/// A beacon that comes back after this long has been activated anew.
pub const SILENCE_MS: i64 = 3_600_000;
/// The kinds that come off the air.
pub const KINDS: [&str; 7] = [
    "distress",
    "self_test",
    "test",
    "system",
    "cancellation",
    "operational",
    "routine",
];

/// The same for a burst that is replayed, so that it is stored once. It is part of the format.
fn fingerprint(entry: &Entry) -> String {
    let record = &entry.record;
    let is_dated = record.reception.time.is_some();
    // Undated recordings may well have a burst at the same offset, but not with the same noise on
    // it.
    let keys: &[&str] = match (is_dated, &record.content) {
        (true, Content::Beacon { .. }) => &["hex_id", "kind", "time"],
        (true, _) => &["message", "offset_hz", "time"],
        (false, Content::Homer(_)) => &[
            "duration_s",
            "sweep_high_hz",
            "sweep_low_hz",
            "offset_s",
            "offset_hz",
            "power_dbfs",
        ],
        (false, _) => &[
            "message",
            "kind",
            "offset_s",
            "offset_hz",
            "cn0_dbhz",
            "power_dbfs",
        ],
    };
    let values: Value = keys.iter().map(|key| entry.json[key].clone()).collect();
    values.to_string()
}

/// A row of the table of bursts. They sort by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Burst {
    time_ms: i64,
    row_id: i64,
}

/// Counts a stored burst for its ID and kind. `fields` is its bit table as JSON.
fn add_to_totals(
    connection: &Connection,
    hex_id: &str,
    kind: Kind,
    burst: Burst,
    fields: &str,
) -> Result<()> {
    connection.execute(
        "INSERT INTO beacons VALUES (?1, ?2, 1, ?3, ?3, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET
             bursts = bursts + 1, first_ms = min(first_ms, ?3), last_ms = max(last_ms, ?3),
             active_since_ms = iif(?3 > last_ms + ?6, ?3, active_since_ms),
             last_id = iif(?3 >= last_ms, ?4, last_id), fields = iif(?3 >= last_ms, ?5, fields)",
        params![
            hex_id,
            kind.name(),
            burst.time_ms,
            burst.row_id,
            fields,
            SILENCE_MS
        ],
    )?;
    Ok(())
}

/// Another version may time a replayed 406 MHz burst differently, and so give it another
/// fingerprint. No beacon starts two within a preamble's length.
fn has_burst_at_that_time(connection: &Connection, entry: &Entry, hex_id: &str) -> Result<bool> {
    const PREAMBLE_MS: i64 = 160;
    let record = &entry.record;
    if record.beacon().is_none() || record.reception.time.is_none() {
        return Ok(false);
    }
    let mut statement = connection.prepare_cached(
        "SELECT 1 FROM bursts WHERE hex_id = ?1 AND kind = ?2
         AND time_ms BETWEEN ?3 - ?4 AND ?3 + ?4
         AND record ->> 'signal' = ?5 AND record ->> 'message' = ?6",
    )?;
    let signal = record.signal().name();
    let message = record.payload().message();
    let kind = record.kind.name();
    Ok(statement.exists(params![
        hex_id,
        kind,
        entry.time_ms,
        PREAMBLE_MS,
        signal,
        message
    ])?)
}

/// Stores a burst, unless it is there already.
fn insert(connection: &Connection, entry: &Entry) -> Result<()> {
    let Entry {
        record, time_ms, ..
    } = entry;
    let hex_id = ties::full_id(connection, record, *time_ms)?;
    if let Some(alias) = record.payload().alias() {
        ties::refile(connection, &alias, &hex_id, record.kind, *time_ms)?;
    }
    if has_burst_at_that_time(connection, entry, &hex_id)? {
        return Ok(());
    }
    let json = entry.json.to_string();
    let added = connection.execute(
        "INSERT INTO bursts VALUES (NULL, ?, ?, ?, ?, ?) ON CONFLICT (fingerprint) DO NOTHING",
        params![
            fingerprint(entry),
            time_ms,
            hex_id,
            record.kind.name(),
            json
        ],
    )?;
    if added == 0 {
        return Ok(());
    }
    let burst = Burst {
        time_ms: *time_ms,
        row_id: connection.last_insert_rowid(),
    };
    let fields = serde_json::json!(record.payload().fields()).to_string();
    add_to_totals(connection, &hex_id, record.kind, burst, &fields)
}

pub struct History(Connection);

fn ensure_ours(application_id: i32, version: i32) -> Result<()> {
    ensure!(
        application_id == APPLICATION_ID,
        "it is no dump406 history, and was left untouched; choose another file"
    );
    ensure!(
        version <= VERSION,
        "it has format {version}, from a newer dump406, and was left untouched; upgrade, or choose another file"
    );
    Ok(())
}

/// Refuses a file by its header, since SQLite may write to one merely by opening it. This must come
/// before any connection: closing a file drops the process's locks on it.
pub fn check_header(path: &Path) -> Result<()> {
    let mut header = Vec::new();
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        file => file?.take(HEADER_BYTES).read_to_end(&mut header)?,
    };
    let number = |at: usize| {
        header
            .get(at..)
            .and_then(<[u8]>::first_chunk)
            .map_or(0, |bytes| i32::from_be_bytes(*bytes))
    };
    if header.is_empty() {
        Ok(())
    } else {
        ensure_ours(number(APPLICATION_ID_OFFSET), number(VERSION_OFFSET))
    }
}

impl History {
    /// Without this, SQLite takes some names for URIs or for its own words.
    fn connect(path: &Path, flags: OpenFlags, patience: Duration) -> Result<Self> {
        let connection = Connection::open_with_flags(
            std::path::absolute(path)?,
            flags | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )?;
        connection.busy_timeout(patience)?;
        Ok(Self(connection))
    }

    fn is_blank(connection: &Connection) -> Result<bool> {
        let number = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        if number("schema_version")? == 0 {
            return Ok(true);
        }
        ensure_ours(number("application_id")?, number("user_version")?).map(|()| false)
    }

    fn prepared(mut self) -> Result<Self> {
        if Self::is_blank(&self.0)? {
            let transaction = self
                .0
                .transaction_with_behavior(TransactionBehavior::Immediate)?;
            // Another process may have been quicker.
            if Self::is_blank(&transaction)? {
                transaction.execute_batch(include_str!("schema.sql"))?;
                transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
                transaction.pragma_update(None, "user_version", VERSION)?;
            }
            transaction.commit()?;
        }
        // Readers then never hold up the writer, and a commit outlasts a power cut.
        self.0
            .execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")?;
        Ok(self)
    }

    fn for_writing(path: &Path) -> Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        Self::connect(path, flags, Duration::from_millis(500))?.prepared()
    }

    pub fn for_reading(path: &Path) -> Result<Self> {
        let history = Self::connect(
            path,
            OpenFlags::SQLITE_OPEN_READ_ONLY,
            Duration::from_secs(2),
        )?;
        if Self::is_blank(&history.0)? {
            Self::in_memory()
        } else {
            Ok(history)
        }
    }

    pub fn in_memory() -> Result<Self> {
        Self(Connection::open_in_memory()?).prepared()
    }

    /// Stores all of them or none. Those that are there already are skipped.
    fn store<'a>(&mut self, entries: impl IntoIterator<Item = &'a Entry>) -> Result<()> {
        let transaction = self
            .0
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for entry in entries {
            insert(&transaction, entry)?;
        }
        Ok(transaction.commit()?)
    }

    /// Stores one, and forgets all but the latest `count` and each alert's last.
    pub fn remember(&mut self, entry: &Entry, count: i64) -> Result<()> {
        self.store([entry])?;
        let oldest: i64 = self
            .0
            .query_row("SELECT max(id) - ? FROM bursts", [count], |row| row.get(0))?;
        self.0.execute(
            "DELETE FROM beacons WHERE last_id <= ? AND kind <> 'distress'",
            [oldest],
        )?;
        self.0.execute(
            "DELETE FROM bursts WHERE id <= ? AND id NOT IN (SELECT last_id FROM beacons)",
            [oldest],
        )?;
        Ok(())
    }
}
