//! Every record, in SQLite.

pub mod export;
mod keeper;
mod query;
mod ties;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use rusqlite::{Connection, OpenFlags, TransactionBehavior, params};
use serde_json::Value;

use crate::output::{Style, json};
use dump406_receiver::{Content, Record};
pub use keeper::Keeper;
pub use query::{Filter, parse_hex_prefix, parse_time};

/// "D406" in the file's header.
const APPLICATION_ID: i32 = 0x4434_3036;
const VERSION: i32 = 1;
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

/// Whom a stored record is about.
pub fn id_of(record: &Value) -> &str {
    record["hex_id"]
        .as_str()
        .or(record["beacon_id"].as_str())
        .unwrap_or_default()
}

/// A hex ID is in upper case, and no other ID is.
pub fn set_id(record: &mut Value, id: &str) {
    let is_hex = !id.contains(|c: char| c.is_ascii_lowercase());
    record.as_object_mut().map(|keys| keys.remove("beacon_id"));
    record[if is_hex { "hex_id" } else { "beacon_id" }] = id.into();
}

/// A record, ready to be stored.
pub struct Entry {
    fingerprint: String,
    /// What its beacon may have been stored as.
    alias: Option<String>,
    /// Its own time, or else when it was heard.
    pub time_ms: i64,
    pub record: Value,
    pub fields: Value,
}

impl Entry {
    pub fn new(record: &Record) -> Self {
        let (reception, time) = (
            &record.reception,
            record.reception.time.unwrap_or_else(Timestamp::now),
        );
        let mut keys = json::record_keys(record, &Style::default());
        keys["heard_at"] = format!("{time:.3}").into();
        set_id(&mut keys, &record.id());
        // Undated recordings may well have a burst at the same offset, but not with the same noise on it.
        let names = match (reception.time, &record.content) {
            (Some(_), Content::Beacon { .. }) => ["hex_id", "kind", "time"].as_slice(),
            (Some(_), _) => &["message", "offset_hz", "time"],
            (None, Content::Homer(_)) => &[
                "duration_s",
                "sweep_high_hz",
                "sweep_low_hz",
                "offset_s",
                "offset_hz",
                "power_dbfs",
            ],
            (None, _) => &[
                "message",
                "kind",
                "offset_s",
                "offset_hz",
                "cn0_dbhz",
                "power_dbfs",
            ],
        };
        let fingerprint = names
            .iter()
            .map(|name| keys[name].clone())
            .collect::<Value>()
            .to_string();
        Self {
            fingerprint,
            alias: record.payload().alias(),
            time_ms: time.as_millisecond(),
            record: keys,
            fields: serde_json::json!(record.payload().fields()),
        }
    }
}

/// Adds a stored burst to the totals of its ID and kind.
fn count(
    connection: &Connection,
    (hex_id, kind): (&str, &str),
    burst_id: i64,
    time_ms: i64,
    fields: &str,
) -> Result<()> {
    connection.execute(
        "INSERT INTO beacons VALUES (?1, ?2, 1, ?3, ?3, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET
             bursts = bursts + 1, first_ms = min(first_ms, ?3), last_ms = max(last_ms, ?3),
             active_since_ms = iif(?3 > last_ms + ?6, ?3, active_since_ms),
             last_id = iif(?3 >= last_ms, ?4, last_id), fields = iif(?3 >= last_ms, ?5, fields)",
        params![hex_id, kind, time_ms, burst_id, fields, SILENCE_MS],
    )?;
    Ok(())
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

/// Refuses a file by its header, since SQLite may write to one merely by opening it. This must come before any
/// connection: closing a file drops the process's locks on it.
pub fn check_header(path: &Path) -> Result<()> {
    let mut header = Vec::new();
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        file => file?.take(100).read_to_end(&mut header)?,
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
        ensure_ours(number(68), number(60))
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
        for Entry {
            fingerprint,
            alias,
            time_ms,
            record,
            fields,
        } in entries
        {
            let (hex_id, kind) = (
                ties::full_id(&transaction, record, *time_ms)?,
                record["kind"].as_str().unwrap_or_default(),
            );
            alias.iter().try_for_each(|alias| {
                ties::refile(&transaction, alias, (&hex_id, kind), *time_ms)
            })?;
            let added = transaction.execute(
                "INSERT INTO bursts VALUES (NULL, ?, ?, ?, ?, ?) ON CONFLICT (fingerprint) DO NOTHING",
                params![fingerprint, time_ms, hex_id, kind, record.to_string()],
            )?;
            if added > 0 {
                count(
                    &transaction,
                    (&hex_id, kind),
                    transaction.last_insert_rowid(),
                    *time_ms,
                    &fields.to_string(),
                )?;
            }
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
