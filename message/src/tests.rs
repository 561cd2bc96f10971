//! Published vectors, fields laid out bit by bit, and properties of the whole codec.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::bch::{BCH_SGB, BCH1, BCH2};
use super::bits::{Bits, field};
use super::*;
use crate::testing::seeded;

/// T.018 appendix B.1.
const SGB_EXAMPLE: &str = "0039823D32618658622811F0000000000003FFF004030680258";
const SGB_PARITY: &str = "492A4FC57A49";
const TRON: &str = "D016A036B2001FEFC6AE6570017151";

/// Checks the keys that `expected` has.
#[track_caller]
fn assert_has(hex: &str, expected: Value) {
    fn holds(got: &Value, expected: &Value) -> bool {
        match (expected, got.as_f64().zip(expected.as_f64())) {
            (Value::Object(keys), _) => keys.iter().all(|(key, value)| holds(&got[key], value)),
            (_, Some((got, expected))) => (got - expected).abs() < 2e-5,
            _ => got == expected,
        }
    }
    let got = serde_json::to_value(decode(hex).unwrap()).unwrap();
    assert!(holds(&got, &expected), "{hex}\n got {got}\nwant {expected}");
}

fn binary(first: usize, text: &str) -> Bits {
    Bits::starting_at(
        first,
        text.chars()
            .filter(|c| !c.is_whitespace())
            .map(|c| c == '1'),
    )
}

/// A Norwegian beacon's message, from its two flags, bits 37-85, and bits 107 on.
fn fgb_hex(flags: &str, first: &str, second: &str) -> String {
    let mut bits = binary(
        25,
        &format!("{flags} 0100000001 {first} {:021} {second}", 0),
    );
    assert_eq!(first.replace(' ', "").len(), 49);
    BCH1.write_parity(&mut bits);
    BCH2.write_parity(&mut bits);
    bits.hex(field(
        25,
        if second.replace(' ', "").len() == 26 {
            144
        } else {
            112
        },
        "",
    ))
}

/// The example of appendix B with other bits written over it.
fn sgb_hex(changes: &[(usize, &str)]) -> String {
    let mut bits = Bits::starting_at(1, hex::parse(SGB_EXAMPLE).unwrap().into_iter().skip(2));
    for &(first, text) in changes {
        bits.copy_from(
            &binary(first, text),
            field(first, first + text.replace(' ', "").len() - 1, ""),
        );
    }
    BCH_SGB.write_parity(&mut bits);
    bits.hex(BCH_SGB.word())
}

fn findings(hex: &str) -> Vec<(usize, usize)> {
    decode(hex)
        .unwrap()
        .findings
        .iter()
        .map(|finding| (finding.first_bit, finding.last_bit))
        .collect()
}

#[test]
fn the_worked_example_of_t001() {
    let expected = json!({
        "hex_id": "ADCD00800440401",
        "country_code": 366,
        "protocol": "serial user",
        "beacon_type": "EPIRB",
        "details": {
            "homing": "121.5 MHz",
            "float_free": true,
            "activation_type": "automatic or manual",
        },
        "bch1": {"status": "valid"}, "bch2": {"status": "absent"}, "findings": [],
    });
    assert_has("56E68 04002 20200 96552 50", expected);
    assert_has(
        TRON,
        json!({"position": {"latitude": 43.53333, "longitude": 1.46667, "resolution_m": 7408}}),
    );
}

#[test]
fn the_worked_examples_of_t018() {
    let expected = json!({
        "signal": "sgb",
        "hex_id": "9934039823D000000000000",
        "hex_id_15": "9934039823D0000",
        "country_code": 201,
        "beacon_type": "ELT", "identity": {"tac": 230, "serial_number": 573}, "findings": [],
        "position": {"latitude": 48.793154, "longitude": 69.008759},
        "details": {
            "homing_active": true,
            "rls": false,
            "active_for_h": 1,
            "position_age_min": 6,
            "altitude_m": 432,
            "hdop": "up to 1",
            "vdop": "1 to 2",
            "activation": "manual, by the user",
            "battery": "75 to 100 %",
            "gnss": "3D",
        },
    });
    let left_aligned = "00E608F4C986196188A047C000000000000FFFC0100C1A00960";
    for hex in [
        SGB_EXAMPLE,
        &format!("{SGB_EXAMPLE}{SGB_PARITY}"),
        &format!("{SGB_EXAMPLE}FFFFFFFFFFFF"),
        left_aligned,
    ] {
        assert_has(hex, expected.clone());
    }
    assert_eq!(sgb_hex(&[]), format!("{SGB_EXAMPLE}{SGB_PARITY}"));
    for id in ["9934039823D000000000000", "9934039823D0000"] {
        assert_has(
            id,
            json!({"signal": "sgb", "hex_id": id, "identity": {"tac": 230, "serial_number": 573}}),
        );
    }
    // Appendix C.5.
    assert_has(
        &sgb_hex(&[(44, "0 0100011 110001011000011")]),
        json!({"position": {"latitude": 35.77158}}),
    );
}

#[test]
fn no_single_error_mistakes_the_second_generation_s_padding() {
    let usual = hex::parse(&format!("{SGB_EXAMPLE}{SGB_PARITY}")).unwrap();
    for values in [[&usual[2..], &usual[..2]].concat(), usual] {
        for wrong in 0..values.len() {
            let hex = super::bits::to_hex(
                values
                    .iter()
                    .enumerate()
                    .map(|(index, bit)| bit ^ (index == wrong)),
            );
            assert_eq!(
                decode(&hex).unwrap().hex_id,
                "9934039823D000000000000",
                "{hex}"
            );
        }
    }
}

#[test]
fn user_protocols() {
    let maritime = "010 011101 011001 010000 001010 000001 010101 111000 00 10";
    assert_has(
        &fgb_hex("01", maritime, "11 0110"),
        json!({
            "identity": {"mmsi": "257123456", "beacon_number": 10},
            "details": {"homing": "9 GHz SART", "emergency": "sinking"},
        }),
    );
    let call_sign = "110 101001 111000 110011 101110 0111 1010 1010 001101 00 01";
    assert_has(
        &fgb_hex("01", call_sign, "010000"),
        json!({"identity": {"call_sign": "LABC7", "beacon_number": 0}}),
    );
    let aviation = "001 100100 101001 100110 011000 111000 110011 101110 10 00";
    assert_has(
        &fgb_hex("01", aviation, "10 1100"),
        json!({
            "identity": {"registration": "LN-ABC", "beacon_number": 2},
            "details": {"emergency": "fire, medical help required"},
        }),
    );
    let address = "011 011 1 010001111010000000000001 000010 0001100100 01";
    assert_has(
        &fgb_hex("01", address, "000000"),
        json!({"identity": {"aircraft_address": "47A001", "beacon_number": 2, "tac": 100}}),
    );
    let operator = "011 001 0 110100 111000 110100 000000000111 0000000000 01";
    assert_has(
        &fgb_hex("01", operator, "000000"),
        json!({"identity": {"operator": "SAS", "serial_number": 7, "tac": null}}),
    );
    let south_west = "0 1 0100001 1110 1 01000110 0001";
    assert_has(
        &fgb_hex("11", &format!("111 {:046}", 1), south_west),
        json!({"test_protocol": true, "position": {"latitude": -33.93333, "longitude": -70.06667}}),
    );
    assert_has(
        &fgb_hex("11", &format!("100 {:046}", 1), south_west),
        json!({"protocol": "national user", "position": null}),
    );
}

#[test]
fn an_orbitography_message_is_never_corrected() {
    let sent = fgb_hex("11", &format!("000 {:046}", 1), &format!("{:026}", 101));
    let off_by_one = format!(
        "{}{:X}",
        &sent[..29],
        u8::from_str_radix(&sent[29..], 16).unwrap() ^ 1
    );
    assert_has(
        &off_by_one,
        json!({
            "message": off_by_one,
            "bch2": {"status": "absent"},
            "beacon_type": "system beacon",
        }),
    );
}

/// 10°S 100°W in the standard location protocol, with a TAC of 1 and a serial number of 2.
const STANDARD: &str = "0111 0000000001 00000000000010 1 000101000 1 0110010000";

#[test]
fn offsets_apply_to_the_magnitude() {
    // The examples of T.001 A3.3.1.
    let hex = fgb_hex("10", STANDARD, "1101 11 0 11110 0000 1 11110 0000");
    assert_has(
        &hex,
        json!({
            "position": {"latitude": -9.5, "longitude": -100.5, "resolution_m": 123.5},
            "hex_id": "202E008004FFBFF",
        }),
    );
}

#[test]
fn without_good_offsets_the_coarse_position_stands() {
    let good = fgb_hex("10", STANDARD, "1101 11 1 00001 0001 1 00001 0001");
    let coarse = json!({"latitude": -10, "longitude": -100, "resolution_m": 27780});
    for (hex, status) in [
        (good[..22].to_owned(), "absent"),
        (format!("{}FFFFFFFF", &good[..22]), "absent"),
        (format!("{}00000000", &good[..22]), "absent"),
        (format!("{}12345678", &good[..22]), "failed"),
        (
            fgb_hex("10", STANDARD, "1101 11 1 00000 1111 1 00000 1111"),
            "valid",
        ),
        (
            fgb_hex("10", STANDARD, "1101 11 1 11111 0000 1 00000 0000"),
            "valid",
        ),
        (fgb_hex("00", STANDARD, "1101 11"), "absent"),
    ] {
        assert_has(
            &hex,
            json!({"position": coarse, "bch2": {"status": status}}),
        );
    }
}

#[test]
fn return_link_and_distress_tracking() {
    // The certificate is the example in the footnote to A3.3.7.1.
    let rls = "1101 01 0000101010 00000000000011 0 00000010 0 000000011";
    assert_has(
        &fgb_hex("10", rls, "11 10 10 01 1 0001 0000 0 0000 0001"),
        json!({
            "beacon_type": "EPIRB", "identity": {"tac": 1042, "serial_number": 3}, "findings": [],
            "position": {"latitude": 1.016667, "longitude": 1.498889},
            "details": {
                "rls_type1_received": true,
                "rls_type2_received": false,
                "rls_provider": "Galileo",
            },
        }),
    );
    let by_mmsi = "1101 01 1111 00011110001001000000 0 11111111 0 111111111";
    assert_has(
        &fgb_hex("10", by_mmsi, "000000"),
        json!({"identity": {"mmsi": "257123456", "beacon_number": 1}, "position": null}),
    );
    let elt = "1001 00 010001111010000000000001";
    let flying = format!("{elt} 0 00000010 0 000000011");
    assert_has(
        &fgb_hex("10", &flying, "01 1101 10 1 0000 0000 1 0000 0000"),
        json!({
            "details": {
                "altitude": "8800 to 10000 m",
                "position_age": "2 to 60 s",
                "activation": "automatic, by the beacon",
            },
        }),
    );
    assert_has(
        &fgb_hex("10", &flying, "00 1111 00 000 10100 11000 10100"),
        json!({
            "identity": {"operator": "SAS", "aircraft_address": "47A001"},
            "position": {"latitude": 1, "resolution_m": 55560},
        }),
    );
    let cancel = fgb_hex(
        "10",
        &format!("{elt} 1 11111010 1 111111010"),
        "00111100 0 1111 0000 0 1111 0000",
    );
    assert_has(
        &cancel,
        json!({"cancellation": true, "position": null, "findings": []}),
    );
}

#[test]
fn the_other_rotating_fields() {
    let in_flight = sgb_hex(&[(
        155,
        "0001 10101000101111111 0000011001 0100 01 10 000000000",
    )]);
    let details = json!({
        "position_time_utc": "23:59:59",
        "altitude_m": 0,
        "activation": "G-switch or deformation",
        "gnss": "2D",
    });
    assert_has(&in_flight, json!({"details": details, "findings": []}));
    let return_link = sgb_hex(&[(
        155,
        "0010 00 100000 001 10 10101011110011011110 00000000000",
    )]);
    assert_has(
        &return_link,
        json!({"details": {"rls_provider": "Galileo", "rls_message": "ABCDE"}, "findings": []}),
    );
    assert_has(
        &sgb_hex(&[(155, &format!("0011 {:044}", 1111))]),
        json!({"details": {"national_use": "0000000000F"}}),
    );
    let two_way = sgb_hex(&[(
        155,
        "0100 011 00010 1 00 0000011 0100 0000101 0110 0000111 1000",
    )]);
    assert_has(
        &two_way,
        json!({
            "details": {"rls_provider": "BDS", "twc_question_b": 5, "twc_answer_c": 8},
            "findings": [],
        }),
    );
    let cancel = sgb_hex(&[(141, &format!("{:014} 1111 {} 10", 0, "1".repeat(42)))]);
    assert_has(
        &cancel,
        json!({
            "cancellation": true,
            "details": {"deactivation": "manual, by the user"},
            "findings": [],
        }),
    );
    assert_has(
        &sgb_hex(&[(155, "0111")]),
        json!({"details": {"rotating_field": "spare"}}),
    );
}

#[test]
fn coding_faults_are_findings() {
    assert_eq!(
        findings(&fgb_hex(
            "10",
            STANDARD,
            "1001 11 1 11111 0000 1 00000 0000"
        )),
        [(107, 110), (114, 118)]
    );
    let beyond_the_pole = fgb_hex("10", &STANDARD.replace("000101000", "101101001"), "000000");
    assert_eq!(
        (
            findings(&beyond_the_pole),
            decode(&beyond_the_pole).unwrap().position
        ),
        (vec![(66, 74)], None)
    );
    assert_eq!(
        findings(&fgb_hex(
            "01",
            &format!("010 {:036} 001101 11 01", 0),
            "010000"
        )),
        [(40, 75), (82, 83)]
    );
    assert_eq!(
        findings(&sgb_hex(&[
            (31, "1111101000"),
            (45, "1011011"),
            (138, "100")
        ])),
        [(31, 40), (45, 66), (138, 140)]
    );
    assert_eq!(findings(&format!("FFFE00{TRON}")), [(16, 24)]);
}

#[test]
fn errors_name_the_cause() {
    let error = |text: &str| decode(text).unwrap_err().to_string();
    assert_eq!(
        error("AO2D406D64003FD"),
        "digit 2 is 'O', which is not hex; is it a 0?"
    );
    assert!(error("A02D406D64003F").starts_with("14 digits, one too few for 15"));
    assert!(error(&TRON.replace("A036", "5FC9")).starts_with("BCH-1 fails (read 1F1AB9"));
    assert_eq!(
        decode("202CDA84F4FFBFF 202C6E4A1EFFBFF"),
        Err(DecodeError::TwoIds)
    );
    assert_eq!(
        decode("FFFE2F9016DBE0410A0DA6D05EB715"),
        Err(DecodeError::CutFrame { digits: 30 })
    );
    assert!(findings(&TRON.replace("B2", "2B")).contains(&(86, 106)));
    assert_eq!(decode(&"0".repeat(30)), Err(DecodeError::Blank));
}

/// Templates that cover every protocol and identity.
fn templates() -> Vec<Template> {
    use Protocol::*;
    let text = |text: &str| Some(text.to_owned());
    let none = Identity::default();
    let ship = Identity {
        mmsi: text("257000123"),
        ..none.clone()
    };
    let serial = Identity {
        serial_number: Some(77),
        ..none.clone()
    };
    let certified = |tac, identity: &Identity| Identity {
        tac: Some(tac),
        serial_number: Some(77),
        ..identity.clone()
    };
    let call_sign = Identity {
        call_sign: text("LABC7"),
        ..none.clone()
    };
    let registration = Identity {
        registration: text("LN-ABC"),
        ..none.clone()
    };
    let address = Identity {
        aircraft_address: text("47A001"),
        ..none.clone()
    };
    let operator = Identity {
        operator: text("SAS"),
        ..serial.clone()
    };
    let cases = [
        (
            vec![MaritimeUser, StandardLocation, ShipSecurity, RlsLocation],
            ship.clone(),
        ),
        (vec![MaritimeUser, CallSignUser], call_sign.clone()),
        (vec![AviationUser], registration.clone()),
        (
            vec![SerialUser, StandardLocation, EltDtLocation],
            address.clone(),
        ),
        (
            vec![SerialUser, StandardLocation, EltDtLocation],
            operator.clone(),
        ),
        (
            vec![
                SerialUser,
                StandardLocation,
                EltDtLocation,
                RlsLocation,
                SecondGeneration,
            ],
            certified(255, &none),
        ),
        (vec![RlsLocation], certified(3042, &none)),
        (
            vec![SerialUser, NationalLocation, NationalTestLocation],
            serial,
        ),
        (vec![TestUser, StandardTestLocation, EltDtLocation], none),
    ];
    let vessels = [ship, call_sign, registration, address, operator]
        .map(|id| (vec![SecondGeneration], certified(10_001, &id)));
    let each = |(protocols, identity): (Vec<Protocol>, Identity)| {
        protocols.into_iter().map(move |protocol| Template {
            identity: identity.clone(),
            ..Template::new(protocol, 257)
        })
    };
    cases.into_iter().chain(vessels).flat_map(each).collect()
}

#[test]
fn the_encoder_makes_a_published_frame_and_refuses_what_does_not_fit() {
    let mut template = Template::new(Protocol::SerialUser, 257);
    template.identity.serial_number = Some(7001);
    template.identity.tac = Some(255);
    template.position = Some((43.5605, 1.4808));
    assert_eq!(template.encode().unwrap(), TRON);
    template.identity.call_sign = Some("LABC".into());
    assert!(
        template
            .encode()
            .unwrap_err()
            .to_string()
            .contains("cannot carry call sign")
    );
    template.identity.serial_number = Some(1 << 20);
    assert!(
        template
            .encode()
            .unwrap_err()
            .to_string()
            .contains("1048575")
    );
}

#[test]
fn a_short_location_message_has_the_withdrawn_code() {
    let short = decode(&fgb_hex("00", STANDARD, "1101 11")).unwrap();
    assert!(short.has_finding(FindingCode::WithdrawnFormat));
    let json = serde_json::to_string(&short.findings).unwrap();
    assert!(json.ends_with(r#","code":"withdrawn_format"}]"#), "{json}");
    assert!(
        !decode(TRON)
            .unwrap()
            .has_finding(FindingCode::WithdrawnFormat)
    );
}

#[test]
fn only_a_long_message_that_stops_at_bit_112_is_truncated() {
    let is_truncated = |hex: &str| decode(hex).unwrap().is_truncated();
    assert!(is_truncated(&TRON[..22]));
    assert!(!is_truncated(TRON));
    assert!(!is_truncated("56E6804002202009655250"));
    assert!(!is_truncated("ADCD00800440401"));
}

#[test]
fn protocols_and_details_have_types() {
    let first = decode(TRON).unwrap();
    assert_eq!(first.protocol_kind, ProtocolKind::SerialUserLocation);
    assert_eq!(first.homing(), Some(Homing::Vhf));
    assert_eq!(first.position_source(), Some(PositionSource::Internal));
    assert_eq!(first.is_float_free(), Some(true));
    assert!(!first.has_return_link());

    let mut template = Template::new(Protocol::SecondGeneration, 257);
    template.identity.tac = Some(1042);
    template.identity.serial_number = Some(3);
    let second = decode(&template.encode().unwrap()).unwrap();
    assert_eq!(second.homing(), None);
    assert_eq!(second.is_homing_active(), Some(true));
    assert_eq!(second.no_position(), Some(NoPosition::NoFixYet));

    template.protocol = Protocol::RlsLocation;
    let return_link = decode(&template.encode().unwrap()).unwrap();
    assert!(return_link.has_return_link());
}

/// Any angle up to `max`, and now and then one of the edge cases.
fn degrees(max: f64, edge_cases: &'static [f64]) -> impl Strategy<Value = f64> {
    prop_oneof![8 => -max..=max, 1 => prop::sample::select(edge_cases)]
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_position_comes_back_within_its_resolution(
        template in prop::sample::select(templates()),
        north in degrees(90.0, &[-90.0, 0.0, 89.999, 90.0]),
        east in degrees(180.0, &[-180.0, -1e-4, 179.999, 180.0]),
        has_fix in prop::bool::weighted(0.9),
    ) {
        let position = has_fix.then_some((north, east));
        let beacon = decode(&Template { position, ..template }.encode()?)?;
        prop_assert_eq!(beacon.findings, []);
        prop_assert_eq!(beacon.position.is_some(), has_fix);
        if let Some(position) = beacon.position {
            let north_error = (position.latitude - north).abs();
            let east_error = (position.longitude - east).abs();
            let error_m = north_error.max(east_error) * 111_120.0;
            prop_assert!(error_m <= position.resolution_m / 2.0 + 0.1, "{error_m} m");
        }
    }

    #[test]
    fn any_text_is_decoded_or_explained(text in "(0x)?[0-9A-Fa-f O\u{a0}é-]{0,70}") {
        let answer = decode(&text).map_or_else(|error| error.to_string(), |beacon| beacon.hex_id);
        prop_assert!(answer.len() >= 15);
    }

    /// Random bits with good parity reach every protocol and every value.
    #[test]
    fn the_bit_table_covers_every_bit_once(
        values in prop::collection::vec(any::<bool>(), 250),
        form in 0..6_usize,
    ) {
        let mut bits = Bits::starting_at(1, values);
        if form < 4 {
            BCH1.write_parity(&mut bits);
            BCH2.write_parity(&mut bits);
        } else {
            BCH_SGB.write_parity(&mut bits);
        }
        if form == 5 {
            bits.set(field(1, 1, ""), 1);
            bits.set(field(12, 14, ""), 0b101);
        }
        let (first, last) = [(1, 144), (25, 144), (25, 112), (26, 85), (1, 250), (1, 92)][form];
        let beacon = decode(&bits.hex(field(first, last, "")))?;
        let expected = match (form, beacon.generation) {
            (3, Generation::Second) => 1..=60,
            (0 | 1, _) if !bits.bit(25) => first..=112,
            _ => first..=last,
        };
        let rows = beacon.fields.iter();
        let covered: Vec<usize> = rows.flat_map(|row| row.first_bit..=row.last_bit).collect();
        prop_assert_eq!(covered, expected.collect::<Vec<_>>());
        if let Some(position) = beacon.position {
            prop_assert!(position.latitude.abs() <= 90.0 && position.longitude.abs() <= 180.0);
        }
    }
}
