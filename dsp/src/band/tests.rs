use super::*;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

const WIDTH_HZ: f64 = 106e3;

/// Every instruction set that this processor can run.
fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let older = [
        best.as_sse4_2().map(Level::Sse4_2),
        best.as_avx2().map(Level::Avx2),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let older = [None];
    [Some(Level::baseline()), Some(best)]
        .into_iter()
        .chain(older)
        .flatten()
        .collect()
}

fn select(mut selector: BandSelector, bytes: &[u8], block: usize) -> Vec<Complex32> {
    let mut out = Vec::new();
    bytes
        .chunks(block)
        .for_each(|block| _ = selector.push(block, &mut out));
    selector.finish(&mut out);
    out
}

/// The textbook way, one sample at a time.
fn plain(
    samples: &[Complex32],
    rate_hz: f64,
    centre_hz: f64,
    filters: &[Vec<f64>],
) -> Vec<Complex32> {
    let mixed = (0..)
        .zip(samples)
        .map(|(n, sample)| sample * phasor(-centre_hz * f64::from(n) / rate_hz))
        .collect();
    filters.iter().fold(mixed, |samples, taps| {
        let padded = [vec![Complex32::ZERO; (taps.len() - 1) / 2], samples].concat();
        padded
            .windows(taps.len())
            .step_by(2)
            .map(|window| {
                window
                    .iter()
                    .zip(taps)
                    .map(|(s, &tap)| s * tap as f32)
                    .sum()
            })
            .collect()
    })
}

#[test]
fn every_vector_path_matches_the_plain_version() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let values: Vec<f32> = (0..60_000).map(|_| rng.random_range(-1.0..1.0)).collect();
    for encoding in [Encoding::U8, Encoding::I8, Encoding::I16, Encoding::F32] {
        let format = Format::little(encoding);
        let mut bytes = Vec::new();
        let mut stored = Vec::new();
        format.encode(&values, &mut bytes);
        let census = format.decode(&bytes, &mut stored);
        for (rate_hz, offset_hz) in [
            (2.4e6, -250e3),
            (1.024e6, 333e3),
            (20e6, 3e6),
            (250e3, 9e3),
            (192e3, 9e3),
        ] {
            let widths = widths(rate_hz, WIDTH_HZ);
            let filters = if format.bytes() == 1 {
                taps::shortest(&widths)
            } else {
                widths.into_iter().map(taps::half_band).collect()
            };
            for level in levels() {
                let new = || BandSelector {
                    level,
                    ..BandSelector::new(format, rate_hz, offset_hz, WIDTH_HZ)
                };
                let expected = plain(
                    bytemuck::cast_slice(&stored),
                    rate_hz,
                    new().centre_hz(),
                    &filters,
                );
                let got = select(new(), &bytes, 4088);
                assert!(got.len() as f64 / new().rate_hz() >= 30_000.0 / rate_hz);
                assert_eq!(new().push(&bytes, &mut Vec::new()), census);
                // Unsigned bytes have no exact silence to start from.
                for (got, expected) in got.iter().zip(&expected).skip(16) {
                    assert!(
                        (got - expected).norm() < 3e-4 + 0.005 * expected.norm(),
                        "{encoding:?} at {rate_hz} on {level:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_band_is_flat_and_aliases_are_stopped() {
    for (encoding, stopped_db) in [(Encoding::F32, -59.0), (Encoding::U8, -55.0)] {
        let gain_db = |tone_hz: f64| {
            let format = Format::little(encoding);
            let mut bytes = Vec::new();
            let tone: Vec<Complex32> = (0..8000)
                .map(|n| phasor(tone_hz * f64::from(n) / 2.4e6))
                .collect();
            format.encode(bytemuck::cast_slice(&tone), &mut bytes);
            let out = select(
                BandSelector::new(format, 2.4e6, -250e3, WIDTH_HZ),
                &bytes,
                8000,
            );
            10.0 * crate::math::mean(out[100..400].iter().map(Complex32::norm_sqr)).log10()
        };
        for in_band_hz in (-50..=50)
            .step_by(20)
            .map(|khz| f64::from(khz) * 1e3 - 250_777.0)
        {
            assert!(gain_db(in_band_hz).abs() < 0.15);
            // Eight-bit rounding leaves a floor of its own.
            assert!(
                (1..16).all(|fold| gain_db(in_band_hz + f64::from(fold) * 150e3) < stopped_db),
                "{in_band_hz}"
            );
        }
    }
}

#[test]
fn block_size_changes_nothing() {
    let bytes: Vec<u8> = (0..100_000_u32)
        .map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8)
        .collect();
    let run = |block| {
        select(
            BandSelector::new(Format::little(Encoding::U8), 2.4e6, 1e5, WIDTH_HZ),
            &bytes,
            block,
        )
    };
    assert_eq!(run(2), run(100_000));
}

#[test]
fn every_width_has_filters_with_taps_that_fit() {
    for thousandths in (5..=444).step_by(3).chain([444]) {
        let filters = taps::shortest(&widths(1000.0, f64::from(thousandths) + 0.44));
        let (last, earlier) = filters.split_last().unwrap();
        assert!(
            last.len() <= 64 && last.iter().all(|tap| tap.abs() < 1.0),
            "{thousandths}"
        );
        assert!(
            earlier
                .iter()
                .all(|taps| taps.len() <= 6 && taps.iter().all(|tap| tap.abs() < 0.5)),
            "{thousandths}"
        );
    }
}
