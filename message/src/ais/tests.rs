use proptest::prelude::*;

use super::decode::number;
use super::*;
use crate::testing::seeded;

fn unarmour(payload: &str, fill_bits: usize) -> Vec<u8> {
    let codes = payload
        .bytes()
        .map(|byte| if byte < 96 { byte - 48 } else { byte - 56 });
    let bits: Vec<bool> = codes
        .flat_map(|code| (0..6).rev().map(move |shift| code >> shift & 1 == 1))
        .collect();
    bits[..bits.len() - fill_bits]
        .chunks(8)
        .map(|bits| number(bits) as u8)
        .collect()
}

/// The example that gpsd's description of AIVDM works through.
#[test]
fn a_published_sentence_reads_and_is_written_back() {
    let message = Message::decode(&unarmour("177KQJ5000G?tO`K>RA1wUbN0TKH", 0), Some('B')).unwrap();
    assert_eq!(
        message.nmea,
        ["!AIVDM,1,1,,B,177KQJ5000G?tO`K>RA1wUbN0TKH,0*5C"]
    );
    assert_eq!(
        (
            message.mmsi.as_str(),
            message.navigation_status,
            message.course_deg
        ),
        ("477553000", Some(5), Some(51.0))
    );
    let position = message.position.unwrap();
    assert_eq!(
        (position.latitude, position.longitude),
        (47.582_833_3, -122.345_833_3)
    );
    assert_eq!(message.kind(), Kind::Routine);
}

#[test]
fn texts_and_statuses_give_the_kind() {
    let read = |bytes: Vec<u8>| Message::decode(&bytes, None).unwrap();
    for (mmsi, text, kind, hex_id) in [
        (974_001_234, "EPIRB TEST", Kind::SelfTest, None),
        (970_001_234, "SART ACTIVE", Kind::Distress, None),
        (972_001_234, "MOB OFF", Kind::Cancellation, None),
        (
            974_001_234,
            "A02D406D64003FD",
            Kind::Operational,
            Some("A02D406D64003FD"),
        ),
        (
            974_001_234,
            "O A02D406D64003FD",
            Kind::Operational,
            Some("A02D406D64003FD"),
        ),
        (974_001_234, "0A02D406D64003FD", Kind::Operational, None),
        (257_001_234, "A02D406D64003FD", Kind::Routine, None),
    ] {
        let message = read(safety_text(mmsi, text).unwrap());
        assert_eq!(
            (
                message.text.as_deref(),
                message.kind(),
                message.hex_id.as_deref()
            ),
            (Some(text), kind, hex_id)
        );
    }
    let lost = read(position_report(974_001_234, true, None));
    assert_eq!(
        (lost.kind(), lost.position, lost.course_deg),
        (Kind::SelfTest, None, None)
    );
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_position_comes_back(
        mmsi in 0..1_000_000_000_u32,
        latitude in -90.0..90.0,
        longitude in -180.0..180.0,
    ) {
        let report = position_report(mmsi, false, Some((latitude, longitude)));
        let message = Message::decode(&report, None).unwrap();
        let position = message.position.unwrap();
        prop_assert_eq!(message.mmsi.parse(), Ok(mmsi));
        prop_assert!((position.latitude - latitude).abs() < 1e-6);
        prop_assert!((position.longitude - longitude).abs() < 1e-6);
    }

    #[test]
    fn any_bytes_give_sentences_that_hold_them(
        bytes in prop::collection::vec(any::<u8>(), 0..160),
        kind in 1..28_u8,
    ) {
        let bytes = [&[kind << 2][..], &bytes].concat();
        let Some(message) = Message::decode(&bytes, Some('A')) else {
            prop_assert!(bytes.len() < 34);
            return Ok(());
        };
        let parts: Vec<Vec<&str>> = message
            .nmea
            .iter()
            .map(|sentence| sentence.split([',', '*']).collect())
            .collect();
        let payload: String = parts.iter().map(|fields| fields[5]).collect();
        prop_assert_eq!(unarmour(&payload, parts[parts.len() - 1][6].parse().unwrap()), bytes);
        prop_assert!(message.nmea.iter().all(|sentence| sentence.len() <= 80));
    }
}
