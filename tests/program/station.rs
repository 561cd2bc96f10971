//! The history, the API, alerts and the configuration file.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;

use rusqlite::Connection;
use serde_json::{Value, json};

use crate::support::*;

const RAW: &str = "--format cs16 --rate 24k --center 406.04M";

fn stored(folder: &Folder, flags: &str) -> Vec<Value> {
    folder
        .run(&format!("history --db h.db --json {flags}"))
        .expect(0, "")
        .records()
}

fn get(address: &str, request: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(address).unwrap();
    let mut answer = String::new();
    stream
        .write_all(format!("{request} HTTP/1.1\r\nHost: station\r\n\r\n").as_bytes())
        .unwrap();
    stream.read_to_string(&mut answer).unwrap();
    (
        answer[9..12].parse().unwrap(),
        answer.split_once("\r\n\r\n").unwrap().1.into(),
    )
}

/// A station on a pipe, and its address.
fn start(folder: &Folder, flags: &str) -> (Running, String) {
    let mut running = Running::start(folder.command(&format!("rx - --json {RAW} --web 0 {flags}")));
    let address = running
        .wait_for_log("http://")
        .split('/')
        .nth(2)
        .unwrap()
        .into();
    (running, address)
}

fn hear(folder: &Folder, running: &mut Running, signal: &str) -> Value {
    let name = folder.synth("a.cs16", &format!("{signal} {RAW} --duration 2"));
    running
        .child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&folder.read(name))
        .unwrap();
    running.next_record()
}

#[test]
fn the_history_keeps_each_burst_once_and_answers_questions() {
    let folder = Folder::new();
    let dated = folder.synth(
        "gqrx_20260101_120000_406040000_24000_fc.raw",
        &format!("{SHIP} {TRON} --repeat 2 --format cf32 --rate 24k --center 406.04M"),
    );
    let undated = folder.synth("b_406.04M_24k.cs16", &format!("{SHIP} --sync normal"));
    let twin = folder.synth(
        "c_406.04M_24k.cs16",
        &format!("{SHIP} --sync normal --cn0 41"),
    );
    let printed = folder.rx(&format!("{dated} --db h.db")).records();
    folder.rx(&format!("{dated} {undated} {undated} {twin} --db h.db"));
    let mut all = stored(&folder, "");
    assert_eq!(all.len(), 6);
    assert_eq!(
        all[0].as_object_mut().unwrap().remove("heard_at").unwrap(),
        printed[0]["time"]
    );
    assert_eq!(all[0], printed[0]);
    for (flags, count) in [
        ("--since 1h", 2),
        ("--until 2026-01-02", 4),
        ("--hex-id a02d", 2),
        ("--kind distress,test", 2),
        ("--beacons", 3),
        ("--beacons --until 2026-01-01T12:00:01Z", 1),
    ] {
        assert_eq!(stored(&folder, flags).len(), count, "{flags}");
    }
    assert_eq!(stored(&folder, "--limit 1")[0], all[5]);
    assert_eq!(stored(&folder, "--beacons --kind distress")[0]["bursts"], 2);
    let export = |format: &str| {
        folder
            .run(&format!("history --db h.db --format {format}"))
            .expect(0, "")
            .out
    };
    let map: Value = serde_json::from_str(&export("geojson")).unwrap();
    assert_eq!(
        map["features"][0]["geometry"]["coordinates"],
        json!([10.03, 59.05])
    );
    assert!(
        export("csv")
            .lines()
            .nth(2)
            .unwrap()
            .contains(&format!("\"0x{TRON_ID}\","))
    );
    assert_eq!(export("text").matches("DISTRESS").count(), 2);
    folder
        .run("history --db none.db")
        .expect(2, "does not exist");
    folder
        .run("history --db h.db --since 2026")
        .expect(2, "such as");
}

#[test]
fn a_foreign_or_newer_file_is_refused_untouched() {
    let folder = Folder::new();
    let name = folder.synth("a_24k.cs16", SHIP);
    folder.rx(&format!("{name} --db newer.db"));
    Connection::open(folder.path("newer.db"))
        .unwrap()
        .execute_batch("PRAGMA user_version = 2")
        .unwrap();
    Connection::open(folder.path("other.db"))
        .unwrap()
        .execute_batch("CREATE TABLE bursts (a)")
        .unwrap();
    folder.write("notes.txt", "x");
    for (file, why) in [
        ("newer.db", "newer dump406"),
        ("other.db", "no dump406 history"),
        ("notes.txt", "no dump406 history"),
    ] {
        let before = folder.read(file);
        assert_eq!(
            folder
                .run(&format!("rx {name} --db {file}"))
                .expect(2, why)
                .out,
            ""
        );
        folder.run(&format!("history --db {file}")).expect(2, why);
        assert_eq!(folder.read(file), before);
    }
}

#[test]
fn a_locked_file_delays_only_the_history_and_a_kill_loses_nothing() {
    let folder = Folder::new();
    let (mut running, address) = start(&folder, "--db h.db");
    let holder = Connection::open(folder.path("h.db")).unwrap();
    holder.execute_batch("BEGIN IMMEDIATE").unwrap();
    assert_eq!(hear(&folder, &mut running, SHIP)["message"], SHIP);
    running.wait_for_log("locked");
    assert!(get(&address, "GET /api/status").1.contains(SHIP));
    drop(holder);
    running.wait_for_log("0 records were lost");
    assert_eq!(stored(&folder, "").len(), 1);
    hear(&folder, &mut running, TRON);
    running.child.kill().unwrap();
    assert_eq!(stored(&folder, "")[1]["message"], TRON);
}

#[test]
fn reception_goes_on_when_a_file_cannot_grow_or_is_deleted() {
    let folder = Folder::new();
    let name = folder.synth("a_24k.cs16", &format!("{SHIP} --repeat 8"));
    let mut limited = std::process::Command::new("sh");
    limited.current_dir(folder.path(".")).args([
        "-c",
        "ulimit -f 120; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_dump406"),
    ]);
    limited.args(["rx", name, "--json", "--db", "small.db"]);
    assert_eq!(
        finish(limited, "")
            .expect(0, "make room")
            .expect(0, "were not stored")
            .records()
            .len(),
        8
    );

    folder.rx(&format!("{name} --db h.db --count 2"));
    assert_eq!(stored(&folder, "").len(), 2);
    let (mut running, _) = start(&folder, "--db h.db");
    std::fs::remove_file(folder.path("h.db")).unwrap();
    hear(&folder, &mut running, TRON);
    running.wait_for_log("written again");
    assert_eq!(stored(&folder, "")[0]["message"], TRON);
}

#[test]
fn the_api_answers_and_idle_clients_never_disturb_reception() {
    let folder = Folder::new();
    let (mut running, address) = start(&folder, "--reference 59,10");
    assert!(address.starts_with("127.0.0.1:"));
    hear(&folder, &mut running, SHIP);
    let beacons: Value =
        serde_json::from_str(&get(&address, "GET /api/beacons?kind=self_test&since=1h").1).unwrap();
    assert_near(&beacons[0]["distance_m"], 5830.0, 5.0);
    assert!(
        get(&address, "GET /metrics")
            .1
            .contains("\ndump406_records_total{kind=\"self_test\"} 1\n")
    );
    for (request, status) in [
        ("POST /api/bursts", 405),
        ("GET /api/bursts?limit=1001", 400),
        ("GET /api/bursts?hex_id='", 400),
        ("GET /leaflet/other", 404),
    ] {
        assert_eq!(get(&address, request).0, status, "{request}");
    }
    let _idle: Vec<TcpStream> = (0..64)
        .map(|_| TcpStream::connect(&address).unwrap())
        .collect();
    assert_eq!(get(&address, "GET /").0, 503);
    assert_eq!(hear(&folder, &mut running, TRON)["message"], TRON);
    folder
        .run(&format!("rx - {RAW} --web {address}"))
        .expect(2, "another address or port");
}

#[test]
fn the_alert_program_gets_new_and_moved_distress_only() {
    let folder = Folder::new();
    for (name, script) in [("tell;me", "cat >>told; echo done"), ("hang", "sleep 100")] {
        // Written by a shell, so that no other test's child inherits it open, which would make it
        // busy.
        folder.write("script", format!("#!/bin/sh\n{script}\n"));
        assert!(
            std::process::Command::new("cp")
                .args([folder.path("script"), folder.path(name)])
                .status()
                .unwrap()
                .success()
        );
        std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let first = folder.synth("a_24k.cs16", &format!("{TRON} FFFE2F{SHIP} --repeat 2"));
    let moved = folder.synth(
        "b_24k.cs16",
        "--protocol standard-location --mmsi 257123456 --position 59.06,10.03 --sync normal",
    );
    assert_eq!(
        folder
            .rx(&format!("{first} {moved} --on-alert ./tell;me"))
            .records()
            .len(),
        5
    );
    let told = String::from_utf8(folder.read("told")).unwrap();
    let latitudes: Vec<Value> = told
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["position"]["latitude"].clone())
        .collect();
    assert_eq!(latitudes, [59.05, 59.06]);
    let (mut running, _) = start(&folder, "--on-alert ./hang --alert-timeout 0.2");
    for _ in 0..2 {
        hear(&folder, &mut running, &format!("FFFE2F{SHIP}"));
        running.wait_for_log("was killed");
    }
    folder
        .run(&format!("rx {moved} --on-alert ./script"))
        .expect(2, "executable");
}

#[test]
fn a_configuration_file_gives_flags_and_forgives_no_slip() {
    let folder = Folder::new();
    let name = folder.synth("a_24k.cs16", &format!("{SHIP} --repeat 3"));
    let run = |text: &str, flags: &str| {
        folder.write("c.toml", text);
        folder.run(&format!("rx {name} --config c.toml {flags}"))
    };
    let text = "\u{FEFF}json = true\r\ncount = 1\r\nreference = [-59, 10.5]\r\nweb = false\r\ndevice = 'rtl_tcp://127.0.0.1:1'\r\ngain = 3";
    assert!(run(text, "").records()[0]["distance_m"].is_number());
    assert_eq!(run(text, "--count 2").records().len(), 2);
    run("on_alert = 'a'", "").expect(2, "did you mean \"on-alert\"");
    run("json = 'yes'", "").expect(2, "true or false");
    run("count = 0", "").expect(2, "c.toml: invalid value");
    run("rate = 'x'", "").expect(2, "'x' for '--rate <HZ>': write a number such as");
    run("format = 'cs1'", "").expect(2, "cf32] tip: a similar value exists: 'cs16'");
    run("db = ''", "").expect(2, "a value is required for '--db <FILE>'");
    run(&" ".repeat(2 << 20), "").expect(2, "over 1 MiB");
    run("\ndb = h.db", "").expect(2, "line 2");
}
