//! Containers, sidecars and damaged files.

use serde_json::{Value, json};

use crate::support::*;

const NOON: &str = "2026-01-01T12:00:00.250Z";

/// A burst at 406.037 MHz, as 16-bit IQ at 48 kS/s about 406.03 MHz.
fn iq(folder: &Folder) -> Vec<i16> {
    shorts(&folder.read(folder.synth(
        "iq.cs16",
        &format!("{TRON} --rate 48k --center 406.03M --start 0.2513"),
    )))
}

fn shorts(bytes: &[u8]) -> Vec<i16> {
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(i16::from_le_bytes)
        .collect()
}

fn stored<const N: usize>(values: &[i16], store: impl Fn(i16) -> [u8; N]) -> Vec<u8> {
    values.iter().copied().flat_map(store).collect()
}

fn chunk(name: &str, size: usize, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(size as u32).to_le_bytes(), body].concat()
}

fn fmt(tag: u16, channels: u16, rate: u32, bits: u16, extension: &[u8]) -> Vec<u8> {
    let body = [
        &tag.to_le_bytes()[..],
        &channels.to_le_bytes(),
        &rate.to_le_bytes(),
        &[0; 6],
        &bits.to_le_bytes(),
        extension,
    ]
    .concat();
    chunk("fmt ", body.len(), &body)
}

fn wav(before: &[u8], size: usize, data: &[u8]) -> Vec<u8> {
    [b"RIFF\0\0\0\0WAVE", before, &chunk("data", size, data)].concat()
}

fn meta(datatype: &str, captures: Value) -> String {
    json!({"global": {"core:datatype": datatype, "core:sample_rate": 48_000}, "captures": captures})
        .to_string()
}

#[track_caller]
fn assert_heard(ran: &Ran, time: Option<&str>) {
    let [record] = &ran.records()[..] else {
        panic!("{ran:#?}")
    };
    assert_eq!(
        (record["message"].as_str(), record["time"].as_str()),
        (Some(TRON), time)
    );
    assert_near(&record["frequency_hz"], 406.037e6, 1.0);
}

#[test]
fn every_wav_encoding_and_header() {
    let folder = Folder::new();
    let values = iq(&folder);
    let name = "SDRuno_406030kHz.wav";
    let plain = stored(&values, i16::to_le_bytes);
    let extensible_float = [&[22, 0, 32, 0, 3, 0, 0, 0, 3][..], &[0; 15]].concat();
    for (format, data) in [
        (
            fmt(1, 2, 48_000, 8, &[]),
            stored(&values, |v| [(v >> 8) as u8 ^ 0x80]),
        ),
        (
            fmt(1, 2, 48_000, 24, &[]),
            stored(&values, |v| [0, v as u8, (v >> 8) as u8]),
        ),
        (
            fmt(1, 2, 48_000, 32, &[]),
            stored(&values, |v| (i32::from(v) << 16).to_le_bytes()),
        ),
        (
            fmt(3, 2, 48_000, 64, &[]),
            stored(&values, |v| f64::from(v).to_le_bytes()),
        ),
        (
            fmt(0xFFFE, 2, 48_000, 32, &extensible_float),
            stored(&values, |v| (f32::from(v) / 4e4).to_le_bytes()),
        ),
        (
            [chunk("LIST", 3, b"odd"), fmt(1, 2, 48_000, 16, &[])].concat(),
            plain.clone(),
        ),
        (
            [chunk("LIST", 3, b"odd\0"), fmt(1, 2, 48_000, 16, &[])].concat(),
            plain.clone(),
        ),
    ] {
        folder.write(
            name,
            [wav(&format, data.len(), &data), chunk("id3 ", 4, b"tags")].concat(),
        );
        let ran = folder.rx(name);
        assert_heard(&ran, None);
        assert!(!ran.log.contains("warning"), "{ran:#?}");
    }

    let format = fmt(1, 2, 48_000, 16, &[]);
    let start = stored(&[2026, 1, 4, 1, 12, 0, 0, 0], i16::to_le_bytes);
    let auxi = chunk(
        "auxi",
        36,
        &[&start[..], &[0; 16], &406_030_000_u32.to_le_bytes()].concat(),
    );
    folder.write(
        "a.wav",
        wav(&[format.clone(), auxi].concat(), plain.len(), &plain),
    );
    assert_heard(&folder.rx("a.wav"), Some(NOON));
    assert_heard(
        &folder.pipe("rx - --json", folder.read("a.wav")),
        Some(NOON),
    );

    let ds64 = chunk(
        "ds64",
        28,
        &[&[0; 8][..], &(plain.len() as u64).to_le_bytes(), &[0; 12]].concat(),
    );
    folder.write(
        name,
        [
            b"RF64",
            &wav(&[ds64, format.clone()].concat(), u32::MAX as usize, &plain)[4..],
        ]
        .concat(),
    );
    assert_heard(&folder.rx(name), None);
    for (size, warning) in [
        (0, "did not finish"),
        (4000, "did not finish"),
        (2 * plain.len(), "truncated"),
    ] {
        folder.write(name, wav(&format, size, &plain));
        assert_heard(&folder.rx(name).expect(0, warning), None);
    }
}

#[test]
fn audio_on_either_channel_or_both_gives_one_record() {
    let folder = Folder::new();
    let audio =
        shorts(&folder.read(folder.synth("audio.s16", &format!("{TRON} --audio --offset 700"))));
    for [left, right] in [[1, 0], [0, -1], [1, 1], [1, -1], [12, 12]] {
        let stereo: Vec<i16> = audio
            .iter()
            .flat_map(|v| [v.saturating_mul(left), v.saturating_mul(right)])
            .collect();
        folder.write(
            "a.wav",
            wav(
                &fmt(1, 2, 24_000, 16, &[]),
                2 * stereo.len(),
                &stored(&stereo, i16::to_le_bytes),
            ),
        );
        let ran = folder.rx("a.wav").expect(0, "of audio");
        assert_eq!(ran.messages(), [TRON], "{left} {right}");
        assert!(ran.records()[0]["cn0_dbhz"].is_null());
    }
    let hiss = shorts(&folder.read(folder.synth("hiss.s16", "--audio --duration 2 --seed 2")));
    let unrelated: Vec<i16> = audio
        .iter()
        .zip(hiss)
        .flat_map(|(&left, right)| [left, right])
        .collect();
    folder.write(
        "b.wav",
        wav(
            &fmt(1, 2, 24_000, 16, &[]),
            2 * unrelated.len(),
            &stored(&unrelated, i16::to_le_bytes),
        ),
    );
    assert_eq!(folder.rx("b.wav").messages(), [TRON]);
    assert_eq!(folder.rx("a.wav --iq").expect(0, "of IQ").out, "");
}

#[test]
fn sigmf_datatypes_captures_and_archives() {
    let folder = Folder::new();
    let values = iq(&folder);
    let capture = json!({"core:sample_start": 0, "core:frequency": 406.03e6, "core:datetime": "2026-01-01T12:00:00Z"});
    for (datatype, data) in [
        ("ci16_be", stored(&values, i16::to_be_bytes)),
        ("cu16_le", stored(&values, |v| (v ^ i16::MIN).to_le_bytes())),
        (
            "cu32_be",
            stored(&values, |v| (i32::from(v) << 16 ^ i32::MIN).to_be_bytes()),
        ),
        ("cf64_be", stored(&values, |v| f64::from(v).to_be_bytes())),
        ("ci8", stored(&values, |v| [(v >> 8) as u8])),
    ] {
        folder.write(
            "a.sigmf-meta",
            format!("\u{FEFF}{}", meta(datatype, json!([capture]))),
        );
        folder.write("a.sigmf-data", data);
        assert_heard(&folder.rx("a.sigmf-data a.sigmf-meta a"), Some(NOON));
    }

    // A header in the middle of the burst, then a retuned copy of it.
    let plain = stored(&values, i16::to_le_bytes);
    let data = [&plain[..96_000], &[0x55; 7], &plain[96_000..], &plain].concat();
    let retuned = json!({"core:sample_start": values.len() / 2, "core:frequency": 406.05e6});
    let description = meta(
        "ci16_le",
        json!([capture, {"core:sample_start": 24_000, "core:header_bytes": 7}, retuned]),
    );
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in [
        ("b/b.sigmf-data", &data[..]),
        ("b/b.sigmf-meta", description.as_bytes()),
    ] {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, bytes).unwrap();
    }
    folder.write("b.sigmf", archive.into_inner().unwrap());
    let records = folder.rx("b.sigmf").records();
    assert_eq!(
        (records.len(), &records[0]["bch1"]["status"]),
        (2, &json!("valid"))
    );
    assert_near(&records[1]["frequency_hz"], 406.057e6, 1.0);
    assert_near(
        &records[1]["offset_s"],
        0.25 + values.len() as f64 / 96e3,
        0.002,
    );
}

#[test]
fn sidecars_headers_and_flags() {
    let folder = Folder::new();
    let values = iq(&folder);
    folder.write("BBD_0001.C16", stored(&values, i16::to_le_bytes));
    folder.write(
        "BBD_0001.TXT",
        "sample_rate=48000\r\ncenter_frequency=406030000\r\n",
    );
    assert_heard(&folder.rx("BBD_0001.C16 BBD_0001.TXT"), None);

    for (bits, timestamp, data) in [
        (16_u32, 1_767_268_800_u64, stored(&values, i16::to_le_bytes)),
        (
            24,
            1_767_268_800_000,
            stored(&values, |v| (i32::from(v) << 8).to_le_bytes()),
        ),
    ] {
        let fields = [
            &48_000_u32.to_le_bytes()[..],
            &406_030_000_u64.to_le_bytes(),
            &timestamp.to_le_bytes(),
            &bits.to_le_bytes(),
        ];
        let header = [fields.concat(), vec![0; 4]].concat();
        folder.write(
            "a.sdriq",
            [&header[..], &crc32fast::hash(&header).to_le_bytes(), &data].concat(),
        );
        assert_heard(&folder.rx("a.sdriq"), Some(NOON));
    }

    folder.write("wrong_433M_250k.cu8", folder.read("iq.cs16"));
    assert_heard(
        &folder.rx("wrong_433M_250k.cu8 --format cs16 --rate 4.8e4 --center 406.03MHz"),
        None,
    );
}

#[test]
fn damaged_samples_cost_only_themselves() {
    let folder = Folder::new();
    let mut values: Vec<f32> = iq(&folder)
        .into_iter()
        .map(|v| f32::from(v) / 32_768.0)
        .collect();
    for (at, garbage) in [
        (10, f32::NAN),
        (30_001, f32::INFINITY),
        (50_000, f32::NAN),
        (60_000, -3e38),
        (64_000, 1e9),
    ] {
        values[at] = garbage;
    }
    let bytes: Vec<u8> = values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect();
    folder.write("a_406.03M_48k.cf32", &bytes[..bytes.len() - 3]);
    assert_heard(
        &folder
            .rx("a_406.03M_48k.cf32")
            .expect(0, "4 values were not numbers")
            .expect(0, "truncated"),
        None,
    );
}

#[test]
fn bad_input_names_the_cure_and_stops_nothing_else() {
    let folder = Folder::new();
    let good = folder.synth("good_24k.cs16", TRON);
    let format = fmt(1, 2, 48_000, 16, &[]);
    folder.write("far.sigmf-data", [0; 64]);
    folder.write("fast.sigmf-data", [0; 64]);
    let far = meta(
        "ci16_le",
        json!([{"core:sample_start": 0, "core:header_bytes": u64::MAX}]),
    );
    for (name, bytes, cure) in [
        ("a.cu8", vec![0; 64], "--rate"),
        ("a_250k.bin", vec![0; 64], "--format"),
        ("a_5k.cu8", vec![0; 64], "outside the 12000 to 20000000"),
        ("zero.wav", wav(&fmt(1, 1, 0, 16, &[]), 0, &[]), "--rate"),
        (
            "huge.wav",
            wav(
                &[format, chunk("JUNK", 4_000_000_000, &[])].concat(),
                0,
                &[],
            ),
            "more than 16 MiB",
        ),
        (
            "adpcm.wav",
            wav(&fmt(2, 1, 8000, 4, &[]), 0, &[]),
            "convert it",
        ),
        ("cut.wav", b"RIFF\0\0\0\0WAVEfmt ".to_vec(), "cut short"),
        ("a.sdriq", vec![1; 64], "header is damaged"),
        ("a.sigmf", vec![1; 2000], "not a SigMF archive"),
        ("a.sigmf-meta", b"{".to_vec(), "metadata cannot be read"),
        ("far.sigmf-meta", far.into_bytes(), "beyond the end"),
        (
            "fast.sigmf-meta",
            meta("cu8", json!([]))
                .replace("48000", "1e300")
                .into_bytes(),
            "--rate",
        ),
    ] {
        folder.write(name, bytes);
        let ran = folder
            .run(&format!("rx --json {name} {good} missing.wav"))
            .expect(2, cure)
            .expect(2, "missing.wav: cannot open");
        assert_eq!(
            (ran.messages(), &ran.records()[0]["file"]),
            (vec![TRON.to_owned()], &json!(good)),
            "{name}"
        );
    }
}

#[test]
fn several_files_come_out_in_the_order_given() {
    let folder = Folder::new();
    let slow = folder.synth("slow_1024k.cu8", &format!("{SHIP} --start 5"));
    let quick = folder.synth("quick_24k.cs16", TRON);
    assert_eq!(
        folder
            .rx(&format!("{slow} {quick} {slow} {quick}"))
            .messages(),
        [SHIP, TRON, SHIP, TRON]
    );
}
