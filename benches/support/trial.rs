//! Plays a scene of known bursts to the program through a pipe, and scores its records.

use std::io::Read;
use std::process::Stdio;

use dump406_dsp::format::{Encoding, Format};
use dump406_dsp::synth::{Emission, Scene};
use serde_json::Value;

use super::{dump406, write_scene};

pub struct Trial {
    pub scene: Scene,
    /// Each burst's start, strength and message, in order of time.
    sent: Vec<(f64, f64, String)>,
}

#[derive(Default)]
pub struct Score {
    pub sent: usize,
    pub whole: usize,
    /// The first field was right, whatever became of the second.
    pub identity: usize,
    /// Records that vouch for bits which were not sent then, or that repeat another.
    pub wrong: usize,
    /// How many the records' own probabilities predict.
    pub expected_wrong: f64,
    pub was_whole: Vec<bool>,
    cn0_errors_db: Vec<f64>,
}

impl Score {
    pub fn percent(&self, count: usize) -> f64 {
        100.0 * count as f64 / self.sent as f64
    }

    /// The mean and the standard deviation.
    pub fn cn0_error_db(&self) -> (f64, f64) {
        let moment = |power| {
            self.cn0_errors_db.iter().map(|error| error.powi(power)).sum::<f64>()
                / self.cn0_errors_db.len().max(1) as f64
        };
        (moment(1), (moment(2) - moment(1).powi(2)).sqrt())
    }
}

impl Trial {
    pub fn new(scene: Scene) -> Self {
        Self { scene, sent: Vec::new() }
    }

    pub fn add(&mut self, emission: Emission, message: &str) {
        self.sent.push((emission.start_s, emission.cn0_dbhz, message.into()));
        self.scene.emissions.push(emission);
    }

    pub fn run(&self, flags: &[&str]) -> Score {
        let mut command = dump406();
        command
            .args(["rx", "-", "-q", "--json", "--format", "cf32", "--rate", &self.scene.rate_hz.to_string()])
            .args(flags);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut input, mut output) = (child.stdin.take().unwrap(), String::new());
        std::thread::scope(|scope| {
            scope.spawn(move || write_scene(&self.scene, Format::little(Encoding::F32), &mut input).unwrap());
            child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
        });
        assert!(child.wait().unwrap().success());
        self.score(output.lines().map(|line| serde_json::from_str(line).unwrap()))
    }

    fn score(&self, records: impl Iterator<Item = Value>) -> Score {
        let mut score = Score { sent: self.sent.len(), was_whole: vec![false; self.sent.len()], ..Score::default() };
        let mut was_heard = score.was_whole.clone();
        for record in records {
            let (offset_s, message) = (record["offset_s"].as_f64().unwrap(), record["message"].as_str().unwrap());
            let is_whole = !["failed", "absent"].map(Value::from).contains(&record["bch2"]["status"]);
            let vouched = if is_whole { message } else { &message[..20] };
            score.expected_wrong += ["bch1", "bch2"]
                .iter()
                .filter_map(|code| record[code]["probability"].as_f64())
                .map(|p| 1.0 - p)
                .sum::<f64>();
            let index = self.sent.partition_point(|sent| sent.0 < offset_s - 0.02);
            match self.sent.get(index) {
                Some((start_s, cn0_dbhz, sent))
                    if *start_s < offset_s + 0.02 && sent.starts_with(vouched) && !was_heard[index] =>
                {
                    (was_heard[index], score.was_whole[index]) = (true, is_whole);
                    score.identity += 1;
                    score.whole += usize::from(is_whole);
                    score.cn0_errors_db.push(record["cn0_dbhz"].as_f64().unwrap() - cn0_dbhz);
                }
                _ => score.wrong += 1,
            }
        }
        score
    }
}
