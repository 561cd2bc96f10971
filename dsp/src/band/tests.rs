use super::*;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

const WIDTH_HZ: f64 = 106e3;

/// Every instruction set that this processor can run.
fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let older = [best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let older = [None];
    [Some(Level::baseline()), Some(best)].into_iter().chain(older).flatten().collect()
}

fn select(mut selector: BandSelector, bytes: &[u8], block: usize) -> Vec<Complex32> {
    let mut out = Vec::new();
    bytes.chunks(block).for_each(|block| _ = selector.push(block, &mut out));
    selector.finish(&mut out);
    out
}

/// The textbook way: mix to 0 Hz at the full rate, then low-pass and decimate, one sample at a time.
fn plain(samples: &[Complex32], rate_hz: f64, centre_hz: f64, factors: [usize; 2]) -> Vec<Complex32> {
    let mut samples: Vec<_> =
        (0..).zip(samples).map(|(n, s)| s * phasor(-centre_hz * f64::from(n) / rate_hz)).collect();
    let mut rate_hz = rate_hz;
    for factor in factors.into_iter().filter(|&factor| factor > 1) {
        let taps = taps::band_pass(factor, 0.0, WIDTH_HZ / rate_hz);
        let padded = [vec![Complex32::ZERO; taps.len() / 2 - 1], samples].concat();
        samples =
            padded.windows(taps.len()).step_by(factor).map(|w| w.iter().zip(&taps).map(|(s, t)| s * t).sum()).collect();
        rate_hz /= factor as f64;
    }
    samples
}

#[test]
fn every_vector_path_matches_the_plain_version() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let values: Vec<f32> = (0..60_000).map(|_| rng.random_range(-1.0..1.0)).collect();
    let cases = [
        (2.4e6, -250e3, [8, 2]),
        (1.024e6, 333e3, [3, 2]),
        (20e6, 3e6, [69, 2]),
        (480e3, 9e3, [1, 3]),
        (250e3, 9e3, [1, 1]),
    ];
    for encoding in [Encoding::U8, Encoding::I8, Encoding::I16, Encoding::F32] {
        let (format, mut bytes, mut stored) = (Format::little(encoding), Vec::new(), Vec::new());
        format.encode(&values, &mut bytes);
        format.decode(&bytes, &mut stored);
        for ((rate_hz, offset_hz, factors), level) in
            cases.into_iter().flat_map(|c| levels().into_iter().map(move |l| (c, l)))
        {
            let selector = BandSelector { level, ..BandSelector::new(format, rate_hz, offset_hz, WIDTH_HZ) };
            let expected = plain(bytemuck::cast_slice(&stored), rate_hz, selector.centre_hz(), factors);
            let got = select(selector, &bytes, 4096);
            assert!(got.len() * factors[0] * factors[1] >= values.len() / 2);
            for (got, expected) in got.iter().zip(&expected) {
                assert!(
                    (got - expected).norm() < 1e-4 + 0.005 * expected.norm(),
                    "{encoding:?} at {rate_hz} on {level:?}"
                );
            }
        }
    }
}

#[test]
fn the_band_is_flat_and_aliases_are_stopped() {
    let gain_db = |tone_hz: f64| {
        let tone: Vec<Complex32> = (0..8000).map(|n| phasor(tone_hz * f64::from(n) / 2.4e6)).collect();
        let selector = BandSelector::new(Format::little(Encoding::F32), 2.4e6, -250e3, WIDTH_HZ);
        20.0 * select(selector, bytemuck::cast_slice(&tone), 8000)[250].norm().log10()
    };
    for in_band_hz in (-52..=52).step_by(8).map(|khz| f64::from(khz) * 1e3 - 250e3) {
        assert!(gain_db(in_band_hz).abs() < 0.1);
        assert!((1..16).all(|fold| gain_db(in_band_hz + f64::from(fold) * 150e3) < -58.0), "{in_band_hz}");
    }
}

#[test]
fn block_size_changes_nothing() {
    let bytes: Vec<u8> = (0..100_000_u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    let run = |block| select(BandSelector::new(Format::little(Encoding::U8), 2.4e6, 1e5, WIDTH_HZ), &bytes, block);
    assert_eq!(run(2), run(100_000));
}
