//! Publishing through a real Mosquitto on loopback, with TLS and a password.

use std::io::Write;
use std::process::Command;

use crate::support::*;

const RAW: &str = "--format cs16 --rate 24k";

fn tool(folder: &Folder, line: &str) -> Command {
    let mut command = Command::new("env");
    command
        .args(line.split_whitespace())
        .current_dir(folder.path("."));
    command
}

#[test]
fn records_and_status_outlast_a_restart_of_the_broker() {
    let folder = Folder::new();
    let port = free_port();
    let key = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    for line in [
        format!("{key} -keyout ca.key -out ca.pem -subj /CN=ca"),
        format!(
            "{key} -keyout key.pem -out cert.pem -subj /CN=broker -CA ca.pem -CAkey ca.key \
             -addext subjectAltName=IP:127.0.0.1,DNS:localhost -addext basicConstraints=CA:false"
        ),
        "mosquitto_passwd -b -c passwords north secret".into(),
    ] {
        finish(tool(&folder, &line), "").expect(0, "");
    }
    let settings =
        "certfile cert.pem\nkeyfile key.pem\npassword_file passwords\npersistence true\nuser root";
    folder.write(
        "broker.conf",
        format!("listener {port} 127.0.0.1\n{settings}\n"),
    );
    let start_broker = || {
        let mut broker = Running::start(tool(&folder, "/usr/sbin/mosquitto -c broker.conf"));
        broker.wait_for_log("running");
        broker
    };
    let subscribe = |flags: &str| {
        let login = format!("-h 127.0.0.1 -p {port} --cafile ca.pem -u north -P secret -q 1 -W 30");
        finish(tool(&folder, &format!("mosquitto_sub {login} {flags}")), "").expect(0, "")
    };
    let start_station = |password: &str, flags: &str| {
        let mut command = folder.command(&format!(
            "rx - --json {RAW} --mqtt mqtts://127.0.0.1:{port} --station north {flags}"
        ));
        command
            .env("DUMP406_MQTT_USERNAME", "north")
            .env("DUMP406_MQTT_PASSWORD", password)
            .env("SSL_CERT_FILE", "cert.pem");
        Running::start(command)
    };
    let hear = |station: &mut Running, message: &str| {
        let name = folder.synth("a.cs16", &format!("{message} {RAW} --duration 2"));
        station
            .child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(&folder.read(name))
            .unwrap();
        assert_eq!(station.next_record()["message"], message);
    };
    let inbox = "-c -i inbox -t dump406/+/records";
    let status = "-t dump406/north/status -C 1";

    let broker = start_broker();
    start_station("wrong", "--mqtt-ca ca.pem").wait_for_log("NotAuthorized");
    start_station("secret", "").wait_for_log("certificate");
    subscribe(&format!("{inbox} -E"));
    let mut station = start_station("secret", "--mqtt-ca ca.pem");
    station.wait_for_log("publishing");
    assert_eq!(subscribe(status).out.trim(), "online");
    broker.signal("TERM");
    broker.wait();
    station.wait_for_log("trying again");
    [SHIP, TRON]
        .into_iter()
        .for_each(|message| hear(&mut station, message));

    let mut broker = start_broker();
    let received = subscribe(&format!("{inbox} -C 2"));
    assert_eq!(received.messages(), [SHIP, TRON]);
    assert_eq!(received.records()[0]["station"], "north");
    drop(station);
    broker.wait_for_log("Client dump406-north");
    assert_eq!(subscribe(status).out.trim(), "offline");
}
