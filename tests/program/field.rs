//! `rx` on signals as they arrive in the field.

use crate::support::*;

#[test]
fn fading_paths_and_ailing_beacons_give_one_right_record_each() {
    let folder = Folder::new();
    for flags in [
        "--path rayleigh --fading 10 --cn0 55",
        "--path two-rays --fading 40 --cn0 55",
        "--path waves --fading 2 --cn0 55",
        "--dropouts 3 --dropout-ms 2",
        "--preamble-ms 0",
        "--drift 500",
        "--key-up -1000",
        "--droop 29",
        "--offset 7 --spur 0 --spur-cn0 65 --start 0.8",
    ] {
        let records = folder.rx(folder.synth("a_24k.cs16", &format!("{SHIP} --repeat 4 {flags}")));
        assert_eq!(records.messages(), [SHIP; 4], "{flags}");
        assert!(
            !records.log.contains("unreadable"),
            "{flags}: {}",
            records.log
        );
    }
}

#[test]
fn a_fade_over_the_last_bits_fails_the_second_field() {
    let folder = Folder::new();
    let name = folder.synth("a_24k.cf32", &format!("{SHIP} --sync normal --cn0 45"));
    let noise = folder.read(folder.synth("noise_24k.cf32", "--duration 2 --seed 9"));
    let values = |bytes: &[u8]| -> Vec<f32> {
        bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(f32::from_le_bytes)
            .collect()
    };
    // Bit 112 ends at 0.69 s. The first fade is over before then, and the last starts there.
    for (from_s, over_s) in [(0.67, 0.02), (0.68, 0.015), (0.69, 0.03)] {
        let faded = values(&folder.read(name))
            .into_iter()
            .zip(values(&noise))
            .enumerate()
            .flat_map(|(index, (value, noise))| {
                let gain = (1.0 - (index as f32 / 48e3 - from_s) / over_s).clamp(0.0, 1.0);
                (gain * value + (1.0 - gain * gain).sqrt() * noise).to_le_bytes()
            });
        folder.write("faded_24k.cf32", faded.collect::<Vec<u8>>());
        let [record] = &folder.rx("faded_24k.cf32").records()[..] else {
            panic!("{from_s}")
        };
        assert_eq!(
            [&record["hex_id"], &record["bch2"]["status"]],
            ["20243C4800FFBFF", "failed"],
            "{from_s}"
        );
    }
}

#[test]
fn repeats_combine_while_the_carrier_moves() {
    let folder = Folder::new();
    let flags =
        format!("{SHIP} --repeat 8 --cn0 26.5 --interval 5 --offset 0,100,200,300,400,500,600,700");
    let records = folder.rx(folder.synth("a_24k.cs16", &flags)).records();
    assert!(records.iter().any(|record| record["message"] == SHIP && record["bursts_combined"].as_u64() > Some(2)));
}

#[test]
fn the_second_generation_is_read_through_fading() {
    let folder = Folder::new();
    let beacon = "--protocol second-generation --mmsi 257123456 --tac 10042 --serial-number 7";
    for fading_hz in [1, 10] {
        let flags = format!(
            "{beacon} --path rayleigh --fading {fading_hz} --cn0 55 --repeat 3 --interval 2"
        );
        let records = folder.rx(folder.synth("a_100k.cs16", &flags)).records();
        assert_eq!(
            records
                .iter()
                .map(|record| &record["identity"]["mmsi"])
                .collect::<Vec<_>>(),
            ["257123456"; 3]
        );
    }
}
