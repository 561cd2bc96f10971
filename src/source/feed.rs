//! The link between a source thread and the receiver: a ring buffer of raw bytes, and a channel
//! that says what they are and wakes the receiver.

use std::io::{self, ErrorKind, Read};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError, bounded};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::{Source, Stream};

/// The most that is read at once, so that the receiver can work on one part of the ring while
/// another fills.
const MAX_READ_BYTES: usize = 256 * 1024;
const MAX_EVENTS: usize = 4096;
/// Room is kept for this many events, which is more than one block of samples can bring with it.
const SPARE_EVENTS: usize = 8;
/// How long a source is given to put its radio to rest.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

/// What a source tells the receiver, in order.
pub enum Event {
    /// The bytes that follow do not continue those before.
    Begin(Stream),
    /// This many more bytes are in the ring.
    Bytes(usize),
    /// The source has stopped early.
    Failed(anyhow::Error),
    /// A radio has dropped samples. A `Begin` follows.
    Overflow,
    /// A radio has gone, and why.
    Lost(String),
    /// It has come back after this long. A `Begin` follows.
    Back(Duration),
    /// The sample count has been compared with the clock.
    Fix(Fix),
}

/// How a stretch of a radio's samples compared with the computer's clock.
#[derive(Clone, Copy, Debug)]
pub struct Fix {
    /// When the radio's first sample was taken.
    pub epoch: Instant,
    /// The start of the stretch, by the sample count.
    pub from_s: f64,
    /// The least by which any of its samples arrived later than the count says.
    pub late_s: f64,
}

/// The source's end.
pub struct Feed {
    ring: HeapProd<u8>,
    events: Sender<Event>,
    /// Wakes the source when the receiver has made room, and disconnects when it has gone.
    room: Receiver<()>,
}

/// The receiver's end.
pub struct Tap {
    ring: HeapCons<u8>,
    events: Receiver<Event>,
    room: Sender<()>,
}

/// Makes both ends of a ring buffer.
pub fn connect(ring_bytes: usize) -> (Feed, Tap) {
    let (producer, consumer) = HeapRb::new(ring_bytes).split();
    let (event_sender, events) = bounded(MAX_EVENTS);
    let (room_sender, room) = bounded(1);
    let feed = Feed {
        ring: producer,
        events: event_sender,
        room,
    };
    let tap = Tap {
        ring: consumer,
        events,
        room: room_sender,
    };
    (feed, tap)
}

impl Feed {
    /// Fails once the receiver has gone.
    pub fn send(&self, event: Event) -> io::Result<()> {
        self.events
            .send(event)
            .map_err(|_| ErrorKind::BrokenPipe.into())
    }

    /// Fails once the receiver has gone.
    pub fn check(&self) -> io::Result<()> {
        if self.room.try_recv() == Err(TryRecvError::Disconnected) {
            Err(ErrorKind::BrokenPipe.into())
        } else {
            Ok(())
        }
    }

    /// Sleeps, unless the receiver goes.
    pub fn pause(&self, length: Duration) -> io::Result<()> {
        let until = Instant::now() + length;
        loop {
            match self.room.recv_deadline(until) {
                Ok(()) => {}
                Err(RecvTimeoutError::Timeout) => return Ok(()),
                Err(RecvTimeoutError::Disconnected) => return Err(ErrorKind::BrokenPipe.into()),
            }
        }
    }

    /// Whether bytes, and a few events with them, can be sent without waiting. After a gap it holds
    /// out for a half-empty ring, since one long gap costs fewer bursts than many short ones.
    pub fn has_room(&self, bytes: usize, after_gap: bool) -> bool {
        let margin = if after_gap { 2 } else { 1 };
        let needed_bytes = self.ring.occupied_len() + bytes;
        let needed_events = self.events.len() + SPARE_EVENTS;
        margin * needed_bytes <= self.ring.capacity().get() && margin * needed_events <= MAX_EVENTS
    }

    /// Sends bytes for which there is room.
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        let count = self.ring.push_slice(bytes);
        self.send(Event::Bytes(count))
    }

    /// Copies a reader to its end, waiting whenever the ring is full. Returns how many bytes it
    /// held.
    pub fn copy_from(&mut self, reader: &mut impl Read) -> io::Result<u64> {
        let mut total = 0;
        loop {
            match self.ring.read_from(reader, Some(MAX_READ_BYTES)) {
                None => self.room.recv().map_err(|_| ErrorKind::BrokenPipe)?,
                Some(Ok(0)) => return Ok(total),
                Some(Ok(bytes)) => {
                    total += bytes as u64;
                    self.send(Event::Bytes(bytes))?;
                }
                Some(Err(error)) if error.kind() == ErrorKind::Interrupted => {}
                Some(Err(error)) => return Err(error),
            }
        }
    }
}

impl Tap {
    /// Tells the source to stop, and gives it a moment to put its radio to rest.
    pub fn close(self) {
        drop(self.room);
        let until = Instant::now() + CLOSE_TIMEOUT;
        while self.events.recv_deadline(until).is_ok() {}
    }
}

impl Source for Tap {
    fn next(&mut self, timeout: Duration) -> Result<Event, RecvTimeoutError> {
        self.events.recv_timeout(timeout)
    }

    fn waiting_bytes(&self) -> usize {
        self.ring.occupied_len()
    }

    fn take(&mut self, bytes: usize, consume: &mut dyn FnMut(&[u8])) {
        let (first, second) = self.ring.as_slices();
        let from_first = bytes.min(first.len());
        consume(&first[..from_first]);
        consume(&second[..bytes - from_first]);
        self.ring.skip(bytes);
        // If the channel is full, the source has a wake-up waiting already.
        _ = self.room.try_send(());
    }
}
