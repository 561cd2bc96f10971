//! Second-generation bursts, in `rx` and in `check`.

use std::io::Write;

use serde_json::Value;

use crate::support::*;

/// The worked example of T.018 appendix B, and the same as a self-test's record shows it.
const NORMAL: &str = "0039823D32618658622811F0000000000003FFF004030680258492A4FC57A49";
const SELF_TEST: &str = "8039823D32618658622811F0000000000003FFF004030680258492A4FC57A49";

#[test]
fn every_shape_code_rate_and_offset() {
    let folder = Folder::new();
    for (name, flags, frequency_hz, cn0_dbhz) in [
        (
            "a_406.05M_250k.cu8",
            "--pulse half-sine --chip-rate 38400.6 --drift 15",
            406_051_200.0,
            36.0,
        ),
        (
            "a_406.3M_2400k.cu8",
            "--pulse root-raised-cosine --chip-rate 38396 --sync normal",
            406_040_000.0,
            48.0,
        ),
        (
            "a_406.05M_192k.cs16",
            "--pulse rectangular --swap-iq",
            406_059_000.0,
            48.0,
        ),
        ("a_406.05M_96k.cf32", "--phase-noise 1", 406_049_000.0, 60.0),
        (
            "a_433.9M_250k.cf32",
            "--start 0 --duration 1",
            433_900_000.0,
            45.0,
        ),
    ] {
        folder.synth(
            name,
            &format!("{NORMAL} {flags} --frequency {frequency_hz} --cn0 {cn0_dbhz}"),
        );
        let [record] = &folder.rx(name).records()[..] else {
            panic!("{name}")
        };
        assert_eq!(
            record["message"],
            if flags.contains("normal") {
                NORMAL
            } else {
                SELF_TEST
            },
            "{name}"
        );
        assert_eq!(
            [&record["signal"], &record["hex_id"]],
            ["sgb", "9934039823D000000000000"]
        );
        assert_near(&record["frequency_hz"], frequency_hz, 3.0);
        assert_near(
            &record["offset_s"],
            if flags.contains("--start") { 0.0 } else { 0.25 },
            1e-4,
        );
        assert_near(
            &record["cn0_dbhz"],
            cn0_dbhz,
            if flags.contains("--start") { 2.5 } else { 1.5 },
        );
    }
}

#[test]
fn deep_hears_what_energy_does_not_show() {
    let folder = Folder::new();
    let name = folder.synth(
        "a_406.05M_125k.cs16",
        &format!("{NORMAL} {NORMAL} --cn0 30.5,50 --interval 1.5"),
    );
    assert_eq!(
        folder.rx(&format!("{name} --deep")).messages(),
        [SELF_TEST; 2]
    );
    assert_eq!(folder.rx(&format!("{name} --deep --signals fgb")).out, "");
}

#[test]
fn wrong_bits_are_corrected_within_reach_only() {
    let folder = Folder::new();
    let receive =
        |flips: &str| folder.rx(folder.synth("a_125k.cs16", &format!("{NORMAL} --flip {flips}")));
    let record = &receive("1,50,99,150,203,250").records()[0];
    assert_eq!(
        (&record["message"], &record["bch"]["corrected_bits"]),
        (&SELF_TEST.into(), &6.into())
    );
    assert_eq!(
        receive("1,2,50,99,150,160,203,250")
            .expect(0, "second generation")
            .out,
        ""
    );
}

#[test]
fn a_first_generation_burst_on_top_loses_neither_even_on_an_open_pipe() {
    let folder = Folder::new();
    let name = folder.synth(
        "a.cu8",
        &format!(
            "{NORMAL} {TRON} --cn0 40,50 --frequency 406.05M,406.04M --interval 0.05 \
             --duration 2.25"
        ),
    );
    let mut running =
        Running::start(folder.command("rx - --json --format cu8 --rate 250k --center 406.05M"));
    running
        .child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&folder.read(name))
        .unwrap();
    assert_eq!(
        [
            running.next_record()["message"].clone(),
            running.next_record()["message"].clone()
        ],
        [TRON, SELF_TEST]
    );
}

#[test]
fn check_measures_the_transmitter_against_t018() {
    let folder = Folder::new();
    let check = |signal: &str| {
        let name = folder.synth("a_406.1M_250k.cs16", &format!("{NORMAL} --cn0 75 {signal}"));
        folder
            .run(&format!(
                "check {name} --json --clock-ppm 0.1 --report r.html --force"
            ))
            .records()
            .remove(0)
    };
    let lines = |report: &Value| report["measurements"].as_array().unwrap().clone();
    let report = check(
        "--pulse root-raised-cosine --chip-rate 38400.3 --q-delay 0.504 --q-gain 1.05 \
         --frequency 406.0505M",
    );
    assert_eq!(report["verdict"], "pass", "{report:#}");
    for (name, truth) in [
        ("chip_rate_cps", 38_400.3),
        ("iq_offset_chips", 0.504),
        ("iq_balance", 1.05),
        ("carrier_frequency_hz", 406.0505e6),
        ("burst_ms", 1000.0),
        ("evm_percent", 0.0),
    ] {
        let line = lines(&report)
            .into_iter()
            .find(|line| line["name"] == name)
            .unwrap();
        assert_near(&line["value"], truth, line["uncertainty"].as_f64().unwrap());
    }
    assert!(
        String::from_utf8(folder.read("r.html"))
            .unwrap()
            .contains("Constellation")
    );
    for (signal, failing) in [
        ("--chip-rate 38401", "chip_rate_cps"),
        ("--q-delay 0.53", "iq_offset_chips"),
        ("--q-gain 0.8", "iq_balance"),
        ("--frequency 406.052M", "carrier_frequency_hz"),
        ("--drift 30", "short_term_stability_ppb"),
        ("--fading 2 --noise-dbfs -45", "evm_percent"),
    ] {
        let report = check(signal);
        assert!(
            lines(&report)
                .iter()
                .any(|line| line["name"] == failing && line["verdict"] == "fail"),
            "{signal}: {report:#}"
        );
    }
}
