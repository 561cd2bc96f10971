//! `decode`, and the output flags that it shares with `rx`.

use serde_json::json;

use crate::support::*;

#[test]
fn an_id_may_be_typed_in_groups() {
    let folder = Folder::new();
    for typed in ["a02d4 06d64 003fd", "0xA02D4-06D64-003FD"] {
        assert_eq!(
            folder
                .run(&format!("decode --json {typed}"))
                .expect(0, "")
                .records()[0]["hex_id"],
            TRON_ID
        );
    }
}

#[test]
fn a_bad_line_is_reported_and_the_rest_go_on() {
    let folder = Folder::new();
    let list = format!(
        "\u{FEFF}Fleet list\r\nShip\tHex ID\r\nEva\t\"{TRON_ID}\"\r\n\r\nIda\tAO2D406D64003FD\r\nMia\tA02D406D64003F\r\nUna\t{SHIP}"
    );
    folder.write(
        "list.txt",
        list.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    for ran in [
        folder.run("decode --json --file list.txt"),
        folder.pipe("decode --json -", list),
    ] {
        let ran = ran
            .expect(1, "line 5: \"AO2D406D64003FD\": digit 2 is 'O'")
            .expect(1, "line 6: \"A02D406D64003F\": 14 digits, one too few");
        assert_eq!(
            ran.records()
                .iter()
                .map(|record| record["line"].clone())
                .collect::<Vec<_>>(),
            [3, 7]
        );
    }
    folder
        .run("decode --file missing.txt")
        .expect(2, "cannot open");
    folder
        .pipe("decode -", "only a title\n")
        .expect(1, "no hex ID or message");
}

#[test]
fn distance_bearing_and_the_bit_table_in_decode_and_rx() {
    let folder = Folder::new();
    // The reference point of the type-approval report. Bit 50 is wrong.
    let flags = "--explain --reference 43:33:34N,1:28:48E";
    let recording = folder.synth("a_24k.cs16", &format!("{TRON} --flip 50"));
    for command in [
        format!("decode {}", TRON.replace("A036", "A076")),
        format!("rx {recording}"),
    ] {
        let record = &folder
            .run(&format!("{command} {flags} --json"))
            .expect(0, "")
            .records()[0];
        assert_near(&record["distance_m"], 3100.0, 50.0);
        assert_near(&record["bearing_deg"], 200.4, 0.1);
        assert_eq!(
            record["map_url"],
            "https://www.openstreetmap.org/?mlat=43.53333&mlon=1.46667&zoom=9"
        );
        let country = json!({"first_bit": 27, "last_bit": 36, "bits": "0100000001", "field": "Country code", "meaning": "257, Norway"});
        assert!(record["fields"].as_array().unwrap().contains(&country));
        let text = folder.run(&format!("{command} {flags}")).out;
        assert!(
            text.contains("3.1 km")
                && text.contains("read 1F1AB9, computed")
                && text.contains("corrected 1 bit (50)"),
            "{text}"
        );
    }
}
