//! Delivers a recording's samples to the receiver.

use std::io::{ErrorKind, Read};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use dump406_dsp::Aligned;
use tracing::warn;

use super::Part;
use crate::source::feed::{self, Tap};
use crate::source::{Event, Source};

const PIPE_RING_BYTES: usize = 4 << 20;
/// Small enough to stay in the processor's second-level cache.
const FILE_BLOCK_BYTES: usize = 64 * 1024;
/// A narrow recording that is played at natural speed must not come in jerks.
const MAX_BLOCK_S: f64 = 0.1;

fn failed(error: std::io::Error) -> Event {
    Event::Failed(anyhow::Error::new(error).context("reading failed"))
}

fn warn_if_cut(part: &Part, bytes: u64) {
    if !bytes.is_multiple_of(part.stream.sample_bytes() as u64) {
        warn!("truncated: it ends in the middle of a sample");
    }
}

/// A thread keeps the pipe drained while the receiver is busy with a burst, so a radio behind it is
/// not held up.
pub fn play_pipe(mut pipe: Part) -> Tap {
    let (mut feed, tap) = feed::connect(PIPE_RING_BYTES);
    let span = tracing::Span::current();
    std::thread::spawn(move || {
        let begun = feed.send(Event::Begin(pipe.stream));
        match begun.and_then(|()| feed.copy_from(&mut pipe.reader)) {
            Ok(bytes) => span.in_scope(|| warn_if_cut(&pipe, bytes)),
            Err(error) => _ = feed.send(failed(error)),
        }
    });
    tap
}

/// Reads files on the receiver's own thread. A file can wait, and passing its bytes from one core
/// to another would take a fifth of the whole program's time.
pub struct FilePlayer {
    waiting: std::vec::IntoIter<Part>,
    current: Option<Part>,
    /// The system copies faster into a buffer that starts on a cache line.
    block: Aligned<u8>,
}

impl FilePlayer {
    pub fn new(parts: Vec<Part>) -> Self {
        Self {
            waiting: parts.into_iter(),
            current: None,
            block: Aligned::new(FILE_BLOCK_BYTES),
        }
    }
}

impl Source for FilePlayer {
    fn next(&mut self, _: Duration) -> Result<Event, RecvTimeoutError> {
        if let Some(part) = &mut self.current {
            let max_samples = (MAX_BLOCK_S * part.stream.rate_hz) as usize;
            let max_bytes = (max_samples * part.stream.sample_bytes()).clamp(1, FILE_BLOCK_BYTES);
            match part.reader.read(&mut self.block[..max_bytes]) {
                Ok(0) => warn_if_cut(part, part.bytes.unwrap_or(0)),
                Ok(count) => return Ok(Event::Bytes(count)),
                Err(error) if error.kind() == ErrorKind::Interrupted => {
                    return Err(RecvTimeoutError::Timeout);
                }
                Err(error) => return Ok(failed(error)),
            }
        }
        self.current = self.waiting.next();
        self.current
            .as_ref()
            .map(|part| Event::Begin(part.stream))
            .ok_or(RecvTimeoutError::Disconnected)
    }

    fn take(&mut self, bytes: usize, consume: &mut dyn FnMut(&[u8])) {
        consume(&self.block[..bytes]);
    }

    fn waiting_bytes(&self) -> usize {
        0
    }
}
