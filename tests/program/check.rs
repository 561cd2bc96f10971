//! `check` on beacons from `synth`.

use serde_json::Value;

use crate::support::*;

/// `flag value`, unless `signal` has that flag already.
fn default_flag(signal: &str, flag: &str, value: &str) -> String {
    if signal.contains(flag) {
        String::new()
    } else {
        format!("{flag} {value}")
    }
}

/// Synthesises `signal` and checks it with `flags`. Returns the exit status and the report.
fn check(folder: &Folder, signal: &str, flags: &str) -> (i32, Value) {
    let rate = default_flag(signal, "--rate", "125k");
    let level = default_flag(signal, "--cn0", "75");
    let name = folder.synth(
        "a.sigmf-meta",
        &format!("{signal} {rate} {level} --center 406.04M"),
    );
    let ran = folder.run(&format!("check {name} --json {flags}"));
    let report = ran.records().pop().unwrap_or_else(|| panic!("{ran:#?}"));
    (ran.status, report)
}

/// The names of the lines that count in the report's verdict, and have this one.
fn named(report: &Value, verdict: &str) -> Vec<String> {
    let lines = ["measurements", "findings"]
        .into_iter()
        .flat_map(|part| report[part].as_array().unwrap());
    lines
        .filter(|line| line["verdict"] == verdict && line["measurable"] != false)
        .map(|line| line["name"].as_str().unwrap().into())
        .collect()
}

fn line<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["measurements"]
        .as_array()
        .unwrap()
        .iter()
        .find(|line| line["name"] == name)
        .unwrap()
}

#[test]
fn a_good_beacon_passes_though_some_lines_are_out_of_reach() {
    let signal = format!("{SHIP} --deviation 1.05,1.15 --edge-us 100,200 --bit-rate 401");
    let (status, report) = check(&Folder::new(), &signal, "");
    assert_eq!(status, 0, "{report:#}");
    assert_eq!(report["verdict"], "pass");
    assert_eq!(report["alert"], Value::Null);
    // Each bound is about twice the uncertainty that is stated at this C/N0.
    for (name, truth, max_uncertainty) in [
        ("phase_positive_rad", 1.05, 0.012),
        ("phase_negative_rad", -1.15, 0.012),
        ("rise_us", 100.0, 10.0),
        ("fall_us", 200.0, 10.0),
        ("bit_rate_bps", 401.0, 0.08),
        ("preamble_ms", 160.0, 0.3),
    ] {
        let line = line(&report, name);
        let uncertainty = line["uncertainty"].as_f64().unwrap();
        assert!(uncertainty <= max_uncertainty, "{line}");
        assert_near(&line["value"], truth, uncertainty);
    }
    for name in ["carrier_frequency_hz", "repetition_period_s", "power_dbfs"] {
        let line = line(&report, name);
        assert_eq!(line["measurable"], false, "{line}");
        assert!(line["advice"].is_string(), "{line}");
    }
}

#[test]
fn each_fault_fails_its_own_line() {
    let folder = Folder::new();
    let rls = "--protocol rls-location --mmsi 257123456";
    let elt_dt = "--protocol elt-dt-location --country 257 --aircraft-address 47A001";
    for (signal, flags, failing) in [
        (
            format!("{SHIP} --preamble-ms 100"),
            "",
            vec!["preamble_ms", "burst_ms"],
        ),
        (
            format!("{SHIP} --preamble-ms 220"),
            "",
            vec!["preamble_ms", "burst_ms"],
        ),
        (
            format!("{SHIP} --bit-rate 415"),
            "",
            vec!["burst_ms", "bit_rate_bps"],
        ),
        (
            format!("{SHIP} --bit-rate 365"),
            "",
            vec!["burst_ms", "bit_rate_bps"],
        ),
        (
            format!("{SHIP} --bit-rate 440"),
            "",
            vec!["burst_ms", "bit_rate_bps"],
        ),
        (format!("{SHIP} --flip 20"), "", vec!["wrong_sync_bits"]),
        (
            format!("{SHIP} --deviation 0.7,1.1"),
            "",
            vec!["phase_positive_rad"],
        ),
        (format!("{SHIP} --edge-us 150,400"), "", vec!["fall_us"]),
        (format!("{SHIP} --asymmetry 0.1"), "", vec!["symmetry"]),
        (
            format!("{SHIP} --power-rise-ms 9"),
            "",
            vec!["power_rise_ms"],
        ),
        (
            format!("{SHIP} --frequency 406.055M"),
            "--clock-ppm 1",
            vec!["carrier_frequency_hz"],
        ),
        (
            format!("{SHIP} --frequency 406.0385M"),
            "--clock-ppm 0.5 --new --channel 406.04M",
            vec!["carrier_frequency_hz"],
        ),
        (
            format!("{SHIP} --drift 30"),
            "--clock-ppm 0.1",
            vec!["short_term_stability_ppb"],
        ),
        (
            format!("{SHIP} --noise-dbfs -40"),
            "--full-scale-dbm 45",
            vec!["power_dbm"],
        ),
        (format!("{SHIP} --flip 50"), "", vec!["bch"]),
        (format!("{SHIP} --flip 30,45,61,77,100"), "", vec!["bch"]),
        (format!("{} --sync normal", &SHIP[..22]), "", vec!["length"]),
        (format!("{rls} --bit-rate 401"), "", vec!["bit_rate_bps"]),
        (
            format!("{elt_dt} --edge-us 200,100 --power-rise-ms 3"),
            "",
            vec!["rise_us", "power_rise_ms"],
        ),
    ] {
        let (status, report) = check(&folder, &signal, flags);
        assert_eq!(
            (status, named(&report, "fail")),
            (1, failing.into_iter().map(String::from).collect()),
            "{signal}"
        );
    }
}

#[test]
fn a_poor_set_up_neither_condemns_nor_passes() {
    let folder = Folder::new();
    for set_up in [
        "--cn0 40",
        "--rate 12k --offset 0 --edge-us 60",
        "--noise-dbfs -10 --power-rise-ms 9",
        "--swap-iq",
        "--start 0 --duration 0.52",
    ] {
        let (status, report) = check(&folder, &format!("{SHIP} {set_up}"), "");
        assert_eq!((status, named(&report, "fail")), (3, vec![]), "{set_up}");
    }
    // The drift may be the radio's, and the image is.
    let signal = format!("{SHIP} --drift 30 --offset 9k --image-db -28");
    let (status, report) = check(&folder, &signal, "");
    assert_eq!(status, 3);
    assert_eq!(
        named(&report, "inconclusive"),
        ["short_term_stability_ppb", "spurious_mask_db"]
    );
    let audio = folder.synth("a.wav", &format!("{SHIP} --audio"));
    assert!(
        folder
            .run(&format!("check {audio}"))
            .expect(3, "")
            .out
            .contains("record IQ")
    );
    let silence = folder.synth("b_24k.cs16", "--duration 1");
    assert!(
        folder
            .run(&format!("check {silence}"))
            .expect(3, "")
            .out
            .contains("no burst was heard")
    );
}

/// Checks a strong burst after `change` to its samples. It is 10 kHz below the centre, unless
/// `signal` says otherwise.
fn check_changed(signal: &str, change: impl Fn(&mut Vec<[f32; 2]>)) -> Value {
    let folder = Folder::new();
    let offset = default_flag(signal, "--offset", "-10k");
    let name = folder.synth(
        "a_406.047M_100k.cf32",
        &format!("{SHIP} --cn0 85 --noise-dbfs -45 {offset} {signal}"),
    );
    let values: Vec<f32> = folder
        .read(name)
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f32::from_le_bytes)
        .collect();
    let mut samples = values.as_chunks().0.to_vec();
    change(&mut samples);
    folder.write(
        name,
        samples
            .iter()
            .flatten()
            .flat_map(|value| value.to_le_bytes())
            .collect::<Vec<_>>(),
    );
    folder
        .run(&format!("check {name} --json"))
        .records()
        .remove(0)
}

#[test]
fn what_the_radio_may_have_done_decides_nothing() {
    let each = |change: fn(f32) -> f32| {
        move |samples: &mut Vec<[f32; 2]>| {
            samples.iter_mut().flatten().for_each(|v| *v = change(*v))
        }
    };
    for (cause, report) in [
        (
            "lost samples",
            check_changed("", |samples| samples[60_000..60_200].fill([0.0; 2])),
        ),
        (
            "broke off",
            check_changed("", |samples| drop(samples.drain(33_000..33_005))),
        ),
        (
            "overload",
            check_changed("", each(|value| value.clamp(-0.2, 0.2))),
        ),
        (
            "tuned well beside",
            check_changed("--offset 0 --deviation 1.22 --image-db -22", |_| {}),
        ),
    ] {
        assert!(
            report["verdict"] == "inconclusive" && report.to_string().contains(cause),
            "{cause}: {report:#}"
        );
    }
    assert_eq!(
        check_changed("", each(|value| value + 0.03))["verdict"],
        "pass"
    );
}

#[test]
fn an_unreadable_burst_counts_beside_a_good_one_and_may_be_live() {
    let broken = format!("FFFE2F9F{}", &SHIP[2..].replace("3B", "C4"));
    let report = check_changed(&broken, |_| {});
    assert_eq!(named(&report, "fail"), ["bch"]);
    assert_eq!(report["bursts"], 2);
    assert!(report["alert"].as_str().unwrap().contains("POSSIBLE LIVE"));
}

#[test]
fn the_coding_is_held_against_the_label_and_the_rules() {
    let folder = Folder::new();
    let right = "--hex-id 20243-c4800-ffbff --mmsi 257123456 --country norway \
        --reference 59.05,10.031 --within 0.5 --imo --capsule";
    assert_eq!(check(&folder, SHIP, right).0, 0);
    let wrong = format!(
        "--hex-id {TRON_ID} --mmsi 257123457 --call-sign LABC --country 258 --reference 59,10"
    );
    assert_eq!(
        named(&check(&folder, SHIP, &wrong).1, "fail"),
        ["hex_id", "mmsi", "call_sign", "country", "position"]
    );
    assert_eq!(
        named(
            &check(
                &folder,
                TRON,
                "--capsule --imo --reference 43:33:34N,1:28:48E"
            )
            .1,
            "fail"
        ),
        ["capsule_resolution"]
    );
    assert_eq!(
        named(&check(&folder, SHORT, "--imo").1, "fail"),
        ["imo_gnss"]
    );
    folder
        .run(&format!("check --aboard a.sigmf-meta {TRON_ID}"))
        .expect(0, "");
    assert!(
        folder
            .run("check --aboard a.sigmf-meta ADCD00800440401")
            .expect(1, "")
            .out
            .contains("two beacons have")
    );
    folder
        .run("check --aboard a.sigmf-meta --mmsi 999999999")
        .expect(2, "under test");
    folder
        .run(&format!("check --aboard capsule:{TRON_ID}"))
        .expect(1, "");
}

#[test]
fn an_active_beacon_raises_the_alarm_and_shows_its_period() {
    let folder = Folder::new();
    let name = folder.synth(
        "a_406.04M_24k.cs16",
        &format!("{SHIP} --sync normal --repeat 3 --interval 45"),
    );
    let report = &folder
        .run(&format!("check {name} --json --quiet"))
        .expect(1, "LIVE DISTRESS ALERT")
        .records()[0];
    assert!(report["alert"].as_str().unwrap().contains("switch it off"));
    assert_eq!(report["bursts"], 3);
    assert_near(&line(report, "repetition_period_s")["value"], 45.0, 0.01);
}

#[test]
fn the_page_keeps_text_as_text_and_is_never_overwritten_unasked() {
    let folder = Folder::new();
    let flags = "--report r.html --ship <script>x</script> --technician A&B";
    check(&folder, SHIP, flags);
    let page = String::from_utf8(folder.read("r.html")).unwrap();
    assert!(!page.contains("<script"));
    for text in ["&lt;script&gt;", "A&amp;B", "no type approval"] {
        assert!(page.contains(text), "{text}");
    }
    assert_eq!(page.matches("<svg").count(), 4);
    folder
        .run(&format!("check a.sigmf-meta {flags}"))
        .expect(2, "--force");
    folder
        .run(&format!("check a.sigmf-meta {flags} --force"))
        .expect(0, "wrote r.html");
}
