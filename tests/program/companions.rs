//! The homer, AIS and DSC: received, stored, passed on and judged.

use std::net::UdpSocket;

use serde_json::{Value, json};

use crate::support::*;

const SHIP_ID: &str = "20243C4800FFBFF";
const EPIRB: &str = "--signal ais --mmsi 974001234 --interval 0.1";
const ALERT: &str =
    "--signal dsc --mmsi 257123456 --nature sinking --position -33.5,-70.25 --position-time 12:34";

fn column(records: &[Value], key: &str) -> Value {
    records.iter().map(|record| record[key].clone()).collect()
}

#[test]
fn a_homer_is_measured_on_any_of_its_frequencies_and_in_audio() {
    let folder = Folder::new();
    let homer = "--signal homer --sweep 400,1300 --sweep-rate 2.5 --duty-cycle 0.6 --depth 0.9 --on-air 9 --rate 50k";
    for (made, rx_flags, kind, frequency_hz) in [
        (
            "--center 121.51M --frequency 121.497M",
            "",
            "distress",
            Some(121.497e6),
        ),
        ("--center 243.01M", "", "distress", Some(243e6)),
        (
            "--center 121.66M --frequency 121.65M",
            "",
            "test",
            Some(121.65e6),
        ),
        (
            "--center 121.82M --offset 5k",
            "--signals homer",
            "test",
            Some(121.825e6),
        ),
        ("--audio", "--signals homer", "distress", None),
    ] {
        let name = if frequency_hz.is_some() {
            "a.sigmf-meta"
        } else {
            "a.wav"
        };
        let records = folder
            .rx(&format!(
                "{} {rx_flags}",
                folder.synth(name, &format!("{homer} {made}"))
            ))
            .records();
        let last = records.last().unwrap();
        assert_eq!(column(&records, "ended"), json!([false, true]), "{made}");
        assert_eq!(
            (&last["kind"], &last["sweep_direction"]),
            (&json!(kind), &json!("up")),
            "{made}"
        );
        for (key, truth, within) in [
            ("sweep_low_hz", 400.0, 15.0),
            ("sweep_high_hz", 1300.0, 15.0),
            ("sweep_rate_hz", 2.5, 0.02),
            ("duty_cycle", 0.6, 0.011),
        ] {
            assert_near(&last[key], truth, within);
        }
        if let Some(frequency_hz) = frequency_hz {
            assert_near(&last["frequency_hz"], frequency_hz, 1.0);
            assert_near(&last["modulation_depth"], 0.9, 0.04);
        }
    }
}

#[test]
fn a_homers_self_test_is_one_record_however_strong_and_among_spurs() {
    let folder = Folder::new();
    let spurs = "--spur -90k,-70k,-20k,10k,30k,50k,70k,90k,110k --spur-cn0 60 --start 4";
    for flags in [
        "--cn0 42",
        "--cn0 110 --image-db -25",
        "--cn0 90 --noise-dbfs -30",
        spurs,
    ] {
        let records = folder
            .rx(folder.synth("a.sigmf-meta", &format!("--signal homer {flags}")))
            .records();
        assert_eq!(column(&records, "kind"), json!(["self_test"]), "{flags}");
        assert_near(&records[0]["frequency_hz"], 121.5e6, 1.0);
        assert_eq!(records[0]["duty_cycle"], Value::Null);
    }
}

#[test]
fn noise_a_carrier_and_a_steady_tone_give_no_record() {
    let folder = Folder::new();
    for flags in [
        "--center 121.5M",
        "--center 162M",
        "--center 156.525M",
        "--signal homer --sweep 900,900 --on-air 9",
    ] {
        let name = folder.synth(
            "a.sigmf-meta",
            &format!("--duration 10 --rate 125k --spur 1k,25k {flags}"),
        );
        assert_eq!(
            folder
                .rx(&format!("{name} --all-ais"))
                .expect(0, "nothing heard")
                .out,
            ""
        );
    }
}

#[test]
fn ais_is_read_on_both_channels_at_once_and_its_image_is_not() {
    let folder = Folder::new();
    let weak = folder.synth(
        "a.sigmf-meta",
        "--signal ais --mmsi 972001234 --position -1.5,179.25 --cn0 49 --interval 0.05 --repeat 5",
    );
    let records = folder.rx(weak).records();
    assert_eq!(
        (records.len(), column(&records[..3], "channel")),
        (40, json!(["A", "B", "A"]))
    );
    assert_eq!(
        (&records[0]["text"], &records[1]["position"]["longitude"]),
        (&json!("MOB TEST"), &json!(179.25))
    );
    let pairs = folder.synth(
        "a.sigmf-meta",
        "--signal ais --mmsi 972001234 --interval 0.02 --frequency 161.978M,162.021M",
    );
    assert_eq!(folder.rx(pairs).records().len(), 8);
    let strong = folder
        .rx(folder.synth("a.sigmf-meta", &format!("{EPIRB} --cn0 90 --image-db -25")))
        .records();
    assert_eq!(
        column(&strong, "channel"),
        json!(["A", "B", "A", "B", "A", "B", "A", "B"])
    );
}

#[test]
fn ships_are_printed_only_when_asked_for() {
    let folder = Folder::new();
    let name = folder.synth(
        "a.wav",
        "--signal ais --mmsi 257123456 --interval 0.1 --audio",
    );
    assert_eq!(
        folder
            .rx(&format!("{name} --signals ais"))
            .expect(0, "--all-ais")
            .out,
        ""
    );
    let records = folder
        .rx(&format!("{name} --signals ais --all-ais"))
        .records();
    assert_eq!(
        (records.len(), &records[0]["kind"], &records[0]["country"]),
        (8, &json!("routine"), &json!("Norway"))
    );
    folder
        .run(&format!(
            "rx {} --signals ais",
            folder.synth("b.sigmf-meta", TRON)
        ))
        .expect(2, "161.975");
}

#[test]
fn a_hex_id_that_opens_a_self_test_raises_no_alarm() {
    let folder = Folder::new();
    let records = folder
        .rx(folder.synth("a.sigmf-meta", &format!("{EPIRB} --text {SHIP_ID}")))
        .records();
    assert_eq!(
        (column(&records, "kind"), column(&records, "hex_id")),
        (json!(vec!["self_test"; 8]), json!(vec![SHIP_ID; 8]))
    );
    let alone = folder
        .rx(folder.synth(
            "a.sigmf-meta",
            &format!("{EPIRB} --text {SHIP_ID} --duration 0.33"),
        ))
        .records();
    assert_eq!(column(&alone, "kind"), json!(["operational"]));
}

#[test]
fn every_distress_call_is_read_from_iq_and_from_audio() {
    let folder = Folder::new();
    for (call, sender, kind) in [
        ("alert", "257123456", "distress"),
        ("acknowledgement", "009990000", "distress"),
        ("relay", "009990000", "distress"),
        ("cancellation", "257123456", "cancellation"),
    ] {
        for (name, made) in [
            ("a.sigmf-meta", "--cn0 48 --frequency 156.527M"),
            ("a.wav", "--audio --rate 16k"),
        ] {
            let name = folder.synth(
                name,
                &format!("{ALERT} --call {call} {made} --repeat 2 --interval 0.6"),
            );
            let records = folder.rx(&format!("{name} --signals dsc")).records();
            let keys = [
                "call",
                "mmsi",
                "distress_mmsi",
                "kind",
                "nature",
                "position_time",
            ]
            .map(|key| &records[1][key]);
            assert_eq!(
                json!(keys),
                json!([
                    format!("distress {call}"),
                    sender,
                    "257123456",
                    kind,
                    "sinking",
                    "12:34"
                ])
            );
            assert_eq!(
                records[0]["position"],
                json!({"latitude": -33.5, "longitude": -70.25, "resolution_m": 1852.0})
            );
        }
    }
    folder
        .run(&format!(
            "rx {}",
            folder.synth("a.sigmf-meta", &format!("{ALERT} --duration 0.5"))
        ))
        .expect(0, "a DSC call");
}

#[test]
fn sentences_go_to_standard_output_and_to_a_plotter() {
    let folder = Folder::new();
    let plotter = UdpSocket::bind("127.0.0.1:0").unwrap();
    let files = [
        folder.synth("a.sigmf-meta", ALERT),
        folder.synth("b.sigmf-meta", TRON),
        folder.synth("c.sigmf-meta", EPIRB),
    ];
    let ran = folder.run(&format!(
        "rx {} --nmea --nmea-udp {}",
        files.join(" "),
        plotter.local_addr().unwrap()
    ));
    let lines: Vec<&str> = ran.out.split_inclusive("\r\n").collect();
    let mut datagram = [0; 100];
    assert!(
        lines.len() == 9
            && lines[0].starts_with("$CDDSC,12,2571234560,12,05,00,3333007015,1234,,,S,*"),
        "{ran:?}"
    );
    plotter.set_read_timeout(Some(PATIENCE)).unwrap();
    for line in lines {
        let length = plotter.recv(&mut datagram).unwrap();
        assert_eq!(&datagram[..length], line.as_bytes());
    }
    folder
        .run("rx a.sigmf-meta --nmea-udp 10110")
        .expect(2, "a host and a port");
}

#[test]
fn the_history_shows_one_beacon_whichever_signal_comes_first() {
    let folder = Folder::new();
    let second =
        "--protocol second-generation --country 257 --tac 10001 --serial-number 7 --mmsi 257123456";
    for (number, burst) in [SHIP, second].into_iter().enumerate() {
        let hex_id = folder.rx(folder.synth("b.sigmf-meta", burst)).records()[0]["hex_id"]
            .as_str()
            .unwrap()
            .to_owned();
        folder.synth(
            "a.sigmf-meta",
            &format!("{EPIRB} --hex-id {hex_id} --position 59.0502,10.0301"),
        );
        for (db, order) in ["a.sigmf-meta b.sigmf-meta", "b.sigmf-meta a.sigmf-meta"]
            .into_iter()
            .enumerate()
        {
            folder.rx(&format!("{order} {order} --db {number}{db}.db"));
            let beacons = folder
                .run(&format!("history --db {number}{db}.db --beacons --json"))
                .records();
            assert_eq!(
                (column(&beacons, "hex_id"), column(&beacons, "bursts")),
                (json!([hex_id]), json!([9]))
            );
            assert_eq!(beacons[0]["identity"]["mmsi"], "257123456");
            assert_near(&beacons[0]["position"]["latitude"], 59.05, 0.001);
        }
    }
}

#[test]
fn a_tie_outlasts_a_restart_and_a_self_test_takes_over_no_distress() {
    let folder = Folder::new();
    for (seed, flags) in [
        format!("--mmsi 974001234 --sync normal --hex-id {SHIP_ID}"),
        "--mmsi 974001234 --sync normal".into(),
        "--mmsi 974005678 --sync normal".into(),
        format!("--mmsi 974005678 --hex-id {TRON_ID}"),
    ]
    .iter()
    .enumerate()
    {
        folder.rx(&format!(
            "{} --db h.db",
            folder.synth(
                "a.sigmf-meta",
                &format!("--signal ais --interval 0.1 --seed {seed} {flags}")
            )
        ));
    }
    let beacons = folder.run("history --db h.db --beacons --json").records();
    assert_eq!(column(&beacons, "hex_id"), json!([SHIP_ID, null, TRON_ID]));
    assert_eq!(column(&beacons, "bursts"), json!([16, 8, 8]));
    assert_eq!(
        folder
            .run("history --db h.db --hex-id ais-974005678 --json")
            .records()
            .len(),
        8
    );
}

#[test]
fn the_radios_spike_spoils_no_signal_beside_it() {
    let folder = Folder::new();
    let homer = "--signal homer --center 121.5M --rate 48k --depth 0.9 --noise-dbfs -40";
    for flags in [
        "--offset 2500 --dc-offset 0.01",
        "--offset -700 --dc-offset 0.08 --on-air 7 --duty-cycle 0.5",
        "--offset 0",
    ] {
        let records = folder
            .rx(folder.synth("a.sigmf-meta", &format!("{homer} {flags} --start 1")))
            .records();
        assert!(
            records
                .iter()
                .all(|record| record["duty_cycle"].is_null() || record["duty_cycle"] == 0.5)
        );
        let last = records.last().unwrap();
        assert_near(
            &last["offset_hz"],
            flags.split(' ').nth(1).unwrap().parse().unwrap(),
            1.0,
        );
        assert_near(&last["modulation_depth"], 0.9, 0.04);
    }
    let ais = format!(
        "{EPIRB} --center 161.975M --frequency 161.975M --cn0 52 --dc-offset 0.1 --start 1"
    );
    assert_eq!(
        folder
            .rx(folder.synth("a.sigmf-meta", &ais))
            .records()
            .len(),
        8
    );
    let dsc = format!("{ALERT} --center 156.525M --cn0 52 --dc-offset 0.1 --start 1");
    assert_eq!(
        folder
            .rx(folder.synth("a.sigmf-meta", &dsc))
            .records()
            .len(),
        1
    );
}

#[test]
fn a_weaker_homer_with_the_same_sweep_rate_is_no_copy() {
    let folder = Folder::new();
    let made = |flags: &str| {
        folder.read(folder.synth(
            "a.cf32",
            &format!("--signal homer --duration 2 --noise-dbfs -50 {flags}"),
        ))
    };
    let strong = made("--offset 50k --cn0 75");
    let weak = made("--start 0.4 --seed 2");
    let values = |bytes: &[u8]| {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f32::from_le_bytes(bytes))
            .collect::<Vec<_>>()
    };
    folder.write(
        "b_121.55M_250k.cf32",
        values(&strong)
            .iter()
            .zip(values(&weak))
            .flat_map(|(a, b)| (a + b).to_le_bytes())
            .collect::<Vec<_>>(),
    );
    assert_eq!(folder.rx("b_121.55M_250k.cf32").records().len(), 2);
}

/// The verdict, and the names of what fails.
fn judged(folder: &Folder, files: &str) -> (Value, Vec<String>) {
    let report = folder
        .run(&format!("check --json --clock-ppm 1 {files}"))
        .records()
        .remove(0);
    let lines = ["measurements", "findings"]
        .into_iter()
        .flat_map(|key| report[key].as_array().unwrap());
    let failed = lines
        .filter(|line| line["verdict"] == "fail")
        .map(|line| line["name"].as_str().unwrap().into());
    (report["verdict"].clone(), failed.collect())
}

#[test]
fn check_passes_a_whole_epirb_and_names_each_fault() {
    let folder = Folder::new();
    let homer = "--signal homer --rate 50k --center 121.51M --on-air 8";
    let ais = format!("{EPIRB} --rate 100k");
    folder.synth("b.sigmf-meta", &format!("{SHIP} --cn0 72"));
    folder.synth("h.sigmf-meta", &format!("{homer} --duty-cycle 0.5"));
    folder.synth(
        "a.sigmf-meta",
        &format!("{ais} --hex-id {SHIP_ID} --position 59.0502,10.0301"),
    );
    assert_eq!(
        judged(
            &folder,
            "b.sigmf-meta h.sigmf-meta a.sigmf-meta --imo --report r.html"
        ),
        (json!("pass"), vec![])
    );
    assert!(
        String::from_utf8(folder.read("r.html"))
            .unwrap()
            .contains("974001234")
    );
    for (flags, fault) in [
        (format!("{homer} --duty-cycle 0.47"), "homer_duty_cycle"),
        (
            format!("{homer} --frequency 121.507M"),
            "homer_frequency_hz",
        ),
        (format!("{homer} --sweep 1200,600"), "homer_sweep_range_hz"),
        (format!("{homer} --sweep 1700,600"), "homer_sweep_high_hz"),
        (format!("{homer} --sweep 1200,250"), "homer_sweep_low_hz"),
        (format!("{homer} --sweep-rate 4.3"), "homer_sweep_rate_hz"),
        (format!("{homer} --depth 0.6"), "homer_modulation_depth"),
        (format!("{ais} --hex-id {TRON_ID}"), "ais_hex_id"),
        (format!("{ais} --position 59.06,10.03"), "ais_position"),
        (format!("{ais} --frequency 161.975M"), "ais_channels"),
        (
            format!("{ais} --frequency 161.976M,162.026M"),
            "ais_frequency_hz",
        ),
        (
            format!("{ais} --frequency 161.974M,162.025M"),
            "ais_frequency_hz",
        ),
        (format!("{ais} --text HELLO"), "ais_texts"),
        (ais.replace("974", "970"), "ais_identity"),
        (ais.replace("974", "257"), "ais_identity"),
    ] {
        let (name, good) = (
            folder.synth("x.sigmf-meta", &flags),
            if fault.contains("sweep") {
                "h.sigmf-meta"
            } else {
                ""
            },
        );
        assert_eq!(
            judged(&folder, &format!("b.sigmf-meta {name} {good}")),
            (json!("fail"), vec![fault.into()]),
            "{flags}"
        );
    }
    let located = format!("{ais} --position 59.05,10.03");
    for flags in [
        "--center 162M --duration 1".into(),
        format!("{ais} --hex-id {SHIP_ID}"),
        format!("{located} --sync normal"),
        format!("{located} --hex-id {TRON_ID} --duration 0.7"),
        format!("{homer} --depth 0.4 --noise-dbfs -15"),
    ] {
        assert_eq!(
            judged(
                &folder,
                &format!("b.sigmf-meta {}", folder.synth("x.sigmf-meta", &flags))
            )
            .0,
            "inconclusive",
            "{flags}"
        );
    }
    assert_eq!(
        judged(&folder, "b.sigmf-meta --signals fgb,homer").0,
        "inconclusive"
    );
    assert_eq!(
        judged(&folder, "h.sigmf-meta --mmsi 257123456").0,
        "inconclusive"
    );
}
