//! Keeps a beacon's AIS messages with its 406 MHz bursts, whichever is heard first.

use anyhow::Result;
use rusqlite::{Connection, OptionalExtension, params};
use serde_json::Value;

use super::{SILENCE_MS, count, id_of};

/// An active device sends every minute. After a longer silence it may have been given another hex ID.
const TIE_MS: i64 = 600_000;

/// The ID to store a record under.
pub fn full_id(connection: &Connection, record: &Value, time_ms: i64) -> Result<String> {
    let (id, first) = (id_of(record), |row: &rusqlite::Row| row.get(0));
    let found = match (record["signal"].as_str(), record["hex_id"].as_str(), record["kind"].as_str()) {
        // AIS gives only the first 15 digits of a second-generation beacon's.
        (Some("ais"), Some(_), _) => connection.query_row(
            "SELECT hex_id FROM beacons WHERE hex_id > ?1 AND hex_id < ?1 || 'G' ORDER BY last_ms DESC",
            [id],
            first,
        ),
        // It may have named its beacon before the station was restarted.
        (Some("ais"), None, Some("distress" | "cancellation")) => connection.query_row(
            "SELECT hex_id FROM bursts WHERE kind = 'distress' AND time_ms BETWEEN ?1 - ?2 AND ?1
             AND record ->> 'signal' = 'ais' AND record ->> 'mmsi' = ?3 ORDER BY time_ms DESC",
            params![time_ms, TIE_MS, record["mmsi"].as_str()],
            first,
        ),
        _ => return Ok(id.into()),
    };
    Ok(found.optional()?.unwrap_or(id.into()))
}

/// Moves the bursts of one kind that were stored under an alias within the hour to the beacon that it has turned
/// out to be. Earlier ones may be from before it was given that ID.
pub fn refile(
    connection: &Connection,
    alias: &str,
    (hex_id, kind): (&str, &str),
    time_ms: i64,
) -> Result<()> {
    let mut moving = connection.prepare_cached(
        "UPDATE bursts SET hex_id = ?1 WHERE hex_id = ?2 AND kind = ?3 AND time_ms BETWEEN ?4 - ?5 AND ?4 + ?5
         RETURNING time_ms, id",
    )?;
    let moved = moving.query_map(params![hex_id, alias, kind, time_ms, SILENCE_MS], |row| {
        Ok((row.get(0)?, row.get(1)?))
    })?;
    let mut moved: Vec<(i64, i64)> = moved.collect::<Result<_, _>>()?;
    if moved.is_empty() {
        return Ok(());
    }
    let fields: Option<String> = connection
        .query_row(
            "DELETE FROM beacons WHERE hex_id = ? AND kind = ? RETURNING fields",
            [alias, kind],
            |row| row.get(0),
        )
        .optional()?;
    moved.sort_unstable();
    for (time_ms, id) in moved {
        count(
            connection,
            (hex_id, kind),
            id,
            time_ms,
            fields.as_deref().unwrap_or("[]"),
        )?;
    }
    let mut staying = connection
        .prepare("SELECT time_ms, id FROM bursts WHERE hex_id = ? AND kind = ? ORDER BY time_ms")?;
    for burst in staying.query_map([alias, kind], |row| Ok((row.get(0)?, row.get(1)?)))? {
        let (time_ms, id) = burst?;
        count(connection, (alias, kind), id, time_ms, "[]")?;
    }
    Ok(())
}

/// An AIS message says little and a DSC relay may say less, so a beacon's latest record takes what it lacks from those just before.
pub fn complete(connection: &Connection, latest: &mut Value, time_ms: i64) -> Result<()> {
    const KEYS: [&str; 8] = [
        "position",
        "map_url",
        "name",
        "country",
        "country_code",
        "protocol",
        "identity",
        "beacon_type",
    ];
    let is_terse = latest["signal"] == "ais" || latest["signal"] == "dsc";
    if !is_terse && !latest["position"].is_null() {
        return Ok(());
    }
    let mut statement = connection.prepare_cached(
        "SELECT record FROM (
             SELECT record FROM bursts WHERE hex_id = ? AND kind = ? AND time_ms > ? ORDER BY time_ms DESC LIMIT 20
         ) WHERE ? OR record ->> 'signal' = 'ais'",
    )?;
    let (id, kind) = (id_of(latest), latest["kind"].as_str());
    let earlier = statement
        .query_map(params![id, kind, time_ms - SILENCE_MS, is_terse], |row| {
            row.get::<_, String>(0)
        })?;
    for record in earlier.collect::<Result<Vec<_>, _>>()? {
        let record: Value = serde_json::from_str(&record)?;
        for key in KEYS.into_iter().filter(|key| !record[key].is_null()) {
            if latest[key].is_null() {
                latest[key] = record[key].clone();
            }
        }
    }
    Ok(())
}
