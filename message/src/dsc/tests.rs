use proptest::prelude::*;

use super::tables::FORMATS;
use super::*;
use crate::nmea;
use crate::testing::seeded;

/// The alert behind a sentence that a Standard Horizon radio is widely quoted as sending.
const ADRIFT: [u8; 16] = [
    112, 33, 80, 40, 7, 90, 106, 14, 23, 10, 83, 12, 20, 19, 100, 127,
];

/// From the phasing on, and with silence after it.
fn soft_bits(call: &[u8]) -> Vec<f32> {
    symbols::on_air(call)[20..]
        .iter()
        .map(|&bit| if bit { 20.0 } else { -20.0 })
        .chain([0.0; 600])
        .collect()
}

#[test]
fn a_published_alert_gives_its_sentence() {
    let call = Call::decode(&ADRIFT).unwrap();
    assert!(call.nmea[0].starts_with("$CDDSC,12,3380400790,12,06,00,1423108312,2019,,,S,*"));
    assert_eq!(
        nmea::sentence('$', "CDDSC,12,3380400790,12,06,00,1423108312,2019,,,S,E"),
        "$CDDSC,12,3380400790,12,06,00,1423108312,2019,,,S,E*6A"
    );
    assert_eq!(
        (
            call.mmsi.as_str(),
            call.nature,
            call.position_time.as_deref()
        ),
        ("338040079", Some("adrift"), Some("20:19"))
    );
    assert_eq!(call.position.unwrap().to_string(), "42°31'N 83°12'W");
}

#[test]
fn a_published_position_reply_gives_its_sentence() {
    let reply = [
        120, 36, 61, 23, 45, 60, 100, 33, 81, 58, 13, 70, 121, 126, 14, 23, 10, 83, 12, 126, 19, 2,
        122,
    ];
    let call = Call::decode(&reply).unwrap();
    assert!(call.nmea[0].starts_with("$CDDSC,20,3381581370,00,21,26,1423108312,1902,,,B,*"));
    assert_eq!(
        (
            call.call.to_string().as_str(),
            call.address.as_deref(),
            call.kind()
        ),
        ("position acknowledgement", Some("366123456"), Kind::Routine)
    );
}

#[test]
fn the_phasing_starts_with_125_and_111() {
    let text: String = symbols::phasing()[..20]
        .iter()
        .map(|&bit| if bit { '1' } else { '0' })
        .collect();
    assert_eq!(text, "10111110011111011001");
}

#[test]
fn what_is_unknown_is_left_out() {
    let relay = [
        &[120, 0, 25, 70, 0, 0, 112, 25, 71, 23, 45, 60, 112][..],
        &[126; 5],
        &[107],
        &[99; 5],
        &[88, 88, 100, 122],
    ]
    .concat();
    let call = Call::decode(&relay).unwrap();
    assert_eq!(
        (call.call.to_string().as_str(), call.kind()),
        ("distress relay acknowledgement", Kind::Distress)
    );
    assert_eq!(
        (
            call.distress_mmsi,
            call.position,
            call.position_time,
            call.country
        ),
        (None, None, None, None)
    );
}

#[test]
fn a_clear_call_with_a_wrong_check_is_refused() {
    let mut bits = soft_bits(&ADRIFT);
    let other = soft_bits(&[&ADRIFT[..2], &[81], &ADRIFT[3..]].concat());
    bits[..300].copy_from_slice(&other[..300]);
    assert_eq!(symbols::read(&bits), None);
}

fn templates() -> impl Strategy<Value = Template> {
    let purposes = [
        Purpose::Alert,
        Purpose::Acknowledgement,
        Purpose::Relay,
        Purpose::Cancellation,
    ];
    (
        prop::sample::select(purposes.to_vec()),
        200_000_000..800_000_000_u32,
        0..NATURES.len(),
        -90.0..90.0,
        -180.0..180.0,
    )
        .prop_map(|(purpose, ship, nature, latitude, longitude)| Template {
            purpose,
            ship,
            other: 2_570_000,
            nature: NATURES[nature].0,
            position: Some((latitude, longitude)),
            time: Some([23, 59]),
        })
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_call_survives_the_loss_of_five_slots_in_a_row(
        template in templates(),
        first in 12..44_usize,
    ) {
        let mut bits = soft_bits(&template.symbols());
        bits[10 * first..][..50].fill(20.0);
        let call = Call::decode(&symbols::read(&bits).unwrap()).unwrap();
        let position = call.position.unwrap();
        let (latitude, longitude) = template.position.unwrap();
        let is_cancellation = template.purpose == Purpose::Cancellation;
        prop_assert_eq!(call.kind() == Kind::Cancellation, is_cancellation);
        prop_assert_eq!(call.distress_mmsi, Some(template.ship.to_string()));
        // Half a minute of arc, and a little for rounding.
        prop_assert!((position.latitude - latitude).abs() < 0.0084);
        prop_assert!((position.longitude - longitude).abs() < 0.0084);
    }

    #[test]
    fn the_check_restores_a_symbol_that_is_lost_twice(
        template in templates(),
        place in 2..15_usize,
    ) {
        let mut bits = soft_bits(&template.symbols());
        for slot in [12 + 2 * place, 17 + 2 * place] {
            bits[10 * slot..][..10].fill(0.0);
        }
        prop_assert_eq!(symbols::read(&bits), Some(template.symbols()));
    }

    #[test]
    fn noise_is_no_call(bits in prop::collection::vec(-9.0..9.0_f32, 1000)) {
        prop_assert_eq!(symbols::read(&bits), None);
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_symbols_give_a_whole_table_or_nothing(
        format in prop::sample::select(FORMATS.to_vec()),
        middle in prop::collection::vec(prop_oneof![9 => 0..100_u8, 1 => 100..128_u8], 0..36),
    ) {
        let sent = [&[format.0][..], &middle, &[127]].concat();
        if let Some(call) = Call::decode(&sent) {
            prop_assert_eq!(call.fields.last().unwrap().last_bit, 7 * sent.len());
        }
    }
}
