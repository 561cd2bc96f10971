//! Plays a scene of known bursts to the program through a pipe, and scores its records.

use std::io::Read;
use std::process::Stdio;

use dump406::message::Protocol;
use dump406_dsp::format::{Encoding, Format};
use dump406_dsp::sgb;
use dump406_dsp::synth::{Channel, Emission, Scene, Waveform};
use rand::RngExt;
use serde_json::Value;

use super::traffic::Class;
use super::{Rng, any_beacon, any_transmitter, bits, burst, dump406, write_scene};

/// A narrow recording is quick to make. Sensitivity does not depend on the rate.
pub const RATE_HZ: f64 = 24e3;
/// The time that each burst of a train has to itself.
pub const SLOT_S: f64 = 0.8;
/// The digits of a first-generation message that lie wholly in its first protected field.
const FIRST_FIELD_DIGITS: usize = 20;

struct Sent {
    start_s: f64,
    cn0_dbhz: f64,
    message: String,
}

pub struct Trial {
    pub scene: Scene,
    /// How far off a record's time may be.
    pub tolerance_s: f64,
    /// In order of time.
    sent: Vec<Sent>,
}

#[derive(Default)]
pub struct Score {
    pub sent: usize,
    /// The first field was right, whatever became of the rest.
    pub identity: usize,
    /// Every field that a code protects was right, and so the position too.
    pub protected: usize,
    /// Every bit was right and was vouched for, a short message's last six too.
    pub whole: usize,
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
            self.cn0_errors_db
                .iter()
                .map(|error| error.powi(power))
                .sum::<f64>()
                / self.cn0_errors_db.len().max(1) as f64
        };
        (moment(1), (moment(2) - moment(1).powi(2)).sqrt())
    }

    pub fn wrong_in_all<'a>(scores: impl IntoIterator<Item = &'a Self>) -> String {
        let (mut wrong, mut sent, mut expected) = (0, 0, 0.0);
        for score in scores {
            wrong += score.wrong;
            sent += score.sent;
            expected += score.expected_wrong;
        }
        format!("{wrong} wrong in {sent} bursts; the reported probabilities predict {expected:.1}")
    }
}

impl Trial {
    pub fn new(scene: Scene) -> Self {
        Self {
            scene,
            tolerance_s: 0.02,
            sent: Vec::new(),
        }
    }

    /// Different beacons, one after another, each from its own transmitter at its own frequency.
    /// `impair` gives each its level.
    pub fn train(
        rng: &mut Rng,
        bursts: usize,
        class: impl Fn(&mut Rng) -> Class,
        impair: impl Fn(&mut Rng, &mut Emission),
    ) -> Self {
        let mut trial = Self::new(Scene::new(
            RATE_HZ,
            SLOT_S * bursts as f64 + 0.5,
            rng.random(),
        ));
        for slot in 0..bursts {
            let message = class(rng).message(rng);
            let mut emission = Emission {
                waveform: burst(any_transmitter(rng), &message),
                start_s: 0.3 + SLOT_S * slot as f64 + rng.random_range(0.0..0.2),
                offset_hz: rng.random_range(-8e3..8e3),
                cn0_dbhz: 0.0,
                channel: Channel::default(),
            };
            impair(rng, &mut emission);
            trial.add(emission, &message);
        }
        trial
    }

    /// The same with either code and either chip shape, anywhere within the tolerances of carrier
    /// and chip rate.
    pub fn second_generation_train(
        rng: &mut Rng,
        bursts: usize,
        slot_s: f64,
        impair: impl Fn(&mut Emission),
    ) -> Self {
        let mut trial = Self::new(Scene::new(
            100e3,
            slot_s * bursts as f64 + 0.5,
            rng.random(),
        ));
        for slot in 0..bursts {
            let message = any_beacon(rng, Protocol::SecondGeneration)
                .encode()
                .unwrap();
            let pulse = [sgb::Pulse::HalfSine, sgb::Pulse::RootRaisedCosine][slot % 2];
            let transmitter = sgb::Transmitter {
                pulse,
                chip_rate_hz: rng.random_range(38_399.4..38_400.6),
                ..Default::default()
            };
            let self_test = rng.random();
            let mut emission = Emission {
                waveform: Waveform::Sgb(
                    transmitter,
                    sgb::spread(&bits(&message)[2..], self_test).into(),
                ),
                start_s: 0.3 + slot_s * slot as f64 + rng.random_range(0.0..0.2),
                offset_hz: rng.random_range(-1200.0..1200.0),
                cn0_dbhz: 0.0,
                channel: Channel::default(),
            };
            impair(&mut emission);
            trial.add(
                emission,
                &format!("{}{}", if self_test { '8' } else { '0' }, &message[1..]),
            );
        }
        trial
    }

    pub fn add(&mut self, emission: Emission, message: &str) {
        self.sent.push(Sent {
            start_s: emission.start_s,
            cn0_dbhz: emission.cn0_dbhz,
            message: message.into(),
        });
        self.scene.emissions.push(emission);
    }

    pub fn run(&self, flags: &[&str]) -> Score {
        let mut command = dump406();
        command
            .args([
                "rx",
                "-",
                "-q",
                "--json",
                "--format",
                "cf32",
                "--rate",
                &self.scene.rate_hz.to_string(),
            ])
            .args(flags);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut input, mut output) = (child.stdin.take().unwrap(), String::new());
        std::thread::scope(|scope| {
            scope.spawn(move || {
                write_scene(&self.scene, Format::little(Encoding::F32), &mut input).unwrap()
            });
            child
                .stdout
                .take()
                .unwrap()
                .read_to_string(&mut output)
                .unwrap();
        });
        assert!(child.wait().unwrap().success());
        self.score(
            output
                .lines()
                .map(|line| serde_json::from_str(line).unwrap()),
        )
    }

    fn score(&self, records: impl Iterator<Item = Value>) -> Score {
        let mut score = Score {
            sent: self.sent.len(),
            was_whole: vec![false; self.sent.len()],
            ..Score::default()
        };
        let mut was_heard = score.was_whole.clone();
        for record in records {
            let offset_s = record["offset_s"].as_f64().unwrap();
            let message = record["message"].as_str().unwrap();
            let has_failed = record["bch2"]["status"] == "failed";
            let is_whole = !has_failed && record["details"]["bits_107_to_112"].is_null();
            let probabilities = ["bch", "bch1", "bch2"]
                .iter()
                .filter_map(|code| record[code]["probability"].as_f64());
            score.expected_wrong += probabilities
                .map(|probability| 1.0 - probability)
                .sum::<f64>();
            // A long message that is given as a short one is wrong too, and so is one in the wrong
            // sync.
            let is_right = |sent: &Sent| {
                let digits = if is_whole {
                    message.len()
                } else {
                    FIRST_FIELD_DIGITS
                };
                sent.start_s < offset_s + self.tolerance_s
                    && sent.message.len() == message.len()
                    && sent.message[..digits] == message[..digits]
                    && (record["signal"] == "sgb" || record["self_test"] != true)
            };
            let index = self
                .sent
                .partition_point(|sent| sent.start_s < offset_s - self.tolerance_s);
            let Some(sent) = self
                .sent
                .get(index)
                .filter(|sent| is_right(sent) && !was_heard[index])
            else {
                eprintln!(
                    "wrong: {message} at {offset_s} s, for {:?}",
                    self.sent.get(index).map(|sent| &sent.message)
                );
                score.wrong += 1;
                continue;
            };
            was_heard[index] = true;
            // A record that leaves its sync open is not wrong, but gives only its identity.
            let has_sync = !record["self_test"].is_null();
            score.was_whole[index] = is_whole && has_sync;
            score.identity += 1;
            score.protected += usize::from(!has_failed && has_sync);
            score.whole += usize::from(is_whole && has_sync);
            score
                .cn0_errors_db
                .push(record["cn0_dbhz"].as_f64().unwrap() - sent.cn0_dbhz);
        }
        score
    }
}
