//! Live input from an rtl_tcp server played by the test, the ways a run ends, and saved bursts.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::time::{Duration, Instant};

use crate::support::*;

/// The tuning that the client chooses at this rate.
const TUNING: &str = "--rate 250k --center 406.113M";
/// The server sends pieces of this size, which cuts samples in two.
const PIECE_BYTES: usize = 10_001;
/// How long one lasts, as cu8 at that rate.
const PIECE: Duration = Duration::from_micros(20_002);

fn listen(folder: &Folder, flags: &str) -> (TcpListener, Running) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let arguments = format!(
        "rx --json --rate 250k --device rtl_tcp://{} {flags}",
        server.local_addr().unwrap()
    );
    (server, Running::start(folder.command(&arguments)))
}

/// Returns the connection, and the commands that came over it.
fn accept(server: &TcpListener) -> (TcpStream, Vec<(u8, u32)>) {
    let (mut client, _) = server.accept().unwrap();
    let mut commands = [[0; 5]; 7];
    client.write_all(b"RTL0\0\0\0\x05\0\0\0\x1D").unwrap();
    client.read_exact(commands.as_flattened_mut()).unwrap();
    (
        client,
        commands
            .iter()
            .map(|&[command, value @ ..]| (command, u32::from_be_bytes(value)))
            .collect(),
    )
}

/// Sends samples at their natural speed.
fn play(client: &mut TcpStream, bytes: &[u8]) {
    play_with_loss(client, bytes, 0..0);
}

/// The same, but drops some pieces, as a server does that cannot keep up. Each piece is due at the
/// time of its sample count, so the test's own delays do not add up.
fn play_with_loss(client: &mut TcpStream, bytes: &[u8], lost_pieces: Range<u32>) {
    let started = Instant::now();
    for (index, piece) in (0..).zip(bytes.chunks(PIECE_BYTES)) {
        if lost_pieces.contains(&index) {
            continue;
        }
        let due = PIECE * (index + 1);
        std::thread::sleep(due.saturating_sub(started.elapsed()));
        if client.write_all(piece).is_err() {
            return;
        }
    }
}

#[test]
fn rtl_tcp_is_set_up_and_reconnected() {
    let folder = Folder::new();
    let burst = folder.read(folder.synth("a.cu8", &format!("{TRON} {TUNING}")));
    let (server, mut running) = listen(&folder, "--gain 29.7 --count 2");
    for _ in 0..2 {
        let (mut client, commands) = accept(&server);
        assert_eq!(
            commands,
            [
                (5, 0),
                (8, 0),
                (14, 0),
                (3, 1),
                (4, 297),
                (2, 250_000),
                (1, 406_113_000)
            ]
        );
        play(&mut client, &burst[..burst.len() - 1]);
        drop(client);
        assert_near(&running.next_record()["frequency_hz"], 406.037e6, 1.0);
    }
    running
        .wait()
        .expect(0, "the radio is back")
        .expect(0, "2 bursts");
}

#[test]
fn check_says_when_to_press_and_times_out() {
    let folder = Folder::new();
    let bytes = folder.read(folder.synth(
        "a.cu8",
        &format!("{TRON} {TUNING} --cn0 70 --start 1 --duration 3"),
    ));
    for (timeout, status, outcome) in [(10, 0, "PASS"), (1, 3, "no burst was heard")] {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let arguments = format!(
            "check --rate 250k --timeout {timeout} --device rtl_tcp://{}",
            server.local_addr().unwrap()
        );
        let running = Running::start(folder.command(&arguments));
        play(&mut accept(&server).0, &bytes);
        assert!(
            running
                .wait()
                .expect(status, "press the beacon's self-test now")
                .out
                .contains(outcome)
        );
    }
}

#[test]
fn a_server_that_is_absent_or_something_else_is_named() {
    let folder = Folder::new();
    folder
        .run(&format!("rx --device rtl_tcp://127.0.0.1:{}", free_port()))
        .expect(2, "start rtl_tcp there");
    let (server, running) = listen(&folder, "");
    server
        .accept()
        .unwrap()
        .0
        .write_all(b"HTTP/1.1 400 Bad Request\r\n")
        .unwrap();
    running.wait().expect(2, "not an rtl_tcp server");
}

#[cfg(not(feature = "soapy"))]
#[test]
fn a_build_without_soapysdr_says_how_to_get_one() {
    let command = "cargo install --locked --features soapy --path .";
    Folder::new().run("rx --device rtlsdr").expect(2, command);
    assert!(
        std::fs::read_to_string(project("README.md"))
            .unwrap()
            .contains(command)
    );
}

#[cfg(unix)]
#[test]
fn a_signal_lets_the_burst_on_the_air_finish() {
    let folder = Folder::new();
    let bytes = folder.read(folder.synth(
        "a.cu8",
        &format!("{TRON} {TUNING} --start 0.5 --duration 3"),
    ));
    let (server, running) = listen(&folder, "");
    let (mut client, _) = accept(&server);
    play(&mut client, &bytes[..400_000]);
    running.signal("INT");
    _ = client.write_all(&bytes[400_000..]);
    assert_eq!(running.wait().expect(0, "1 burst").messages(), [TRON]);
}

#[test]
fn samples_lost_unawares_are_counted_and_the_gain_is_judged() {
    let folder = Folder::new();
    let bytes = folder.read(folder.synth(
        "a.cu8",
        &format!("{TRON} {TUNING} --start 7 --duration 8 --noise-dbfs -6"),
    ));
    let (server, mut running) = listen(&folder, "");
    let (mut client, _) = accept(&server);
    // The whole of the second second is lost.
    play_with_loss(&mut client, &bytes, 50..100);
    assert_near(&running.next_record()["offset_s"], 7.0, 0.3);
    drop(client);
    running.wait_for_log("lost the radio");
    let log = running.logged.concat();
    assert!(
        log.contains("s of samples went missing") && log.contains("lower --gain"),
        "{log}"
    );
}

#[test]
fn a_gap_inside_a_burst_never_gives_a_wrong_message() {
    let folder = Folder::new();
    let count = 600;
    let bytes_per_s = 48_000;
    let bytes = folder.read(folder.synth(
        "a_12k.cs16",
        &format!("{SHIP} --repeat {count} --interval 1 --cn0 60,45,36 --offset 1234"),
    ));
    // Gaps of whole bits are the worst: the bits after them are clear, and wrong.
    let with_gap = |(index, second): (usize, &[u8])| {
        let at = 22_560 + index * 7 % 3600 * 4;
        let gap = [120, 240, 600, 3840, 44, 1000][index / 3 % 6];
        // A sound card may also repeat samples.
        [
            &second[..at],
            &second[if index % 7 == 0 { at - gap } else { at + gap }..],
        ]
        .concat()
    };
    folder.write(
        "b_12k.cs16",
        bytes
            .chunks_exact(bytes_per_s)
            .enumerate()
            .flat_map(with_gap)
            .collect::<Vec<u8>>(),
    );
    let records = folder.rx("b_12k.cs16").expect(0, "lost samples").records();
    assert!(records.len() > 100);
    for record in records {
        let trusted =
            if ["valid", "corrected"].contains(&record["bch2"]["status"].as_str().unwrap()) {
                30
            } else {
                20
            };
        assert_eq!(
            record["message"].as_str().unwrap()[..trusted],
            SHIP[..trusted],
            "{record}"
        );
    }
}

#[test]
fn duration_and_count_end_a_run() {
    let folder = Folder::new();
    let name = folder.synth("a_24k.cs16", &format!("{TRON} --repeat 9 --interval 1"));
    assert_eq!(
        folder
            .rx(&format!("{name} --duration 3"))
            .expect(0, "3.0 s of IQ")
            .records()
            .len(),
        3
    );
    assert_eq!(
        folder
            .rx(&format!("{name} {name} --count 2"))
            .records()
            .len(),
        2
    );
    let (server, running) = listen(&folder, "--duration 1");
    drop(accept(&server));
    running.wait().expect(0, "outages 1");
}

fn saved(folder: &Folder, ending: &str) -> Vec<String> {
    let names = folder
        .path("kept")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names
        .filter(|name| name.ends_with(ending))
        .map(|name| format!("kept/{name}"))
        .collect();
    names.sort();
    names
}

#[test]
fn a_saved_burst_replays_to_the_same_record() {
    let too_weak = "D0168036B200000A638BAFE0FF0146";
    let folder = Folder::new();
    let name = folder.synth(
        "gqrx_20260101_120000_406300000_1024000_fc.raw",
        &format!("{TRON} {SHIP} {SHORT} {too_weak} --cn0 50,31,40,28 --seed 2"),
    );
    let records = folder
        .rx(&format!("{name} --save-bursts kept"))
        .expect(0, "3 bursts and 1 unreadable")
        .records();
    let files = saved(&folder, "sigmf-meta");
    assert!(
        files.len() == 4 && files[3].contains("unreadable"),
        "{files:?}"
    );
    for (file, record) in files.iter().zip(records) {
        let [again] = &folder.rx(file).records()[..] else {
            panic!("{file}")
        };
        for key in [
            "message",
            "kind",
            "time",
            "frequency_hz",
            "cn0_dbhz",
            "position",
        ] {
            assert_eq!(again[key], record[key], "{key}");
        }
    }
    folder.rx(&files[3]).expect(0, "too weak");
}

#[test]
fn the_cap_deletes_only_our_own_files_and_distress_alerts_last() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("kept")).unwrap();
    folder.write("kept/mine.sigmf-data", vec![0; 2_000_000]);
    let name = folder.synth(
        "a_24k.cs16",
        &format!("FFFE2F{TRON} {}", [SHIP; 6].join(" ")),
    );
    for _ in 0..2 {
        folder.rx(&format!("{name} --save-bursts kept --save-limit 800k"));
    }
    let files = saved(&folder, "sigmf-data");
    assert_eq!(
        (
            files.len(),
            files
                .iter()
                .filter(|name| name.contains("distress"))
                .count()
        ),
        (4, 2),
        "{files:?}"
    );
    assert!(
        saved(&folder, "")
            .iter()
            .map(|name| folder.read(name).len())
            .sum::<usize>()
            <= 2_800_000
    );
    folder
        .run(&format!("rx {name} --save-bursts {name}"))
        .expect(2, "cannot save bursts");
}

#[test]
fn two_radios_take_a_band_each_and_feed_one_history() {
    let folder = Folder::new();
    let burst = folder.read(folder.synth("a.cu8", &format!("{TRON} {TUNING} --duration 3")));
    let flags = format!(
        "--signal ais --mmsi 974001234 --hex-id {TRON_ID} --interval 0.1 --rate 250k \
         --center 162.063M"
    );
    let ais = folder.read(folder.synth("b.cu8", &format!("{flags} --duration 3")));
    let second = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = second.local_addr().unwrap();
    folder.write(
        "c.toml",
        "signals = ['fgb', 'sgb', 'ais']\nppm = [0, 0]\ndb = 'h.db'",
    );
    let (first, running) = listen(
        &folder,
        &format!("--device rtl_tcp://{address} --config c.toml --count 9"),
    );
    std::thread::scope(|scope| {
        for (server, bytes, centre_hz) in
            [(&first, &burst, 406_113_000), (&second, &ais, 162_063_000)]
        {
            scope.spawn(move || {
                let (mut client, commands) = accept(server);
                assert_eq!(commands[6], (1, centre_hz));
                play(&mut client, bytes);
            });
        }
    });
    assert_eq!(running.wait().expect(0, "8 bursts").records().len(), 9);
    let beacons = folder.run("history --db h.db --beacons --json").records();
    assert_eq!((beacons.len(), &beacons[0]["bursts"]), (1, &9.into()));
    folder
        .run("rx --device rtlsdr --signals fgb,ais")
        .expect(2, "once for each band");
    folder
        .run("rx --device rtlsdr --device hackrf --ppm 1 --ppm 2 --ppm 3")
        .expect(2, "once for each --device");
}

#[test]
fn check_steps_a_radio_through_the_bands() {
    let folder = Folder::new();
    let ais = format!(
        "--signal ais --mmsi 974001234 --hex-id {TRON_ID} --position 43.53,1.47 --interval 0.1 \
         --duration 3.5"
    );
    let steps = [
        (406.113, format!("{TRON} --cn0 70 --duration 3.5")),
        (121.563, "--signal homer --duration 7".into()),
        (162.063, ais),
    ];
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let flags = format!(
        "--rate 250k --signals fgb,homer,ais --device rtl_tcp://{}",
        server.local_addr().unwrap()
    );
    let steps = steps.map(|(mhz, flags)| {
        (
            mhz,
            folder.read(folder.synth("a.cu8", &format!("{flags} --start 1 --center {mhz}M"))),
        )
    });
    let running = Running::start(folder.command(&format!("check {flags}")));
    for (mhz, bytes) in steps {
        let (mut client, commands) = accept(&server);
        assert_eq!(commands[6], (1, f64::round(mhz * 1e6) as u32));
        play(&mut client, &bytes);
    }
    let ran = running
        .wait()
        .expect(0, "self-test again, for its homer")
        .expect(0, "again, for its AIS signal");
    assert!(
        [
            "Preamble",
            "Homer's sweep rate",
            "the hex ID on AIS is the beacon's"
        ]
        .iter()
        .all(|line| ran.out.contains(line))
    );
}
