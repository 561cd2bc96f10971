//! Keeps a beacon's AIS messages with its 406 MHz bursts, whichever is heard first.

use anyhow::Result;
use dump406_message::Kind;
use dump406_receiver::Record;
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::{Burst, SILENCE_MS, Stored, add_to_totals};

/// An active device sends every minute. After a longer silence it may have been given another hex
/// ID.
const TIE_MS: i64 = 600_000;

/// The ID to store a record under.
pub fn full_id(connection: &Connection, record: &Record, time_ms: i64) -> Result<String> {
    let id = record.id();
    let first = |row: &Row| row.get(0);
    let is_alert = matches!(record.kind, Kind::Distress | Kind::Cancellation);
    let found = match record.ais() {
        // AIS gives only the first 15 digits of a second-generation beacon's.
        Some(message) if message.hex_id.is_some() => connection.query_row(
            "SELECT hex_id FROM beacons WHERE hex_id > ?1 AND hex_id < ?1 || 'G'
             ORDER BY last_ms DESC",
            [&id],
            first,
        ),
        // It may have named its beacon before the station was restarted.
        Some(message) if is_alert => connection.query_row(
            "SELECT hex_id FROM bursts WHERE kind = 'distress' AND time_ms BETWEEN ?1 - ?2 AND ?1
             AND record ->> 'signal' = 'ais' AND record ->> 'mmsi' = ?3 ORDER BY time_ms DESC",
            params![time_ms, TIE_MS, message.mmsi],
            first,
        ),
        _ => return Ok(id),
    };
    Ok(found.optional()?.unwrap_or(id))
}

/// Moves the bursts of one kind that were stored under an alias within the hour to the beacon that
/// it has turned out to be. Earlier ones may be from before it was given that ID.
pub fn refile(
    connection: &Connection,
    alias: &str,
    hex_id: &str,
    kind: Kind,
    time_ms: i64,
) -> Result<()> {
    let burst = |row: &Row| {
        Ok(Burst {
            time_ms: row.get(0)?,
            row_id: row.get(1)?,
        })
    };
    let mut moving = connection.prepare_cached(
        "UPDATE bursts SET hex_id = ?1
         WHERE hex_id = ?2 AND kind = ?3 AND time_ms BETWEEN ?4 - ?5 AND ?4 + ?5
         RETURNING time_ms, id",
    )?;
    let values = params![hex_id, alias, kind.name(), time_ms, SILENCE_MS];
    let mut moved: Vec<Burst> = moving.query_map(values, burst)?.collect::<Result<_, _>>()?;
    if moved.is_empty() {
        return Ok(());
    }
    let fields: Option<String> = connection
        .query_row(
            "DELETE FROM beacons WHERE hex_id = ? AND kind = ? RETURNING fields",
            [alias, kind.name()],
            |row| row.get(0),
        )
        .optional()?;
    let fields = fields.as_deref().unwrap_or("[]");
    moved.sort_unstable();
    for burst in moved {
        add_to_totals(connection, hex_id, kind, burst, fields)?;
    }
    let mut staying = connection
        .prepare("SELECT time_ms, id FROM bursts WHERE hex_id = ? AND kind = ? ORDER BY time_ms")?;
    for burst in staying.query_map([alias, kind.name()], burst)? {
        add_to_totals(connection, alias, kind, burst?, "[]")?;
    }
    Ok(())
}

/// A beacon's latest record takes what it lacks from those just before: a terse one from any, and a
/// 406 MHz burst with no position from its AIS messages.
pub fn complete(connection: &Connection, latest: &mut Stored, time_ms: i64) -> Result<()> {
    let is_terse = latest.is_terse();
    if !is_terse && latest.common.position.is_some() {
        return Ok(());
    }
    let mut statement = connection.prepare_cached(
        "SELECT record FROM (
             SELECT record FROM bursts WHERE hex_id = ? AND kind = ? AND time_ms > ?
             ORDER BY time_ms DESC LIMIT 20
         ) WHERE ? OR record ->> 'signal' = 'ais'",
    )?;
    let kind = latest.common.kind.name();
    let mut rows = statement.query(params![latest.id, kind, time_ms - SILENCE_MS, is_terse])?;
    while let Some(row) = rows.next()? {
        let earlier = Stored::parse(row.get_ref(0)?.as_str()?, &latest.id)?;
        latest.complete_from(&earlier);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::super::{Filter, History};
    use crate::station::entry::Entry;

    const HEX_ID: &str = "20243C4800FFBFF";
    const MINUTE_S: i64 = 60;

    /// A distress record from a bundled recording, with other keys and another time.
    fn entry(lines: &str, time_s: i64, changes: Value) -> Entry {
        let mut json: Value = serde_json::from_str(lines.lines().next().unwrap()).unwrap();
        json["kind"] = "distress".into();
        json["time"] = json!(jiff::Timestamp::from_second(time_s).unwrap());
        for (key, value) in changes.as_object().unwrap() {
            json[key] = value.clone();
        }
        Entry::new(&serde_json::from_value(json).unwrap(), "test", None)
    }

    fn ais(time_s: i64, hex_id: Option<&str>) -> Entry {
        let position = json!({"latitude": 59.0, "longitude": 10.0, "resolution_m": 0.2});
        let changes = json!({"hex_id": hex_id, "position": hex_id.is_none().then_some(position)});
        entry(
            include_str!("../../../recordings/ais_test.jsonl"),
            time_s,
            changes,
        )
    }

    fn second_generation(time_s: i64) -> Entry {
        let changes = json!({"hex_id": format!("{HEX_ID}12345678"), "hex_id_15": HEX_ID});
        entry(
            include_str!("../../../recordings/second_generation.jsonl"),
            time_s,
            changes,
        )
    }

    /// Each beacon's ID, its count of bursts, and whether it has a position.
    fn beacons(entries: &[Entry]) -> Vec<(String, i64, bool)> {
        let mut history = History::in_memory().unwrap();
        history.store(entries).unwrap();
        let mut found = Vec::new();
        let listed = history.beacons(&Filter::default(), |beacon| {
            found.push((
                beacon.id,
                beacon.bursts.unwrap(),
                beacon.common.position.is_some(),
            ));
            Ok(())
        });
        listed.unwrap();
        found
    }

    #[test]
    fn messages_before_and_after_the_hex_id_join_its_beacon() {
        let entries = [ais(0, None), ais(1, Some(HEX_ID))];
        assert_eq!(beacons(&entries), [(HEX_ID.into(), 2, true)]);
        let entries = [ais(0, Some(HEX_ID)), ais(9 * MINUTE_S, None)];
        assert_eq!(beacons(&entries), [(HEX_ID.into(), 2, true)]);
    }

    #[test]
    fn a_burst_that_is_timed_a_little_differently_is_stored_once() {
        let at = |time: &str| {
            entry(
                include_str!("../../../recordings/self_test.jsonl"),
                0,
                json!({"time": format!("2026-01-01T00:00:{time}Z")}),
            )
        };
        let entries = [at("14.437"), at("14.438"), at("15.000")];
        assert_eq!(beacons(&entries), [(HEX_ID.into(), 2, true)]);
    }

    #[test]
    fn a_long_silence_breaks_the_tie() {
        let apart = [(HEX_ID.into(), 1, false), ("ais-974001234".into(), 1, true)];
        assert_eq!(
            beacons(&[ais(0, Some(HEX_ID)), ais(11 * MINUTE_S, None)]),
            apart
        );
        let [tied, alone] = apart;
        assert_eq!(
            beacons(&[ais(0, None), ais(61 * MINUTE_S, Some(HEX_ID))]),
            [alone, tied]
        );
    }

    #[test]
    fn fifteen_digits_join_a_second_generation_beacon_in_either_order() {
        let joined = [(format!("{HEX_ID}12345678"), 2, true)];
        assert_eq!(
            beacons(&[ais(0, Some(HEX_ID)), second_generation(1)]),
            joined
        );
        assert_eq!(
            beacons(&[second_generation(0), ais(1, Some(HEX_ID))]),
            joined
        );
    }
}
