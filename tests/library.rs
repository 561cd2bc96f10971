//! The receiver library, as a stranger calls it, on the bundled recordings.

use dump406_receiver::{Builder, Error, RawFormat, Receiver, Record, Signal};
use serde_json::Value;

const RECORDINGS: [&str; 6] = [
    "ais_test",
    "homer_test",
    "second_generation",
    "self_test",
    "three_at_once",
    "weak",
];

fn read(name: &str, extension: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/recordings");
    std::fs::read(format!("{folder}/{name}.{extension}")).unwrap()
}

fn builder(name: &str) -> Builder {
    let meta: Value = serde_json::from_slice(&read(name, "sigmf-meta")).unwrap();
    let is_cu8 = meta["global"]["core:datatype"] == "cu8";
    Receiver::builder(meta["global"]["core:sample_rate"].as_f64().unwrap())
        .centre_hz(meta["captures"][0]["core:frequency"].as_f64().unwrap())
        .format(if is_cu8 {
            RawFormat::Cu8
        } else {
            RawFormat::Cs16
        })
}

/// The records as JSON, in order of time.
fn as_json(mut records: Vec<Record>) -> Vec<Value> {
    records.sort_by(|a, b| a.reception.offset_s.total_cmp(&b.reception.offset_s));
    records
        .iter()
        .map(|record| serde_json::json!(record))
        .collect()
}

fn receive(name: &str, block_bytes: usize) -> Vec<Value> {
    let mut receiver = builder(name).build().unwrap();
    let data = read(name, "sigmf-data");
    let mut records: Vec<Record> = data
        .chunks(block_bytes)
        .flat_map(|block| receiver.push_bytes(block))
        .collect();
    records.extend(receiver.finish());
    as_json(records)
}

#[test]
fn the_size_of_the_blocks_changes_no_record() {
    for name in RECORDINGS {
        let whole = receive(name, usize::MAX);
        assert!(!whole.is_empty(), "{name}");
        for block_bytes in [3, 4099] {
            assert_eq!(
                receive(name, block_bytes),
                whole,
                "{name} in blocks of {block_bytes}"
            );
        }
    }
}

#[test]
fn what_the_program_prints_reads_back_as_the_library_s_records() {
    for name in RECORDINGS {
        let lines = String::from_utf8(read(name, "jsonl")).unwrap();
        let printed = lines
            .lines()
            .map(|line| serde_json::from_str(line).unwrap());
        assert_eq!(as_json(printed.collect()), receive(name, 65_536), "{name}");
    }
}

#[test]
fn an_impossible_input_is_an_error() {
    let error = |builder: Builder| builder.build().unwrap_err();
    for rate_hz in [f64::NAN, -1.0, 11e3, 1e9] {
        assert!(
            matches!(error(Receiver::builder(rate_hz)), Error::Rate { .. }),
            "{rate_hz}"
        );
    }
    let iq = Receiver::builder(48e3);
    let tuned = iq.clone().centre_hz(406.04e6);
    assert_eq!(error(iq.clone().centre_hz(406.04)), Error::Centre);
    assert_eq!(error(iq.band_hz(406e6..=406.1e6)), Error::BandWithoutCentre);
    assert!(matches!(
        error(tuned.clone().band_hz(433e6..=433.1e6)),
        Error::BandNotCovered(_)
    ));
    assert_eq!(
        error(tuned.signals([Signal::Ais])),
        Error::SignalNotCovered(Signal::Ais)
    );
}
