//! The NMEA sentences against other people's parsers.

use std::process::Command;

use crate::built;
use crate::support::*;

const READ: &str = r#"
import sys, pyais, pynmea2
lines = sys.stdin.buffer.read().splitlines()
for sentence in pyais.IterMessages([line for line in lines if line.startswith(b"!")]):
    assert sentence.is_valid
    m = sentence.decode()
    print(m.mmsi, sentence.channel, m.text if m.msg_type == 14 else (int(m.status), m.lat, m.lon))
for line in [line.decode() for line in lines if line.startswith(b"$")]:
    assert pynmea2.NMEASentence.checksum(line[1:-3]) == int(line[-2:], 16)
    print(line[:6])
"#;

#[test]
fn pyais_reads_what_was_sent() {
    let folder = Folder::new();
    let long = "MAYDAY,1*".repeat(15);
    folder.synth(
        "a.sigmf-meta",
        &format!(
            "--signal ais --mmsi 974001234 --position -33.85,-70.125 --text {long} \
             --hex-id {TRON_ID}"
        ),
    );
    folder.synth("b.sigmf-meta", "--signal dsc --mmsi 257123456 --call relay");
    let mut python = Command::new(built("python/bin/python"));
    python.args(["-c", READ]);
    let read = finish(
        python,
        folder.run("rx a.sigmf-meta b.sigmf-meta --nmea").out,
    )
    .expect(0, "")
    .out;
    let lines: Vec<&str> = read.lines().collect();
    assert_eq!(
        lines[..2],
        [
            format!("974001234 A {long}"),
            "974001234 B (15, -33.85, -70.125)".into()
        ]
    );
    assert_eq!(
        lines[7..],
        [format!("974001234 B {TRON_ID}"), "$CDDSC".into()]
    );
}
