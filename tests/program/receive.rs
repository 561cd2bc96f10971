//! `rx` on signals from `synth`.

use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn the_tron_40gps_frames_survive_synth_and_rx() {
    let folder = Folder::new();
    let frames = [
        "FFFED0D0168036B200000A638BAFE0FF0146",
        "FFFE2FD0168036B200000A638BAFE0FF0146",
        &format!("FFFE2F{TRON}"),
    ];
    let records = folder
        .rx(folder.synth("a.sigmf-meta", &frames.join(" ")))
        .records();
    let keys = [
        "self_test",
        "kind",
        "hex_id",
        "country",
        "country_code",
        "protocol",
    ];
    let facts: Vec<Value> = records
        .iter()
        .map(|record| keys.iter().map(|key| record[key].clone()).collect())
        .collect();
    let expected = [
        json!([
            true,
            "self_test",
            "A02D006D6400001",
            "Norway",
            257,
            "serial user location"
        ]),
        json!([
            false,
            "distress",
            "A02D006D6400001",
            "Norway",
            257,
            "serial user location"
        ]),
        json!([
            false,
            "distress",
            TRON_ID,
            "Norway",
            257,
            "serial user location"
        ]),
    ];
    assert_eq!(facts, expected);
    for (record, frame) in records.iter().zip(frames) {
        assert_eq!(
            [
                &record["message"],
                &record["bch1"]["status"],
                &record["bch2"]["status"]
            ],
            [&frame[6..], "valid", "valid"]
        );
    }
    assert!(records[0]["position"].is_null() && records[1]["position"].is_null());
    assert_near(
        &records[2]["position"]["latitude"],
        43.0 + 32.0 / 60.0,
        1e-6,
    );
    assert_near(
        &records[2]["position"]["longitude"],
        1.0 + 28.0 / 60.0,
        1e-6,
    );
    assert_eq!(records[2]["details"]["position_source"], "internal");
}

/// How far a measured value may differ from the bundled one. Vector instructions round differently
/// from one processor to the next, so each may be off by one in its last printed digit.
fn tolerance(key: &str) -> Option<f64> {
    const LEVEL_DB: f64 = 0.1;
    const DEPTH: f64 = 0.01;
    const CARRIER_HZ: f64 = 0.1;
    const TONE_HZ: f64 = 1.0;
    const SWEEP_RATE_HZ: f64 = 0.01;
    const START_S: f64 = 1e-4;
    const DURATION_S: f64 = 0.01;
    const PROBABILITY: f64 = 1e-6;
    Some(match key {
        "cn0_dbhz" | "power_dbfs" => LEVEL_DB,
        "modulation_depth" => DEPTH,
        "frequency_hz" | "offset_hz" => CARRIER_HZ,
        "sweep_high_hz" | "sweep_low_hz" => TONE_HZ,
        "sweep_rate_hz" => SWEEP_RATE_HZ,
        "offset_s" => START_S,
        "duration_s" => DURATION_S,
        "probability" => PROBABILITY,
        _ => return None,
    })
}

/// Whether the values of `key` are the same, with the same keys all through, except for each
/// [`tolerance`].
fn same(key: &str, got: &Value, expected: &Value) -> bool {
    match (got, expected, tolerance(key)) {
        (Value::Object(got), Value::Object(expected), _) => {
            let has_same = |(key, value): (&String, &Value)| {
                got.get(key).is_some_and(|got| same(key, got, value))
            };
            got.len() == expected.len() && expected.iter().all(has_same)
        }
        (Value::Number(got), Value::Number(expected), Some(tolerance)) => {
            let difference = got.as_f64().unwrap() - expected.as_f64().unwrap();
            // Decimals are not exact in binary, so the difference is counted in whole digits.
            (difference / tolerance).round().abs() <= 1.0
        }
        _ => got == expected,
    }
}

#[test]
fn the_comparison_forgives_only_a_measurements_last_digit() {
    let expected = json!({"cn0_dbhz": 60.1, "position": {"latitude": 59.05}});
    for (got, is_same) in [
        (
            json!({"cn0_dbhz": 60.2, "position": {"latitude": 59.05}}),
            true,
        ),
        (
            json!({"cn0_dbhz": 60.3, "position": {"latitude": 59.05}}),
            false,
        ),
        (
            json!({"cn0_dbhz": 60.1, "position": {"latitude": 59.0500001}}),
            false,
        ),
        (json!({"cn0_dbhz": 60.1, "position": {}}), false),
    ] {
        assert_eq!(same("", &got, &expected), is_same, "{got}");
        assert_eq!(same("", &expected, &got), is_same, "{got}");
    }
}

#[test]
fn the_bundled_recordings_give_their_expected_output() {
    let files: Vec<_> = project("recordings")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(
        files
            .iter()
            .map(|path| path.metadata().unwrap().len())
            .sum::<u64>()
            < 5_000_000
    );
    let recordings = files.iter().filter(|path| {
        path.extension()
            .is_some_and(|e| e == "sigmf-meta" || e == "wav")
    });
    assert!(recordings.clone().count() >= 4);
    for path in recordings {
        let expected = std::fs::read_to_string(path.with_extension("jsonl")).unwrap();
        let mut command = Folder::new().command("rx --json");
        command.current_dir(project("")).arg(path);
        let got = finish(command, []).expect(0, "").records();
        assert_eq!(got.len(), expected.lines().count(), "{path:?}");
        for (got, line) in got.iter().zip(expected.lines()) {
            assert!(
                same("", got, &serde_json::from_str(line).unwrap()),
                "{got}\n{line}"
            );
        }
    }
}

#[test]
fn any_rate_format_and_centre() {
    let folder = Folder::new();
    for (name, frequency_hz) in [
        ("a_406.028M_12k.cf32", 406_031_000.0),
        ("a_406M_1234.567k.cs16", 406_099_000.0),
        ("a_406.3M_2400k.cu8", 406_001_000.0),
        ("a_401M_20000k.cs8", 406_040_000.0),
        ("training_433.95M_250k.cu8", 433_975_000.0),
    ] {
        folder.synth(
            name,
            &format!("{TRON} --frequency {frequency_hz} --cn0 45 --start 0.02 --duration 0.55"),
        );
        let [record] = &folder.rx(name).records()[..] else {
            panic!("{name}")
        };
        assert_eq!(record["message"], TRON);
        assert_near(&record["frequency_hz"], frequency_hz, 0.5);
        assert_near(&record["offset_s"], 0.02, 0.002);
        assert_near(&record["cn0_dbhz"], 45.0, 1.0);
    }
}

#[test]
fn a_band_away_from_the_centre_is_watched_when_asked() {
    let folder = Folder::new();
    let name = folder.synth("a_434M_1024k.cu8", &format!("{TRON} --frequency 434.2M"));
    folder.rx(name).expect(0, "does not cover 406.0-406.1 MHz");
    assert_eq!(
        folder
            .rx(&format!("{name} --band 434.1M-434.3M"))
            .messages(),
        [TRON]
    );
    folder
        .run(&format!("rx {name} --band 406M-406.1M"))
        .expect(2, "--band lies outside");
}

#[test]
fn the_corners_of_the_tolerances() {
    let folder = Folder::new();
    for corner in 0..32 {
        let pick = |bit: usize, values: [&'static str; 2]| values[corner >> bit & 1];
        let flags = format!(
            "--preamble-ms {} --bit-rate {} --deviation {} --edge-us {} --asymmetry {} \
             --power-rise-ms 5",
            pick(0, ["158.4", "161.6"]),
            pick(1, ["396", "404"]),
            pick(2, ["1.0,1.2", "1.2,1.2"]),
            pick(3, ["50", "250"]),
            pick(4, ["-0.05", "0.05"]),
        );
        let name = folder.synth(
            "a_24k.cs16",
            &format!("{SHIP} --cn0 37 --seed {corner} {flags}"),
        );
        assert_eq!(folder.rx(name).messages(), [SHIP], "{flags}");
    }
}

#[test]
fn short_messages_and_a_self_test_cut_at_bit_112() {
    let folder = Folder::new();
    let records = folder
        .rx(folder.synth("a_24k.cs16", &format!("{SHORT} {}", &SHIP[..22])))
        .records();
    assert_eq!(
        [&records[0]["message"], &records[1]["message"]],
        [SHORT, &SHIP[..22]]
    );
    assert!(
        records
            .iter()
            .all(|record| record["bch2"]["status"] == "absent")
    );
    assert_eq!(
        records[1]["position"],
        json!({"latitude": 59.0, "longitude": 10.0, "resolution_m": 27780.0})
    );
}

#[test]
fn beacons_at_the_same_moment_are_all_heard() {
    let folder = Folder::new();
    let flags = format!(
        "{TRON} {SHIP} {SHORT} {TRON} --interval 0.001 --frequency \
         406.025M,406.028M,406.031M,406.076M"
    );
    assert_eq!(
        folder.rx(folder.synth("a.sigmf-meta", &flags)).messages(),
        [TRON, SHIP, SHORT, TRON]
    );
}

#[test]
fn swapped_i_and_q_give_the_true_frequency_and_sync() {
    let folder = Folder::new();
    for name in ["a_406.05M_250k.cu8", "a_406.3M_1024k.cu8"] {
        let records = folder
            .rx(folder.synth(
                name,
                &format!("FFFE2F{TRON} --swap-iq --frequency 406.025M"),
            ))
            .records();
        assert_eq!(
            (
                records.len(),
                &records[0]["message"],
                &records[0]["self_test"]
            ),
            (1, &json!(TRON), &json!(false))
        );
        assert_near(&records[0]["frequency_hz"], 406.025e6, 1.0);
    }
}

#[test]
fn a_noiseless_burst_at_0_hz_that_fills_its_file() {
    let folder = Folder::new();
    let name = folder.synth(
        "a_40k.cf32",
        &format!("{TRON} --offset 0 --no-noise --start 0 --duration 0.52 --edge-us 0"),
    );
    assert_eq!(folder.rx(name).messages(), [TRON]);
}

#[test]
fn wrong_bits_are_corrected_and_counted_but_not_guessed() {
    let folder = Folder::new();
    let receive =
        |flips: &str| folder.rx(folder.synth("a_24k.cs16", &format!("{SHIP} --flip {flips}")));
    let record = &receive("30,61,100,115,140").records()[0];
    assert_eq!(record["message"], SHIP);
    assert_eq!(
        [
            &record["bch1"]["corrected_bits"],
            &record["bch2"]["corrected_bits"]
        ],
        [3, 2]
    );
    let record = &receive("107,110,115,120,125,131").records()[0];
    assert_eq!(
        (
            &record["bch2"]["status"],
            &record["position"]["resolution_m"]
        ),
        (&json!("failed"), &json!(27780.0))
    );
    assert_eq!(receive("30,45,61,77,100").expect(0, "fails BCH-1").out, "");
}

#[test]
fn what_one_overload_leaves_does_not_spoil_the_next() {
    let folder = Folder::new();
    // Each burst's third harmonic falls on the next one's carrier.
    let levels =
        "--cn0 95 --offset 3k,-9.05k,27.1k --noise-dbfs -24 --interval 0.7 --repeat 12 --start 0.2";
    let records = folder
        .rx(folder.synth(
            "a_406.05M_250k.cu8",
            &format!("{TRON} {levels} --dc-offset 0.03"),
        ))
        .records();
    assert_eq!(records.len(), 12);
    for (index, record) in records.iter().enumerate() {
        assert_near(&record["offset_s"], 0.2 + 0.7 * index as f64, 0.005);
    }
}

#[test]
fn a_beacon_that_overloads_the_radio_gives_one_record_at_its_true_frequency() {
    let folder = Folder::new();
    let levels = "--cn0 75,105,84,95,110 --frequency 406.022814M,406.0337M,406.080426M --noise-dbfs -24 --image-db -30 --dc-offset 0.03";
    let records = folder
        .rx(folder.synth(
            "a_406.05M_250k.cu8",
            &format!("{SHIP} --repeat 30 --interval 0.7 {levels}"),
        ))
        .records();
    assert_eq!(records.len(), 30);
    for (index, record) in records.iter().enumerate() {
        assert_near(
            &record["frequency_hz"],
            [406_022_814.0, 406_033_700.0, 406_080_426.0][index % 3],
            1.0,
        );
        assert_near(&record["offset_s"], 0.25 + 0.7 * index as f64, 0.003);
    }
}

#[test]
fn weak_repeats_combine_but_a_new_position_is_never_replaced_by_the_old() {
    let folder = Folder::new();
    let built =
        folder.run("synth --protocol standard-location --mmsi 257123456 --position 59.0511,10.03 -o moved.cu8").log;
    let moved = built.split_whitespace().last().unwrap();
    let messages = [[SHIP; 6], [moved; 6]].concat();
    let records = folder
        .rx(folder.synth(
            "a_24k.cs16",
            &format!("{} --cn0 26 --interval 50", messages.join(" ")),
        ))
        .records();
    let whole: Vec<_> = records
        .iter()
        .filter(|record| record["bch2"]["status"] != "failed")
        .collect();
    for record in &whole {
        assert_eq!(
            record["message"],
            messages[record["offset_s"].as_f64().unwrap() as usize / 50]
        );
    }
    assert!([SHIP, moved].iter().all(|message| {
        whole
            .iter()
            .any(|r| r["message"] == *message && r["bursts_combined"].as_u64() > Some(1))
    }));
}

#[test]
fn noise_and_carriers_print_nothing_and_say_why() {
    let folder = Folder::new();
    let name = folder.synth(
        "a_406.05M_125k.cu8",
        "--duration 20 --spur 0,-25k --spur-cn0 55 --impulses 20",
    );
    assert_eq!(
        folder
            .rx(name)
            .expect(0, "20.0 s of IQ, 0 bursts,")
            .expect(0, "nothing heard")
            .out,
        ""
    );
}

#[test]
fn text_tells_a_distress_from_a_test() {
    let folder = Folder::new();
    let test_coded = "--protocol standard-test-location --country 257";
    for (flags, first_words) in [
        (TRON.to_owned(), "Self-test"),
        (format!("{TRON} --sync normal"), "*** DISTRESS ***"),
        (format!("{test_coded} --sync normal"), "Test beacon"),
    ] {
        let out = folder
            .run(&format!("rx {}", folder.synth("a_24k.cs16", &flags)))
            .out;
        assert!(
            out.starts_with(first_words) && out.contains("Norway (257)"),
            "{out}"
        );
        assert_eq!(out.contains("DISTRESS"), first_words.contains("DISTRESS"));
    }
}

#[test]
fn a_burst_is_printed_within_a_second_of_samples_while_the_pipe_is_open() {
    let folder = Folder::new();
    for (name, flags, rx_flags) in [
        ("a.cu8", "--rate 2.4M", "--format cu8 --rate 2.4M"),
        // The weaker burst waits for a stronger one that starts just before it ends.
        (
            "a.cs16",
            &format!("{TRON} --rate 48k --cn0 40,60 --interval 0.4 --offset 0,3k"),
            "--format cs16 --rate 48k",
        ),
        ("a.s16", "--audio --rate 22050", "--audio --rate 22050"),
    ] {
        folder.synth(
            name,
            &format!("{SHORT} {flags} --start 0.2 --duration 1.64"),
        );
        let mut running = Running::start(folder.command(&format!("rx - --json {rx_flags}")));
        running
            .child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(&folder.read(name))
            .unwrap();
        assert_eq!(running.next_record()["message"], SHORT);
    }
}

#[test]
fn a_reader_that_closes_the_pipe_is_no_error() {
    let folder = Folder::new();
    let mut command = folder.command(&format!("rx {}", folder.synth("a_24k.cs16", TRON)));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn a_burst_twice_the_bit_rate_from_a_stronger_one_is_not_mirrored() {
    let folder = Folder::new();
    let flags = format!("{TRON} {SHIP} --offset=-12000,-12800 --cn0 52,42 --interval 0.09");
    let records = folder.rx(folder.synth("a.sigmf-meta", &flags)).records();
    assert_near(&records[1]["offset_hz"], -12_800.0, 5.0);
    assert_eq!(records[1]["inverted"], false);
}
