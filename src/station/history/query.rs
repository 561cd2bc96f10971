//! Bursts and beacons by time, ID and kind.

use anyhow::Result;
use dump406_message::hex;
use dump406_receiver::Signal;
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use rusqlite::params_from_iter;
use rusqlite::types::Value as Sql;
use serde_json::Value;

use super::{History, Stored, ties};
use crate::units::parse_seconds;

#[derive(Clone, Debug, Default)]
pub struct Filter {
    /// From this time on, and before that one.
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    /// The first digits.
    pub hex_id: Option<String>,
    pub kinds: Vec<String>,
    /// Only the newest so many.
    pub limit: Option<u32>,
}

/// RFC 3339, a date or a time in UTC, or how long ago.
pub fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    let ago = || {
        // A bare number could be a year or a count of seconds.
        let has_unit = text.ends_with(char::is_alphabetic);
        let seconds = parse_seconds(text).ok().filter(|_| has_unit)?;
        Timestamp::now()
            .checked_sub(std::time::Duration::from_secs_f64(seconds))
            .ok()
    };
    let in_utc = || {
        TimeZone::UTC
            .to_timestamp(text.parse::<DateTime>().ok()?)
            .ok()
    };
    ago().or_else(|| text.parse().ok()).or_else(in_utc).ok_or(
        "write a time in UTC, such as 2026-01-31 or 2026-01-31T12:00:00Z, or how long ago, \
         such as 2h or 7d",
    )
}

pub fn parse_hex_prefix(text: &str) -> Result<String, &'static str> {
    // What has no hex ID is named after its signal.
    let mut named_signals = Signal::all().filter(|signal| !signal.is_406());
    if named_signals.any(|signal| text.starts_with(signal.name())) {
        return Ok(text.into());
    }
    let digits = hex::significant(text).collect::<String>().to_uppercase();
    let is_hex =
        (1..=23).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_hex.then_some(digits).ok_or(
        "write a hex ID or its first digits, or a name such as ais-974001234 or dsc-257123456",
    )
}

impl Filter {
    /// The conditions on a beacon, and then those on a burst's time, with their values.
    fn conditions(&self) -> ([String; 2], Vec<Sql>) {
        let (mut beacon, mut values) = ("1".to_owned(), Vec::<Sql>::new());
        if let Some(prefix) = &self.hex_id {
            beacon += " AND hex_id >= ? AND hex_id < ?";
            values.extend([prefix.clone().into(), format!("{prefix}G").into()]);
        }
        if !self.kinds.is_empty() {
            // With an ID, the plus keeps SQLite from choosing the index of kinds.
            let plus = if self.hex_id.is_some() { "+" } else { "" };
            beacon += &format!(
                " AND {plus}kind IN ({})",
                vec!["?"; self.kinds.len()].join(",")
            );
            values.extend(self.kinds.iter().cloned().map(Sql::from));
        }
        let mut time = "1".to_owned();
        for (bound, condition) in [
            (self.since, " AND time_ms >= ?"),
            (self.until, " AND time_ms < ?"),
        ] {
            if let Some(bound) = bound {
                time += condition;
                values.push(bound.as_millisecond().into());
            }
        }
        ([beacon, time], values)
    }

    fn limit(&self) -> i64 {
        self.limit.map_or(-1, i64::from)
    }
}

impl History {
    /// Hands on each burst's record, oldest first: either all together, or beacon by beacon.
    pub fn bursts(
        &self,
        filter: &Filter,
        by_beacon: bool,
        mut each: impl FnMut(Stored) -> Result<()>,
    ) -> Result<()> {
        let ([beacon, time], values) = filter.conditions();
        let limit = filter.limit();
        let order = if by_beacon {
            "hex_id, kind, time_ms"
        } else {
            "time_ms, id"
        };
        let chosen = match filter.limit {
            Some(_) => {
                format!(
                    "id IN (SELECT id FROM bursts WHERE {beacon} AND {time} ORDER BY time_ms DESC LIMIT {limit})"
                )
            }
            None => format!("{beacon} AND {time}"),
        };
        let mut statement = self.0.prepare(&format!(
            "SELECT record, hex_id FROM bursts WHERE {chosen} ORDER BY {order}"
        ))?;
        let mut rows = statement.query(params_from_iter(values))?;
        while let Some(row) = rows.next()? {
            each(stored(row)?)?;
        }
        Ok(())
    }

    /// Hands on the latest record of each beacon that has a burst in the filter, with its totals,
    /// oldest first.
    pub fn beacons(
        &self,
        filter: &Filter,
        mut each: impl FnMut(Stored) -> Result<()>,
    ) -> Result<()> {
        let ([beacon, time], values) = filter.conditions();
        let mut statement = self.0.prepare(&format!(
            "SELECT record, hex_id, bursts, first_ms, active_since_ms, last_ms FROM (
                 SELECT bursts, first_ms, last_ms, active_since_ms, last_id FROM beacons WHERE {beacon}
                 AND EXISTS (SELECT 1 FROM bursts WHERE hex_id = beacons.hex_id AND kind = beacons.kind AND {time})
                 ORDER BY last_ms DESC LIMIT {}
             ) CROSS JOIN bursts ON id = last_id ORDER BY last_ms, id",
            filter.limit()
        ))?;
        let mut rows = statement.query(params_from_iter(values))?;
        while let Some(row) = rows.next()? {
            let mut beacon = stored(row)?;
            ties::complete(&self.0, &mut beacon, row.get("last_ms")?)?;
            let first = Timestamp::from_millisecond(row.get("first_ms")?)?;
            let active_since = Timestamp::from_millisecond(row.get("active_since_ms")?)?;
            beacon.add_totals(row.get("bursts")?, first, active_since);
            each(beacon)?;
        }
        Ok(())
    }

    /// The bit table of a beacon's latest burst.
    pub fn fields(&self, hex_id: &str, kind: &str) -> Result<Option<Value>> {
        let mut statement = self
            .0
            .prepare("SELECT fields FROM beacons WHERE hex_id = ? AND kind = ?")?;
        let mut rows = statement.query([hex_id, kind])?;
        rows.next()?
            .map(|row| Ok(serde_json::from_str(row.get_ref(0)?.as_str()?)?))
            .transpose()
    }
}

/// The record in a row's first column, with the ID in its second.
fn stored(row: &rusqlite::Row) -> Result<Stored> {
    Stored::parse(row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_str()?)
}
