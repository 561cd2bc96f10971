//! The receivers, on signals modulated here.

use super::*;
use crate::math::phasor;
use crate::synth::{Channel, Emission, Fading, Scene, Waveform};
use num_complex::Complex32;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

const RATE_HZ: f64 = 24_000.0;

struct Band {
    rng: Xoshiro256PlusPlus,
    samples: Vec<Complex32>,
}

impl Band {
    /// Noise of density 1 per hertz.
    fn new(seed: u64, seconds: f64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut noise = || rng.sample::<f32, _>(StandardNormal) * (RATE_HZ as f32 / 2.0).sqrt();
        let samples = (0..(seconds * RATE_HZ) as usize)
            .map(|_| Complex32::new(noise(), noise()))
            .collect();
        Self { rng, samples }
    }

    fn add_wave(&mut self, cn0_dbhz: f32, wave: impl Fn(f64) -> Complex32) {
        for (n, sample) in self.samples.iter_mut().enumerate() {
            *sample += wave(n as f64 / RATE_HZ) * 10_f32.powf(cn0_dbhz / 20.0);
        }
    }

    /// Adds a long self-test of random bits, and returns them.
    fn add(
        &mut self,
        transmitter: Transmitter,
        start_s: f64,
        frequency_hz: f64,
        cn0_dbhz: f32,
    ) -> Vec<bool> {
        let data: Vec<bool> = (SYNC_BITS..LONG_BITS).map(|_| self.rng.random()).collect();
        let bits = [
            sync_signs(true).map(|sign| sign > 0.0).to_vec(),
            data.clone(),
        ]
        .concat();
        self.add_wave(cn0_dbhz, |t| {
            transmitter.sample(&bits, t - start_s) * phasor(frequency_hz * t + 0.3)
        });
        data
    }

    fn receive(&self, block: usize) -> Vec<Burst> {
        let (mut receiver, mut bursts) = (Receiver::new(RATE_HZ, -10e3..=10e3), Vec::new());
        self.samples
            .chunks(block)
            .for_each(|block| receiver.push(block, |batch| bursts.extend(batch)));
        receiver.finish(|batch| bursts.extend(batch));
        bursts
    }
}

fn hard_bits(burst: &Burst) -> Vec<bool> {
    burst.readings[0]
        .soft_bits
        .iter()
        .map(|&bit| bit > 0.0)
        .collect()
}

#[test]
fn a_one_is_a_phase_advance_then_a_retard() {
    let phase = |bits: f64| {
        Transmitter::default()
            .sample(&[true, false], PREAMBLE_S + bits * BIT_S)
            .arg()
    };
    let phases = [-1.0, 0.25, 0.75, 1.25, 1.75].map(|bits| (phase(bits) * 100.0).round() / 100.0);
    assert_eq!(phases, [0.0, 1.1, -1.1, -1.1, 1.1]);
}

#[test]
fn bits_time_frequency_and_level_are_measured() {
    for (seed, cn0_dbhz) in [(1, 38.0), (2, 50.0), (3, 60.0)] {
        let mut band = Band::new(seed, 1.2);
        let transmitter = Transmitter {
            bit_rate_bps: 403.3,
            ..Transmitter::default()
        };
        let sent = band.add(transmitter, 0.31, -3210.4, cn0_dbhz);
        let [burst] = &band.receive(1000)[..] else {
            panic!("not one burst at {cn0_dbhz}")
        };
        let (carrier, reading) = (burst.carrier.unwrap(), &burst.readings[0]);
        assert_eq!(hard_bits(burst), sent);
        assert!(
            reading.self_test && !reading.is_inverted && !reading.is_disturbed,
            "{reading:?}"
        );
        assert!(
            (burst.start_s - 0.31).abs() < 0.002 && (1.0 / reading.clock.bit_s - 403.3).abs() < 0.1,
            "{burst:?}"
        );
        assert!(
            (carrier.frequency_hz + 3210.4).abs() < 0.5
                && (carrier.cn0_dbhz - cn0_dbhz).abs() < 0.7,
            "{carrier:?}"
        );
    }
}

#[test]
fn soft_bits_predict_their_own_errors() {
    let (mut errors, mut expected) = (0.0, 0.0);
    for seed in 0..150 {
        let mut band = Band::new(seed, 1.0);
        let sent = band.add(
            Transmitter::default(),
            0.2 + seed as f64 * 1e-3,
            500.0,
            29.5,
        );
        for (soft, bit) in band.receive(4096)[0].readings[0].soft_bits.iter().zip(sent) {
            errors += f32::from((*soft > 0.0) != bit);
            expected += 1.0 / (1.0 + soft.abs().exp());
        }
    }
    assert!(
        (errors / expected - 1.0).abs() < 0.15,
        "{errors} errors, {expected} expected"
    );
    // A perfect receiver gets 3.0 % wrong if the edges are square, and 3.6 % if they are nominal.
    assert!(errors / (150.0 * 120.0) < 0.045, "{errors} errors");
}

#[test]
fn block_size_changes_nothing() {
    let mut band = Band::new(4, 1.5);
    band.add(Transmitter::default(), 0.2, 0.0, 45.0);
    band.add(Transmitter::default(), 0.4, 3000.0, 40.0);
    assert_eq!(band.receive(7).len(), 2);
    assert_eq!(band.receive(7), band.receive(100_000));
}

#[test]
fn a_beacon_far_out_of_tolerance_is_still_read() {
    let good = Transmitter::default();
    for faulty in [
        Transmitter {
            preamble_s: 0.12,
            ..good
        },
        Transmitter {
            bit_rate_bps: 383.0,
            ..good
        },
        Transmitter {
            bit_rate_bps: 418.0,
            ..good
        },
        Transmitter {
            positive_rad: 0.6,
            negative_rad: 0.6,
            ..good
        },
        Transmitter {
            positive_rad: 1.5,
            negative_rad: 1.5,
            ..good
        },
        Transmitter {
            rise_s: 450e-6,
            asymmetry: 0.12,
            power_rise_s: 0.012,
            ..good
        },
    ] {
        for step in 0..5 {
            let mut band = Band::new(step, 1.2);
            let sent = band.add(faulty, 0.2 + 0.021 * step as f64, 1000.0, 50.0);
            assert_eq!(
                band.receive(4096).iter().map(hard_bits).collect::<Vec<_>>(),
                [sent],
                "{faulty:?}"
            );
        }
    }
}

#[test]
fn a_burst_is_read_beneath_a_stronger_one_or_a_spur() {
    for (seed, (apart_hz, stronger_db, lead_s)) in [
        (3000.0, 25.0, 0.1),
        (150.0, 10.0, 0.15),
        (800.0, 10.0, -0.2),
    ]
    .into_iter()
    .enumerate()
    {
        let mut band = Band::new(seed as u64, 1.6);
        band.add_wave(46.0, |t| phasor(-600.0 * t));
        let weak = band.add(Transmitter::default(), 0.7, 0.0, 40.0);
        let strong = band.add(
            Transmitter {
                bit_rate_bps: 398.0,
                ..Transmitter::default()
            },
            0.7 - lead_s,
            apart_hz,
            40.0 + stronger_db,
        );
        assert_eq!(
            band.receive(4096).iter().map(hard_bits).collect::<Vec<_>>(),
            [strong, weak],
            "{apart_hz} Hz apart"
        );
    }
}

#[test]
fn noise_and_carriers_are_no_bursts() {
    let mut band = Band::new(5, 30.0);
    band.add_wave(55.0, |t| phasor(2000.0 * t));
    band.add_wave(50.0, |t| phasor(-4000.0 * t) * f32::from(t % 1.0 < 0.52));
    assert_eq!(band.receive(4096), []);
}

#[test]
fn audio_is_read_whatever_the_receiver_did_to_it() {
    let mut band = Band::new(6, 1.3);
    let sent = band.add(
        Transmitter {
            bit_rate_bps: 396.5,
            ..Transmitter::default()
        },
        0.33,
        900.0,
        60.0,
    );
    let discriminator: Vec<f32> = band
        .samples
        .windows(2)
        .map(|pair| (pair[1] * pair[0].conj()).arg())
        .collect();
    let low_pass = |input: &[f32], corner_hz: f32| -> Vec<f32> {
        let gain = 1.0 - (-std::f32::consts::TAU * corner_hz / RATE_HZ as f32).exp();
        let mut state = 0.0;
        input
            .iter()
            .map(|sample| (state += gain * (sample - state), state).1)
            .collect()
    };
    let de_emphasised = low_pass(&discriminator, 200.0);
    let loudspeaker = de_emphasised
        .iter()
        .zip(low_pass(&de_emphasised, 300.0))
        .map(|(all, bass)| bass - all)
        .collect();
    let clipped = discriminator
        .iter()
        .map(|sample| (sample - 0.24).clamp(-0.2, 0.2))
        .collect();
    for (name, audio) in [
        ("plain", discriminator),
        ("de-emphasised", de_emphasised),
        ("loudspeaker", loudspeaker),
        ("clipped", clipped),
    ] {
        let (mut receiver, mut bursts) = (AudioReceiver::new(RATE_HZ), Vec::new());
        receiver.push(audio, |burst| bursts.push(burst));
        receiver.finish(|burst| bursts.push(burst));
        assert_eq!(
            bursts.iter().map(hard_bits).collect::<Vec<_>>(),
            [sent.as_slice()],
            "{name}"
        );
        assert!((bursts[0].start_s - 0.33).abs() < 0.003, "{name}");
    }
}

/// Twenty long self-tests of random bits through a path. Returns what was sent, and what each
/// burst's slot gave.
fn through(
    channel: Channel,
    transmitter: Transmitter,
    cn0_dbhz: f64,
) -> Vec<(Vec<bool>, Vec<Burst>)> {
    let one = |seed: u64| {
        let mut band = Band::new(seed, 0.0);
        let data: Vec<bool> = (SYNC_BITS..LONG_BITS)
            .map(|bit| bit == SYNC_BITS || band.rng.random())
            .collect();
        let bits = [
            sync_signs(true).map(|sign| sign > 0.0).to_vec(),
            data.clone(),
        ]
        .concat();
        let mut scene = Scene::new(RATE_HZ, 1.2, seed);
        let start_s = band.rng.random_range(0.3..0.4);
        scene.emissions.push(Emission {
            waveform: Waveform::Fgb(transmitter, bits),
            start_s,
            offset_hz: 700.0,
            cn0_dbhz,
            channel,
        });
        scene
            .render(|block| {
                band.samples.extend(block);
                Ok::<_, ()>(())
            })
            .unwrap();
        (data, band.receive(4096))
    };
    (0..20).map(one).collect()
}

#[test]
fn fading_and_ailing_bursts_are_read_and_their_errors_are_marked_as_doubtful() {
    let (good, none) = (Transmitter::default(), Channel::default());
    let fading = |fading, fading_hz| Channel {
        fading,
        fading_hz,
        ..none
    };
    for (channel, transmitter, cn0_dbhz) in [
        (fading(Fading::Rayleigh, 1.0), good, 55.0),
        (fading(Fading::Rayleigh, 10.0), good, 50.0),
        (fading(Fading::Rayleigh, 100.0), good, 60.0),
        (fading(Fading::TwoRays, 5.0), good, 50.0),
        (fading(Fading::Waves, 3.0), good, 50.0),
        (
            fading(Fading::Rayleigh, 10.0),
            Transmitter {
                preamble_s: 0.0,
                ..good
            },
            55.0,
        ),
        (
            fading(Fading::Rayleigh, 10.0),
            Transmitter {
                bit_rate_bps: 386.0,
                ..good
            },
            55.0,
        ),
        (
            Channel {
                dropouts_per_s: 5.0,
                dropout_s: 0.002,
                ..none
            },
            good,
            45.0,
        ),
        (
            Channel {
                drift_hz_s: -500.0,
                ..none
            },
            good,
            40.0,
        ),
        (
            Channel {
                key_up_hz: 1000.0,
                ..none
            },
            good,
            40.0,
        ),
        (
            Channel {
                droop_db_s: 29.0,
                ..none
            },
            good,
            50.0,
        ),
        (
            none,
            Transmitter {
                preamble_s: 0.0,
                ..good
            },
            40.0,
        ),
    ] {
        let is_read = |(sent, bursts): &(Vec<bool>, Vec<Burst>)| {
            let Some(reading) = bursts.first().map(|burst| &burst.readings[0]) else {
                return false;
            };
            let errors = reading
                .soft_bits
                .iter()
                .zip(sent)
                .filter(|(llr, bit)| (**llr > 0.0) != **bit);
            reading.soft_bits.len() == sent.len()
                && reading.self_test
                && errors.map(|(llr, _)| llr.abs()).sum::<f32>() < 6.0
        };
        let read = through(channel, transmitter, cn0_dbhz)
            .into_iter()
            .filter(is_read)
            .count();
        assert!(read >= 19, "{read} of 20: {channel:?} {transmitter:?}");
    }
}

#[test]
fn soft_bits_do_not_overstate_their_case_in_fading() {
    for (fading_hz, cn0_dbhz) in [(10.0, 34.0), (40.0, 36.0), (100.0, 39.0)] {
        let channel = Channel {
            fading: Fading::Rayleigh,
            fading_hz,
            ..Channel::default()
        };
        let (mut errors, mut expected) = (0.0, 0.0);
        for (sent, bursts) in through(channel, Transmitter::default(), cn0_dbhz) {
            let Some(burst) = bursts.first().filter(|burst| burst.readings.len() == 1) else {
                continue;
            };
            for (llr, bit) in burst.readings[0].soft_bits.iter().zip(sent) {
                errors += f32::from((*llr > 0.0) != bit);
                expected += 1.0 / (1.0 + llr.abs().exp());
            }
        }
        assert!(
            errors > 20.0 && (0.6..1.3).contains(&(errors / expected)),
            "{fading_hz} Hz: {errors} for {expected}"
        );
    }
}

#[test]
fn a_burst_is_read_on_top_of_a_much_stronger_tone() {
    for (seed, apart_hz) in [0.0, 0.4, -3.0, 19.0].into_iter().enumerate() {
        let mut band = Band::new(seed as u64, 1.8);
        band.add_wave(75.0, |_| Complex32::I);
        let sent = band.add(Transmitter::default(), 0.8, apart_hz, 45.0);
        let bursts: Vec<Burst> = band
            .receive(4096)
            .into_iter()
            .filter(|burst| burst.is_clearly_a_beacon)
            .collect();
        assert_eq!(
            bursts.iter().map(hard_bits).collect::<Vec<_>>(),
            [sent],
            "{apart_hz} Hz apart"
        );
        assert!(
            (bursts[0].start_s - 0.8).abs() < 0.003,
            "{apart_hz} Hz apart: {}",
            bursts[0].start_s
        );
    }
}

#[test]
fn a_burst_on_a_tone_is_read_when_the_input_ends_just_after_it() {
    let mut band = Band::new(1, 1.35);
    band.add_wave(60.0, |_| Complex32::I);
    let sent = band.add(Transmitter::default(), 0.8, 6.0, 45.0);
    let mut bursts = band.receive(4096);
    bursts.retain(|burst| burst.is_clearly_a_beacon);
    assert_eq!(bursts.iter().map(hard_bits).collect::<Vec<_>>(), [sent]);
}

#[test]
fn a_fast_drifting_burst_s_start_is_timed_by_its_power() {
    let channel = Channel {
        drift_hz_s: 500.0,
        ..Channel::default()
    };
    for (_, bursts) in through(channel, Transmitter::default(), 60.0) {
        let preamble_s = bursts[0].readings[0].clock.start_s - bursts[0].start_s;
        assert!((preamble_s - 0.160).abs() < 0.003, "{preamble_s}");
    }
}

#[test]
fn other_signals_are_not_called_beacons() {
    let keyed = |seed: u64, baud: f64| {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let signs: Vec<f64> = (0..5000)
            .map(|_| if rng.random() { 1.0 } else { -1.0 })
            .collect();
        move |t: f64| signs[(t * baud) as usize % signs.len()]
    };
    let biphase = |t: f64| if (t * 400.0).fract() < 0.5 { 1.0 } else { -1.0 };
    let (slow, bits, fast) = (keyed(1, 6.25), keyed(2, 400.0), keyed(3, 2400.0));
    let waves: [(&str, &dyn Fn(f64) -> Complex32); 6] = [
        ("slow FSK", &|t| phasor(12.5 * slow(t) * t)),
        ("fast FSK", &|t| phasor(1200.0 * fast(t) * t)),
        ("on-off keying", &|t| {
            f32::from(bits(t) * biphase(t) > 0.0).into()
        }),
        ("a 400 Hz tone", &|t| {
            phasor(0.19 * f64::from(phasor(400.0 * t).im))
        }),
        ("biphase with no sync", &|t| {
            phasor(0.175 * bits(t) * biphase(t))
        }),
        ("a sweep", &|t| phasor(400.0 * (t % 1.3).powi(2))),
    ];
    for (name, wave) in waves {
        let mut band = Band::new(7, 10.4);
        band.add_wave(50.0, |t| {
            wave(t) * phasor(1234.0 * t) * f32::from(t % 1.3 > 0.7)
        });
        assert_eq!(
            band.receive(4096)
                .iter()
                .filter(|burst| burst.is_clearly_a_beacon)
                .count(),
            0,
            "{name}"
        );
    }
}

#[test]
fn silence_and_sudden_ends_give_no_burst() {
    for (seed, level) in [1e-20, 1e-6, 1.0, 1e9, 1e17].into_iter().enumerate() {
        let mut band = Band::new(seed as u64, 3.0);
        band.add_wave(60.0, |t| phasor(300.0 * t));
        for (index, sample) in band.samples.iter_mut().enumerate() {
            *sample *= if index / 7000 % 3 == 1 {
                0.0
            } else {
                level / 1e3
            };
        }
        assert!(
            band.receive(4096)
                .iter()
                .all(|burst| !burst.is_clearly_a_beacon),
            "{level}"
        );
    }
}
