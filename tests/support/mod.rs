//! Runs the built program in a scratch folder.

#![allow(dead_code, reason = "each test program uses its own part of this")]

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Bits 25-144 of a frame in the type-approval report of the Jotron Tron 40GPS.
pub const TRON: &str = "D016A036B2001FEFC6AE6570017151";
pub const TRON_ID: &str = "A02D406D64003FD";
/// A standard location message of a ship at 59°03'N 10°01'48"E.
pub const SHIP: &str = "90121E24003B01471D69B78C21CB0A";
/// The short message of T.001 annex B1.
pub const SHORT: &str = "56E6804002202009655250";
/// How long a test waits for something that should come at once, before it calls the program hung.
pub const PATIENCE: Duration = Duration::from_secs(40);

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub log: String,
}

impl Ran {
    pub fn records(&self) -> Vec<Value> {
        self.out
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn messages(&self) -> Vec<String> {
        self.records()
            .iter()
            .map(|record| record["message"].as_str().unwrap().into())
            .collect()
    }

    #[track_caller]
    pub fn expect(self, status: i32, in_log: &str) -> Self {
        assert!(
            self.status == status && self.log.contains(in_log),
            "wanted {status} and \"{in_log}\": {self:#?}"
        );
        self
    }
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Asks until there is an answer. `None` means a hang.
pub fn poll<T>(mut ask: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let answer = ask();
        if answer.is_some() || Instant::now() > deadline {
            return answer;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A loopback port on which nothing listens.
pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!(
        value
            .as_f64()
            .is_some_and(|value| (value - expected).abs() <= tolerance),
        "{value} is not {expected}"
    );
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dump406"));
        command
            .current_dir(&self.0)
            .args(arguments.split_whitespace())
            .env("NO_COLOR", "1");
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.pipe(arguments, [])
    }

    pub fn pipe(&self, arguments: &str, input: impl Into<Vec<u8>>) -> Ran {
        finish(self.command(arguments), input)
    }

    /// Makes a recording and returns its name, the first argument.
    #[track_caller]
    pub fn synth<'a>(&self, name: &'a str, arguments: &str) -> &'a str {
        self.run(&format!("synth --force -o {name} {arguments}"))
            .expect(0, "");
        name
    }

    #[track_caller]
    pub fn rx(&self, arguments: &str) -> Ran {
        self.run(&format!("rx --json {arguments}")).expect(0, "")
    }
}

pub fn finish(command: Command, input: impl Into<Vec<u8>>) -> Ran {
    let output = assert_cmd::Command::from_std(command)
        .write_stdin(input)
        .timeout(PATIENCE)
        .output()
        .unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        status: output.status.code().unwrap_or(-1),
        out: text(&output.stdout),
        log: text(&output.stderr),
    }
}

/// A program that is still running, and is killed when the test ends.
pub struct Running {
    pub child: Child,
    out: Receiver<String>,
    log: Receiver<String>,
    /// The log lines read so far.
    pub logged: Vec<String>,
}

fn lines(pipe: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, lines) = channel();
    std::thread::spawn(move || {
        BufReader::new(pipe)
            .lines()
            .map_while(Result::ok)
            .try_for_each(|line| sender.send(line))
    });
    lines
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let out = lines(child.stdout.take().unwrap());
        let log = lines(child.stderr.take().unwrap());
        Self {
            child,
            out,
            log,
            logged: Vec::new(),
        }
    }

    #[track_caller]
    pub fn next_line(&mut self) -> String {
        let Ok(line) = self.out.recv_timeout(PATIENCE) else {
            panic!(
                "nothing was printed: {:#?} {:#?}",
                self.logged,
                self.log.try_iter().collect::<Vec<_>>()
            );
        };
        line
    }

    #[track_caller]
    pub fn next_record(&mut self) -> Value {
        serde_json::from_str(&self.next_line()).unwrap()
    }

    /// Skips what has been printed so far.
    pub fn forget_records(&mut self) {
        self.out.try_iter().for_each(drop);
    }

    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) -> String {
        while let Ok(line) = self.log.recv_timeout(PATIENCE) {
            self.logged.push(line.clone());
            if line.contains(text) {
                return line;
            }
        }
        panic!("\"{text}\" was never logged: {:#?}", self.logged);
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Waits for the end, and returns the records not yet read and the whole log.
    pub fn wait(mut self) -> Ran {
        let rest = |lines: &Receiver<String>| {
            std::iter::from_fn(|| lines.recv_timeout(PATIENCE).ok()).collect::<Vec<_>>()
        };
        let out = rest(&self.out).join("\n");
        self.logged.extend(rest(&self.log));
        let exit = poll(|| self.child.try_wait().unwrap());
        Ran {
            status: exit.and_then(|exit| exit.code()).unwrap_or(-1),
            out,
            log: self.logged.join("\n"),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
