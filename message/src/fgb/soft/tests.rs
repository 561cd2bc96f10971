//! The soft decoder, on ideal soft bits.

use std::cmp::Ordering;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::*;
use crate::bits::{Field, field};
use crate::fgb::layout::{COUNTRY, standard, user};
use crate::{Beacon, Status, decode_soft, hex};

/// A standard location message, and the short one of T.001 annex B1.
const LONG: &str = "90121E24003B01471D69B78C21CB0A";
const SHORT: &str = "56E6804002202009655250";

/// A message with some fields changed and its parity made good.
fn changed(message: &str, changes: &[(Field, u64)], digits: usize) -> String {
    let mut bits = Bits::starting_at(25, hex::parse(message).unwrap());
    changes
        .iter()
        .for_each(|&(field, value)| bits.set(field, value));
    BCH1.write_parity(&mut bits);
    if digits == 30 {
        BCH2.write_parity(&mut bits);
    }
    bits.hex(field(25, 24 + 4 * digits, ""))
}

fn clean(message: &str, llr: f32) -> Vec<f32> {
    hex::parse(message)
        .unwrap()
        .into_iter()
        .map(|bit| if bit { llr } else { -llr })
        .collect()
}

/// LLRs with this mean. A burst of 29.5 dB-Hz gives 6.2.
fn noisy(message: &str, mean: f32, rng: &mut Xoshiro256PlusPlus) -> Vec<f32> {
    let noise = |llr: f32| llr + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
    clean(message, mean).into_iter().map(noise).collect()
}

fn reading(bits: Vec<f32>) -> SoftFrame {
    SoftFrame {
        bits,
        self_test: false,
        log_likelihood: 0.0,
        is_disturbed: false,
        ending: Ordering::Equal,
        is_switched_off: false,
    }
}

fn read(readings: &[SoftFrame]) -> Option<Beacon> {
    decide(readings, &[]).map(|decision| decision.frame.describe())
}

#[test]
fn an_emergency_is_read_or_marked_uncertain_but_never_erased() {
    let sent = changed(SHORT, &[(user::HAS_EMERGENCY, 1)], 22);
    for (llr, is_sure) in [(12.0, true), (2.0, false), (-2.0, false), (-5.0, false)] {
        let mut llrs = clean(&sent, 12.0);
        llrs[user::HAS_EMERGENCY.first - 25] = llr;
        let beacon = decode_soft(&llrs, false).unwrap();
        assert_eq!(beacon.details.contains_key("emergency"), is_sure, "{llr}");
        assert_eq!(
            beacon.details.contains_key("bits_107_to_112"),
            !is_sure,
            "{llr}"
        );
        assert_eq!(beacon.message == Some(sent.clone()), llr > 0.0, "{llr}");
    }
}

/// Far below the threshold, so that there are errors to count, and over the likelier words, so that
/// the doubts that could be printed are the ones that are tested.
#[test]
fn the_probability_is_no_boast_for_common_messages_or_for_rare_ones() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let messages = [
        LONG.into(),
        changed(LONG, &[(FORMAT, 0)], 22),
        changed(LONG, &[(COUNTRY, 901)], 30),
    ];
    for sent in messages {
        let truth = Bits::starting_at(25, hex::parse(&sent).unwrap());
        let (mut wrong, mut expected) = (0.0, 0.0);
        for _ in 0..700 {
            let posterior =
                FIRST_FIELD.decode(&noisy(&sent, 4.2, &mut rng)[..BCH1.word().width()], &truth);
            let probability = posterior.best_evidence / posterior.total_evidence;
            if probability > 0.7 {
                expected += 1.0 - probability;
                wrong += f64::from(posterior.best != truth);
            }
        }
        assert!(
            expected > 10.0 && wrong < expected + 2.0 * f64::sqrt(expected),
            "{sent}: {wrong} for {expected}"
        );
    }
}

#[test]
fn rare_messages_are_read_nearly_as_often_as_common_ones() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for sent in [
        changed(LONG, &[(FORMAT, 0)], 22),
        changed(LONG, &[(COUNTRY, 901)], 30),
        changed(LONG, &[(standard::FIXED, 0)], 30),
    ] {
        let is_right = |beacon: Beacon| {
            beacon.message.unwrap()[..20] == sent[..20]
                && beacon.bch2.unwrap().status != Status::Failed
        };
        let read = (0..200)
            .filter(|_| decode_soft(&noisy(&sent, 7.0, &mut rng), false).is_some_and(is_right))
            .count();
        assert!(read >= 160, "{sent}: {read} of 200 at 30 dB-Hz");
    }
}

#[test]
fn only_a_self_test_or_a_switch_cuts_a_long_message_short() {
    let cut = reading(clean(&LONG[..22], 20.0));
    for (frame, status, digits) in [
        (cut.clone(), Status::Failed, 30),
        (
            SoftFrame {
                self_test: true,
                ..cut.clone()
            },
            Status::Absent,
            22,
        ),
        (
            SoftFrame {
                is_switched_off: true,
                ..cut
            },
            Status::Absent,
            22,
        ),
        (reading(clean(SHORT, 20.0)), Status::Absent, 22),
    ] {
        let beacon = read(&[frame]).unwrap();
        assert_eq!(
            (beacon.bch2.unwrap().status, beacon.message.unwrap().len()),
            (status, digits)
        );
    }
}

#[test]
fn an_orbitography_field_that_is_a_codeword_is_valid_and_another_is_never_corrected() {
    let sent = changed(
        LONG,
        &[(field(26, 26, ""), 1), (user::CODE, user::ORBITOGRAPHY)],
        30,
    );
    let status = |llrs: Vec<f32>, is_disturbed| {
        let beacon = read(&[SoftFrame {
            is_disturbed,
            ..reading(llrs)
        }])
        .unwrap();
        (
            beacon.bch2.unwrap().status,
            beacon.message == Some(sent.clone()),
        )
    };
    assert_eq!(
        [
            status(clean(&sent, 4.0), false),
            status(clean(&sent, 50.0), true)
        ],
        [(Status::Valid, true); 2]
    );
    let with_last = |llr: f32| {
        let mut llrs = clean(&sent, 20.0);
        llrs[119] *= llr / 20.0;
        status(llrs, false)
    };
    assert_eq!(
        [with_last(-20.0), with_last(-1.0)],
        [(Status::Absent, false), (Status::Failed, false)]
    );
}

#[test]
fn two_framings_that_both_decode_give_nothing_until_one_is_far_likelier() {
    // The word starts with a 0, so moved along by a bit it is a codeword too.
    let llrs = clean(SHORT, 20.0);
    let moved = [&llrs[1..82], &[-20.0], &llrs[82..]].concat();
    let rivals = |log_likelihood| {
        [
            reading(llrs.clone()),
            SoftFrame {
                log_likelihood,
                ..reading(moved.clone())
            },
        ]
    };
    assert_eq!(read(&rivals(-1.0)), None);
    assert_eq!(read(&rivals(-10.0)).unwrap().message.unwrap(), SHORT);
}

#[test]
fn soft_bits_of_the_wrong_number_or_not_finite_are_refused() {
    let mut llrs = clean(LONG, 10.0);
    assert_eq!(decode_soft(&llrs, true).unwrap().self_test, Some(true));
    assert_eq!(decode_soft(&llrs[..119], true), None);
    llrs[5] = f32::NAN;
    assert_eq!(decode_soft(&llrs, true), None);
    assert_eq!(decode_soft(&[0.0; 120], true), None);
}

#[test]
fn a_burst_whose_frame_sync_is_in_doubt_is_read_without_being_called_a_self_test() {
    let normal = reading(clean(LONG, 20.0));
    let self_test = |log_likelihood| SoftFrame {
        self_test: true,
        log_likelihood,
        ..normal.clone()
    };
    let kind = |readings: &[SoftFrame]| {
        read(readings).map(|beacon| (beacon.self_test, beacon.message.unwrap()))
    };
    let behind = SoftFrame {
        log_likelihood: -6.0,
        ..normal.clone()
    };
    assert_eq!(kind(&[self_test(0.0), behind]), Some((None, LONG.into())));
    assert_eq!(
        kind(&[normal.clone(), self_test(-12.0)]),
        Some((Some(false), LONG.into()))
    );
}
