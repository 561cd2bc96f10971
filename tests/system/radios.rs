//! Debian's SoapySDR, its RTL-SDR and HackRF modules, and rtl_tcp, on top of the stand-in
//! libraries.

use std::os::unix::fs::symlink;
use std::process::Command;
use std::time::Duration;

use serde_json::Value;

use crate::built;
use crate::support::*;

const RTL_SDR: &str = "librtlsdrSupport.so";
const HACKRF: &str = "libHackRFSupport.so";
/// The stand-in's beacon repeats this often.
const PERIOD_S: f64 = 2.0;
/// How long a lost radio is kept away, so that some attempts to reopen it fail.
const OUTAGE: Duration = Duration::from_millis(1700);
/// How long the program is suspended, which is longer than its buffers and the driver's last.
const SUSPENSION: Duration = Duration::from_millis(4700);

/// A folder in which only one driver module can be found, so that none can search the network.
pub struct Bench(pub Folder);

impl Bench {
    pub fn new(module: &str) -> Self {
        let folder = Folder::new();
        for name in ["empty", "modules", "lib"] {
            std::fs::create_dir(folder.path(name)).unwrap();
        }
        for library in ["librtlsdr.so.0", "librtlsdr.so.2", "libhackrf.so.0"] {
            symlink(
                built("debug/libstand_in.so"),
                folder.path("lib").join(library),
            )
            .unwrap();
        }
        let mut installed = std::fs::read_dir("/usr/lib").unwrap().map(|entry| {
            entry
                .unwrap()
                .path()
                .join("SoapySDR/modules0.8")
                .join(module)
        });
        symlink(
            installed
                .find(|path| path.exists())
                .expect("the module is installed"),
            folder.path("modules").join(module),
        )
        .unwrap();
        Self(folder)
    }

    fn isolate(&self, mut command: Command) -> Command {
        for (name, path) in [
            ("STAND_IN", ""),
            ("LD_LIBRARY_PATH", "lib"),
            ("SOAPY_SDR_ROOT", "empty"),
            ("SOAPY_SDR_PLUGIN_PATH", "modules"),
        ] {
            command.env(name, self.0.path(path));
        }
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        finish(self.isolate(self.0.command(arguments)), [])
    }

    fn listen(&self, arguments: &str) -> Running {
        Running::start(self.isolate(self.0.command(&format!("rx --json --device {arguments}"))))
    }

    fn set(&self, state: &str) {
        self.0.write("state", state);
    }

    /// The value that a setting was last given.
    fn last(&self, function: &str) -> Option<f64> {
        let calls = String::from_utf8(self.0.read("calls")).unwrap();
        calls
            .lines()
            .rev()
            .find_map(|line| line.strip_prefix(function)?.strip_prefix(' ')?.parse().ok())
    }
}

/// Checks a record against the stand-in's beacon, and returns when the run began by that record.
#[track_caller]
fn assert_beacon(record: &Value) -> f64 {
    assert_eq!(record["message"].as_str().unwrap()[..20], TRON[..20]);
    assert_near(&record["frequency_hz"], 406.04e6, 1.0);
    let time: jiff::Timestamp = record["time"].as_str().unwrap().parse().unwrap();
    let seconds = time.as_millisecond() as f64 / 1e3;
    assert_near(&(seconds % PERIOD_S).into(), 0.5, 0.25);
    seconds - offset_s(record)
}

fn offset_s(record: &Value) -> f64 {
    record["offset_s"].as_f64().unwrap()
}

/// The next record of a burst that is at least this far into the run, by the sample count.
fn record_from(running: &mut Running, from_s: f64) -> Value {
    loop {
        let record = running.next_record();
        if offset_s(&record) >= from_s {
            return record;
        }
    }
}

/// Asks the kernel, since rtl_tcp would take a trial connection for its one client.
fn is_listening(port: u16) -> bool {
    // The local address, no remote one, and the state LISTEN.
    let entry = format!(":{port:04X} 00000000:0000 0A");
    std::fs::read_to_string("/proc/net/tcp")
        .unwrap()
        .contains(&entry)
}

fn survives_unplugging_and_stalling(bench: &Bench, device: &str) {
    let mut running = bench.listen(device);
    let began_s = assert_beacon(&running.next_record());
    for trouble in ["absent", "stalled"] {
        bench.set(trouble);
        running.wait_for_log("lost the radio");
        std::thread::sleep(OUTAGE);
        bench.set("");
        running.wait_for_log("the radio is back");
        running.forget_records();
        assert_near(&assert_beacon(&running.next_record()).into(), began_s, 0.3);
    }
    running.signal("TERM");
    let ran = running.wait().expect(0, "outages 2");
    assert_eq!(ran.log.matches("lost the radio").count(), 2, "{ran:#?}");
}

#[test]
fn an_rtl_sdr_needs_no_flag_and_survives_unplugging() {
    let bench = Bench::new(RTL_SDR);
    survives_unplugging_and_stalling(&bench, "rtlsdr");
    assert!(bench.last("rtlsdr_set_center_freq").unwrap() > 406.105e6);
    assert_eq!(
        [
            bench.last("rtlsdr_set_tuner_gain"),
            bench.last("rtlsdr_set_tuner_gain_mode")
        ],
        [Some(400.0), Some(1.0)]
    );
    assert_eq!(bench.last("rtlsdr_set_bias_tee"), Some(0.0));
}

#[test]
fn a_hackrf_needs_no_flag_and_survives_unplugging() {
    let bench = Bench::new(HACKRF);
    survives_unplugging_and_stalling(&bench, "hackrf");
    let settings = ["lna_gain", "vga_gain", "amp_enable", "antenna_enable"]
        .map(|name| bench.last(&format!("hackrf_set_{name}")));
    assert_eq!(settings, [Some(32.0), Some(30.0), Some(0.0), Some(0.0)]);
    assert!(
        !String::from_utf8(bench.0.read("calls"))
            .unwrap()
            .contains("start_tx")
    );
}

#[test]
fn an_overflow_is_counted_and_time_stays_right() {
    for (module, device) in [(RTL_SDR, "rtlsdr"), (HACKRF, "hackrf")] {
        let bench = Bench::new(module);
        let mut running = bench.listen(device);
        let first = running.next_record();
        let began_s = assert_beacon(&first);
        running.signal("STOP");
        std::thread::sleep(SUSPENSION);
        running.signal("CONT");
        // The driver's flag or the clock may tell first.
        running.wait_for_log("(1 so far)");
        running.forget_records();
        // Bursts from during the suspension come late and all at once, so they are passed over.
        let resumed_s = offset_s(&first) + SUSPENSION.as_secs_f64();
        let later = record_from(&mut running, resumed_s + PERIOD_S);
        assert_near(&assert_beacon(&later).into(), began_s, 0.3);
        running.signal("INT");
        assert!(
            !running
                .wait()
                .expect(0, "overflows or gaps")
                .log
                .contains("gaps 0")
        );
    }
}

#[test]
fn gain_ppm_and_bias_tee_when_asked() {
    let bench = Bench::new(RTL_SDR);
    let ran = bench.run(
        "rx --json --device driver=rtlsdr,serial=00000406 --rate 250k --gain TUNER=20 --ppm 10 \
         --bias-tee --count 1",
    );
    assert_near(
        &ran.expect(0, "bias tee on").records()[0]["frequency_hz"],
        406.04e6 * (1.0 + 10e-6),
        1.0,
    );
    assert_eq!(
        [
            bench.last("rtlsdr_set_tuner_gain"),
            bench.last("rtlsdr_set_bias_tee")
        ],
        [Some(200.0), Some(0.0)]
    );
    assert!(
        String::from_utf8(bench.0.read("calls"))
            .unwrap()
            .contains("rtlsdr_set_bias_tee 1")
    );
    bench
        .run("rx --device rtlsdr --rate 500k")
        .expect(2, "900001 to 3200000");
    bench
        .run("rx --device rtlsdr --gain LNA=8")
        .expect(2, "has the stages TUNER, not LNA");

    let bench = Bench::new(HACKRF);
    bench
        .run("rx --device hackrf --gain 102 --duration 0.1")
        .expect(0, "LNA=40,VGA=62,AMP=0");
    assert_eq!(bench.last("hackrf_set_amp_enable"), Some(0.0));
    bench
        .run("rx --device hackrf --gain AMP=14 --duration 0.1")
        .expect(0, "");
    assert_eq!(bench.last("hackrf_set_amp_enable"), Some(1.0));
    bench
        .run("rx --device hackrf --rate 1M")
        .expect(2, "2000000 to 20000000");
}

#[test]
fn each_reason_for_no_radio_has_its_own_cure() {
    let bench = Bench::new(RTL_SDR);
    assert_eq!(
        bench.run("devices --json").expect(0, "").records()[0]["device"],
        "driver=rtlsdr,serial=00000406"
    );
    bench
        .run("rx --device hackrf")
        .expect(2, "apt install soapysdr-module-hackrf");
    bench
        .run("rx --device rtlsdr,serial=7")
        .expect(2, "matches that query");
    for (state, cure) in [
        ("forbidden", "group plugdev"),
        ("busy", "close the other program"),
        ("absent", "plug it in, or"),
    ] {
        bench.set(state);
        bench.run("rx --device rtlsdr").expect(2, cure);
    }
    assert_eq!(
        bench.run("devices").expect(0, "no radio is attached").out,
        ""
    );
}

#[test]
fn the_real_rtl_tcp_may_be_restarted() {
    let bench = Bench::new(RTL_SDR);
    let port = free_port();
    let serve = || {
        let mut command = Command::new("rtl_tcp");
        command.args(["-a", "127.0.0.1", "-p", &port.to_string()]);
        let server = Running::start(bench.isolate(command));
        poll(|| is_listening(port).then_some(())).expect("rtl_tcp listens");
        server
    };
    let server = serve();
    let mut running = bench.listen(&format!("rtl_tcp://127.0.0.1:{port}"));
    assert_beacon(&running.next_record());
    drop(server);
    running.wait_for_log("lost the radio");
    let _server = serve();
    running.wait_for_log("the radio is back");
    running.forget_records();
    assert_beacon(&running.next_record());
}
