//! The joint between a source thread and the receiver: a ring buffer of raw bytes, and a channel that says
//! what they are and wakes the receiver.

use std::io::{self, ErrorKind, Read};

use crossbeam_channel::{Receiver, Sender, bounded};
use ringbuf::traits::{Consumer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::Stream;

/// The most that is read at once, so that the receiver can work on one part of the ring while another fills.
const READ_BYTES: usize = 256 * 1024;
const EVENTS: usize = 4096;

/// What a source tells the receiver, in order.
pub enum Event {
    /// The bytes that follow do not continue those before.
    Begin(Stream),
    /// This many more bytes are in the ring.
    Bytes(usize),
    /// The source has stopped early.
    Failed(anyhow::Error),
}

/// The source's end.
pub struct Feed {
    ring: HeapProd<u8>,
    events: Sender<Event>,
    room: Receiver<()>,
}

/// The receiver's end.
pub struct Tap {
    ring: HeapCons<u8>,
    pub events: Receiver<Event>,
    room: Sender<()>,
}

pub fn connect(ring_bytes: usize) -> (Feed, Tap) {
    let (producer, consumer) = HeapRb::new(ring_bytes).split();
    let (event_sender, events) = bounded(EVENTS);
    let (room_sender, room) = bounded(1);
    (Feed { ring: producer, events: event_sender, room }, Tap { ring: consumer, events, room: room_sender })
}

impl Feed {
    /// Fails once the receiver has gone.
    pub fn send(&self, event: Event) -> io::Result<()> {
        self.events.send(event).map_err(|_| ErrorKind::BrokenPipe.into())
    }

    /// Copies a reader to its end, waiting whenever the ring is full. Returns how many bytes it held.
    pub fn copy_from(&mut self, reader: &mut impl Read) -> io::Result<u64> {
        let mut total = 0;
        loop {
            match self.ring.read_from(reader, Some(READ_BYTES)) {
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
    /// Hands over the bytes that an [`Event::Bytes`] announced, in place.
    pub fn take(&mut self, bytes: usize, mut consume: impl FnMut(&[u8])) {
        let (first, second) = self.ring.as_slices();
        let from_first = bytes.min(first.len());
        consume(&first[..from_first]);
        consume(&second[..bytes - from_first]);
        self.ring.skip(bytes);
        // If the channel is full, the source has a wake-up waiting already.
        _ = self.room.try_send(());
    }
}
