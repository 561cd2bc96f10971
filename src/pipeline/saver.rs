//! `--save-bursts`: each burst's IQ as annotated SigMF, written on a thread of its own, under a size cap.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::SystemTime;

use anyhow::{Context, Result};
use crossbeam_channel::{Sender, bounded};
use jiff::SignedDuration;
use serde_json::json;
use tracing::warn;

use crate::source::Stream;
use crate::source::recording::sigmf::{self, DATA, META};
use dump406_message::Kind;
use dump406_receiver::host::Clip;
use dump406_receiver::host::Detection;

/// Only files whose names start with this count towards the cap, or are ever deleted.
const PREFIX: &str = "dump406_burst_";
const DISTRESS: &str = "distress";
const WAITING: usize = 8;
/// The annotation's box reaches this far either side of the carrier.
const BOX_HZ: f64 = 3e3;

#[derive(Clone)]
pub struct Saver(Sender<(Detection, Clip)>);

impl Saver {
    /// The thread ends when the last clone is dropped, and everything is written.
    pub fn start(path: &Path, most_bytes: u64) -> Result<(Self, JoinHandle<()>)> {
        let mut folder = Folder::open(path, most_bytes)
            .with_context(|| format!("cannot save bursts in {}", path.display()))?;
        let (sender, bursts) = bounded::<(Detection, Clip)>(WAITING);
        let thread = std::thread::spawn(move || {
            let mut is_failing = false;
            for (heard, clip) in bursts {
                let saved = folder.save(&heard, &clip);
                if let (Err(error), false) = (&saved, is_failing) {
                    warn!(
                        "cannot save bursts in {}: {error}; reception goes on",
                        folder.path.display()
                    );
                }
                is_failing = saved.is_err();
            }
        });
        Ok((Self(sender), thread))
    }

    /// Returns false if the burst had to be dropped, which only happens when there is no time to wait.
    pub fn save(&self, heard: Detection, clip: Clip, cannot_wait: bool) -> bool {
        if cannot_wait {
            self.0.try_send((heard, clip)).is_ok()
        } else {
            self.0.send((heard, clip)).is_ok()
        }
    }
}

struct Folder {
    path: PathBuf,
    most_bytes: u64,
    /// The size of each saved burst, in the order of deletion: the oldest first, and distress alerts last.
    saved: BTreeMap<(bool, SystemTime, String), u64>,
}

impl Folder {
    fn open(path: &Path, most_bytes: u64) -> io::Result<Self> {
        fs::create_dir_all(path)?;
        let probe = path.join(format!(".dump406_probe_{}", std::process::id()));
        File::create(&probe).and_then(|_| fs::remove_file(&probe))?;
        let mut folder = Self {
            path: path.into(),
            most_bytes,
            saved: BTreeMap::new(),
        };
        for entry in path.read_dir()? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if let Some(stem) = name
                .strip_suffix(&format!(".{DATA}"))
                .filter(|stem| stem.starts_with(PREFIX))
            {
                folder.enter(stem)?;
            }
        }
        Ok(folder)
    }

    fn file(&self, stem: &str, ending: &str) -> PathBuf {
        self.path.join(format!("{stem}.{ending}"))
    }

    fn enter(&mut self, stem: &str) -> io::Result<()> {
        let data = self.file(stem, DATA).metadata()?;
        let bytes = data.len()
            + self
                .file(stem, META)
                .metadata()
                .map_or(0, |meta| meta.len());
        self.saved.insert(
            (stem.contains(DISTRESS), data.modified()?, stem.into()),
            bytes,
        );
        Ok(())
    }

    fn remove(&self, stem: &str) -> io::Result<()> {
        [META, DATA]
            .iter()
            .try_for_each(|ending| match fs::remove_file(self.file(stem, ending)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
                result => result,
            })
    }

    fn save(&mut self, heard: &Detection, clip: &Clip) -> io::Result<()> {
        let (mut data, values) = (
            Vec::new(),
            clip.samples
                .iter()
                .flat_map(|sample| [sample.re, sample.im]),
        );
        clip.stream
            .format
            .encode(&values.collect::<Vec<f32>>(), &mut data);
        let (meta, name) = (format!("{:#}\n", metadata(heard, clip)), name(heard));
        let room = self
            .most_bytes
            .checked_sub((data.len() + meta.len()) as u64);
        let room = room.ok_or_else(|| io::Error::other("one burst is larger than --save-limit"))?;
        let mut used: u64 = self.saved.values().sum();
        while let Some(oldest) = self.saved.first_entry().filter(|_| used > room) {
            if oldest.key().0 && !name.contains(DISTRESS) {
                return Err(io::Error::other(
                    "distress alerts fill --save-limit, and only another may replace one",
                ));
            }
            let ((.., stem), bytes) = oldest.remove_entry();
            self.remove(&stem)?;
            used -= bytes;
        }
        let mut stems =
            std::iter::once(name.clone()).chain((2..).map(|copy| format!("{name}_{copy}")));
        let stem = stems
            .find(|stem| !self.file(stem, DATA).exists())
            .unwrap_or(name);
        let mut file = File::create_new(self.file(&stem, DATA))?;
        // The metadata comes last, so that it never describes half a file.
        match file
            .write_all(&data)
            .and_then(|()| fs::write(self.file(&stem, META), meta))
        {
            Ok(()) => self.enter(&stem),
            Err(error) => self.remove(&stem).and(Err(error)),
        }
    }
}

fn name(heard: &Detection) -> String {
    let reception = heard.reception();
    let when = reception
        .time
        .map_or(format!("{:09.0}ms", reception.offset_s * 1e3), |time| {
            time.strftime("%Y%m%dT%H%M%SZ").to_string()
        });
    match heard.record() {
        Some(record) if record.kind == Kind::Distress => {
            format!("{PREFIX}{when}_{}_{DISTRESS}", record.id())
        }
        Some(record) => format!("{PREFIX}{when}_{}", record.id()),
        None => format!("{PREFIX}{when}_unreadable"),
    }
}

fn metadata(heard: &Detection, clip: &Clip) -> serde_json::Value {
    let (reception, rate_hz) = (heard.reception(), clip.stream.rate_hz);
    let first = ((clip.start_s * rate_hz) as usize).min(clip.samples.len());
    let mut annotation = json!({
        "core:sample_start": first,
        "core:sample_count": ((clip.duration_s * rate_hz) as usize).min(clip.samples.len() - first),
        "core:label": heard.record().map_or("unreadable".into(), |record| record.id()),
        "core:comment": heard.record().map_or_else(|| heard.why_unreadable().unwrap_or_default().into(), |record| serde_json::to_string(record).unwrap_or_default()),
    });
    if let Some(frequency_hz) = reception.frequency_hz {
        annotation["core:freq_lower_edge"] = (frequency_hz - BOX_HZ).into();
        annotation["core:freq_upper_edge"] = (frequency_hz + BOX_HZ).into();
    }
    let start = reception.time.and_then(|time| {
        time.checked_sub(SignedDuration::from_secs_f64(clip.start_s))
            .ok()
    });
    sigmf::metadata(
        &Stream {
            start,
            ..clip.stream
        },
        "One burst, saved by dump406 rx",
        &[annotation],
    )
}
