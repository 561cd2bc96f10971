//! How fast `history` and the page's requests answer on a large history.
//!
//! `cargo bench --bench history [-- --records N]`

mod support;

use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::time::Instant;

use rusqlite::Connection;
use support::*;

/// Copies the first burst: one every 30 s up to now, from 20,000 beacons. Half are one system
/// beacon's.
const GROW: &str = "
    INSERT INTO bursts (fingerprint, time_ms, hex_id, kind, record)
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?1 - 1),
    made AS (
        SELECT i, (unixepoch() - 30 * (?1 - i)) * 1000 AS ms, printf('%015X', iif(i % 2, i / 2 % 20000 + 1, 0)) AS who,
            iif(i % 2, iif(i % 400 = 1, 'distress', 'self_test'), 'system') AS what FROM n
    )
    SELECT i, ms, who, what, json_set((SELECT record FROM bursts WHERE id = 1), '$.hex_id', who, '$.kind', what) FROM made";
const SUM_UP: &str = "
    INSERT INTO beacons SELECT hex_id, kind, count(*), min(time_ms), max(time_ms), max(time_ms), max(id), '[]'
    FROM bursts WHERE id > 1 GROUP BY hex_id, kind";

fn main() -> Result<(), Box<dyn Error>> {
    let (folder, records) = (
        tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?,
        option("--records").unwrap_or(1e6) as i64,
    );
    let (db, recording) = (
        folder.path().join("h.db"),
        concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/recordings/self_test.sigmf-meta"
        ),
    );
    assert!(
        dump406()
            .args(["rx", recording, "--db"])
            .arg(&db)
            .output()?
            .status
            .success()
    );
    let connection = Connection::open(&db)?;
    connection.execute_batch(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -200000",
    )?;
    connection.execute(GROW, [records])?;
    connection.execute(SUM_UP, [])?;
    drop(connection);
    println!(
        "{records} records take {} MB\n\n| Question | Lines or bytes | Time |\n|---|---|---|",
        db.metadata()?.len() / 1_000_000
    );

    for flags in [
        "",
        "--beacons",
        "--kind distress --json",
        "--kind self_test,system",
        "--hex-id 000000000000007 --json",
        "--hex-id 000000000000000",
        "--since 1d --format csv",
        "--beacons --until 300d",
        "--beacons --format gpx",
    ] {
        let started = Instant::now();
        let output = dump406()
            .arg("history")
            .args(flags.split_whitespace())
            .arg("--db")
            .arg(&db)
            .output()?;
        assert!(output.status.success());
        println!(
            "| `history {flags}` | {} | {:.0?} |",
            output.stdout.lines().count(),
            started.elapsed()
        );
    }

    let mut station = (dump406()
        .args(["rx", recording, "--web", "0", "--db"])
        .arg(&db))
    .stdout(Stdio::null())
    .stderr(Stdio::piped())
    .spawn()?;
    let mut log = BufReader::new(station.stderr.take().ok_or("no log")?).lines();
    let announcement = log.next().ok_or("no address")??;
    for path in [
        "status",
        "beacons",
        "beacons?kind=distress",
        "bursts?limit=200",
        "bursts?kind=distress&limit=300",
    ] {
        let (started, mut answer) = (Instant::now(), String::new());
        let mut stream = TcpStream::connect(announcement.split('/').nth(2).ok_or("no address")?)?;
        stream
            .write_all(format!("GET /api/{path} HTTP/1.1\r\nHost: station\r\n\r\n").as_bytes())?;
        stream.read_to_string(&mut answer)?;
        assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
        println!(
            "| `/api/{path}` | {} | {:.0?} |",
            answer.len(),
            started.elapsed()
        );
    }
    station.kill()?;
    station.wait()?;
    Ok(())
}
