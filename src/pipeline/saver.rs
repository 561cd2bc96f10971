//! `--save-bursts`: each burst's IQ as annotated SigMF, written on a thread of its own, under a
//! size cap.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::SystemTime;

use anyhow::{Context, Result};
use crossbeam_channel::{Sender, bounded};
use dump406_message::Kind;
use dump406_receiver::host::{Clip, Detection};
use jiff::SignedDuration;
use serde_json::json;
use tracing::warn;

use crate::source::Stream;
use crate::source::recording::sigmf::{self, DATA, META};

/// Only files whose names start with this count towards the cap, or are ever deleted.
const PREFIX: &str = "dump406_burst_";
/// Marks a distress alert's file. The name is all that is read of the files of an earlier run.
const DISTRESS_MARK: &str = "distress";
const MAX_QUEUED_BURSTS: usize = 8;
/// The annotation's box reaches this far either side of the carrier.
const ANNOTATION_HALF_WIDTH_HZ: f64 = 3e3;

/// A handle to the thread that writes bursts.
#[derive(Clone)]
pub struct Saver(Sender<(Detection, Clip)>);

impl Saver {
    /// The thread ends when the last clone is dropped, and everything is written.
    pub fn start(path: &Path, max_bytes: u64) -> Result<(Self, JoinHandle<()>)> {
        let mut folder = Folder::open(path, max_bytes)
            .with_context(|| format!("cannot save bursts in {}", path.display()))?;
        let (sender, bursts) = bounded::<(Detection, Clip)>(MAX_QUEUED_BURSTS);
        let thread = std::thread::spawn(move || {
            let mut is_failing = false;
            for (detection, clip) in bursts {
                let saved = folder.save(&detection, &clip);
                // A run of failures is reported once.
                if let Err(error) = &saved
                    && !is_failing
                {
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

    /// Returns false if the burst had to be dropped, which only happens when there is no time to
    /// wait.
    pub fn save(&self, detection: Detection, clip: Clip, cannot_wait: bool) -> bool {
        if cannot_wait {
            self.0.try_send((detection, clip)).is_ok()
        } else {
            self.0.send((detection, clip)).is_ok()
        }
    }
}

/// A burst on disk. They sort in the order of deletion: the oldest first, and distress alerts last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SavedBurst {
    is_distress: bool,
    modified: SystemTime,
    /// The name of its two files, without their endings.
    stem: String,
}

struct Folder {
    path: PathBuf,
    max_bytes: u64,
    /// The size of each, in bytes.
    saved: BTreeMap<SavedBurst, u64>,
}

impl Folder {
    fn open(path: &Path, max_bytes: u64) -> io::Result<Self> {
        fs::create_dir_all(path)?;
        // A folder that cannot be written is reported now, and not at the first burst.
        let probe = path.join(format!(".dump406_probe_{}", std::process::id()));
        File::create(&probe).and_then(|_| fs::remove_file(&probe))?;
        let mut folder = Self {
            path: path.into(),
            max_bytes,
            saved: BTreeMap::new(),
        };
        for entry in path.read_dir()? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if let Some(stem) = name.strip_suffix(&format!(".{DATA}"))
                && stem.starts_with(PREFIX)
            {
                folder.register(stem)?;
            }
        }
        Ok(folder)
    }

    fn file(&self, stem: &str, ending: &str) -> PathBuf {
        self.path.join(format!("{stem}.{ending}"))
    }

    /// Counts a burst that is on disk towards the cap.
    fn register(&mut self, stem: &str) -> io::Result<()> {
        let data = self.file(stem, DATA).metadata()?;
        let meta_bytes = self
            .file(stem, META)
            .metadata()
            .map_or(0, |meta| meta.len());
        let burst = SavedBurst {
            is_distress: stem.contains(DISTRESS_MARK),
            modified: data.modified()?,
            stem: stem.into(),
        };
        self.saved.insert(burst, data.len() + meta_bytes);
        Ok(())
    }

    fn remove(&self, stem: &str) -> io::Result<()> {
        for ending in [META, DATA] {
            match fs::remove_file(self.file(stem, ending)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                result => result?,
            }
        }
        Ok(())
    }

    /// Deletes bursts until a new one of this size fits under the cap.
    fn make_room(&mut self, new_bytes: u64, is_distress: bool) -> io::Result<()> {
        let Some(max_kept_bytes) = self.max_bytes.checked_sub(new_bytes) else {
            return Err(io::Error::other("one burst is larger than --save-limit"));
        };
        let mut used_bytes: u64 = self.saved.values().sum();
        while used_bytes > max_kept_bytes
            && let Some(oldest) = self.saved.first_entry()
        {
            if oldest.key().is_distress && !is_distress {
                return Err(io::Error::other(
                    "distress alerts fill --save-limit, and only another may replace one",
                ));
            }
            let (burst, bytes) = oldest.remove_entry();
            self.remove(&burst.stem)?;
            used_bytes -= bytes;
        }
        Ok(())
    }

    /// `name`, with a number after it if it is taken.
    fn free_stem(&self, name: &str) -> String {
        let mut stem = name.to_owned();
        let mut copy = 1;
        while self.file(&stem, DATA).exists() {
            copy += 1;
            stem = format!("{name}_{copy}");
        }
        stem
    }

    fn save(&mut self, detection: &Detection, clip: &Clip) -> io::Result<()> {
        let data = encode(clip);
        let meta = format!("{:#}\n", metadata(detection, clip));
        let is_distress = detection
            .record()
            .is_some_and(|record| record.kind == Kind::Distress);
        self.make_room((data.len() + meta.len()) as u64, is_distress)?;
        let stem = self.free_stem(&name(detection));
        let mut file = File::create_new(self.file(&stem, DATA))?;
        // The metadata comes last, so that it never describes half a file.
        let written = file
            .write_all(&data)
            .and_then(|()| fs::write(self.file(&stem, META), meta));
        match written {
            Ok(()) => self.register(&stem),
            Err(error) => self.remove(&stem).and(Err(error)),
        }
    }
}

/// A clip's samples, in its own format.
fn encode(clip: &Clip) -> Vec<u8> {
    let values: Vec<f32> = clip
        .samples
        .iter()
        .flat_map(|sample| [sample.re, sample.im])
        .collect();
    let mut bytes = Vec::new();
    clip.stream.format.encode(&values, &mut bytes);
    bytes
}

fn name(detection: &Detection) -> String {
    let reception = detection.reception();
    let when = match reception.time {
        Some(time) => time.strftime("%Y%m%dT%H%M%SZ").to_string(),
        None => format!("{:09.0}ms", reception.offset_s * 1e3),
    };
    match detection.record() {
        Some(record) if record.kind == Kind::Distress => {
            format!("{PREFIX}{when}_{}_{DISTRESS_MARK}", record.id())
        }
        Some(record) => format!("{PREFIX}{when}_{}", record.id()),
        None => format!("{PREFIX}{when}_unreadable"),
    }
}

/// Marks the burst within its clip, and says what it was.
fn annotation(detection: &Detection, clip: &Clip) -> serde_json::Value {
    let samples_in = |seconds: f64| (seconds * clip.stream.rate_hz) as usize;
    let first = samples_in(clip.start_s).min(clip.samples.len());
    let count = samples_in(clip.duration_s).min(clip.samples.len() - first);
    let (label, comment) = match detection.record() {
        Some(record) => (
            record.id(),
            serde_json::to_string(record).unwrap_or_default(),
        ),
        None => (
            "unreadable".into(),
            detection.why_unreadable().unwrap_or_default().into(),
        ),
    };
    let mut annotation = json!({
        "core:sample_start": first,
        "core:sample_count": count,
        "core:label": label,
        "core:comment": comment,
    });
    if let Some(frequency_hz) = detection.reception().frequency_hz {
        annotation["core:freq_lower_edge"] = (frequency_hz - ANNOTATION_HALF_WIDTH_HZ).into();
        annotation["core:freq_upper_edge"] = (frequency_hz + ANNOTATION_HALF_WIDTH_HZ).into();
    }
    annotation
}

fn metadata(detection: &Detection, clip: &Clip) -> serde_json::Value {
    let lead = SignedDuration::from_secs_f64(clip.start_s);
    let burst_time = detection.reception().time;
    let stream = Stream {
        start: burst_time.and_then(|time| time.checked_sub(lead).ok()),
        ..clip.stream
    };
    let annotations = [annotation(detection, clip)];
    sigmf::metadata(&stream, "One burst, saved by dump406 rx", &annotations)
}
