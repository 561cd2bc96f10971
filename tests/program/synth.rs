//! `synth` itself.

use serde_json::json;

use crate::support::*;

#[test]
fn the_seed_fixes_the_samples() {
    let folder = Folder::new();
    let samples = |seed: u32| {
        folder.read(folder.synth(
            "a_24k.cs16",
            &format!("{TRON} --seed {seed} --fading 2 --phase-noise 1"),
        ))
    };
    assert!(samples(1) == samples(1) && samples(1) != samples(2));
}

#[test]
fn a_message_is_built_from_fields_and_sent_as_a_self_test() {
    let folder = Folder::new();
    let fields =
        "--protocol rls-location --mmsi 503000042 --beacon-type plb --position -33.85,151.21";
    let record = &folder.rx(folder.synth("a.sigmf-meta", fields)).records()[0];
    let facts = json!([
        record["self_test"],
        record["identity"]["mmsi"],
        record["beacon_type"],
        record["country"]
    ]);
    assert_eq!(facts, json!([true, "503000042", "PLB", "Australia"]));
    assert_near(&record["position"]["longitude"], 151.21, 2.0 / 3600.0);
    assert!(
        String::from_utf8(folder.read("a.sigmf-meta"))
            .unwrap()
            .contains("Synthetic")
    );
}

#[test]
fn what_cannot_be_made_is_refused() {
    let folder = Folder::new();
    folder.write("kept.cu8", "precious");
    for (flags, cure) in [
        (format!("{TRON} -o kept.cu8"), "--force"),
        (
            format!("{TRON} -o a.cu8 --offset 200k"),
            "outside the recording",
        ),
        (format!("{TRON} -o a_48k.cu8 --rate 96k"), "rename it"),
        (format!("{TRON} -o a.cu8 --flip 145"), "numbered 1 to 144"),
        (format!("{TRON_ID} -o a.cu8"), "hex ID"),
        ("-o a.cu8".into(), "give a message"),
        (
            "-o a.cu8 --protocol ship-security --country 258 --mmsi 257123456".into(),
            "must start with the country code",
        ),
    ] {
        folder.run(&format!("synth {flags}")).expect(2, cure);
    }
    assert_eq!(folder.read("kept.cu8"), b"precious");
    assert!(!folder.path("a.cu8").exists());
}
