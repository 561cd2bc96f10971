//! Reads chosen stretches of a file as one stream.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

/// Byte ranges of one file, read in order.
pub struct Spans {
    file: Arc<File>,
    spans: VecDeque<Range<u64>>,
    /// Where the last read left the file. Those who share it read one after the other.
    position: Option<u64>,
}

impl Spans {
    pub fn one(file: impl Into<Arc<File>>, span: Range<u64>) -> Self {
        Self {
            file: file.into(),
            spans: VecDeque::from([span]),
            position: None,
        }
    }

    pub fn push(&mut self, span: Range<u64>) {
        self.spans.push_back(span);
    }

    pub fn len(&self) -> u64 {
        self.spans
            .iter()
            .map(|span| span.end.saturating_sub(span.start))
            .sum()
    }
}

impl Read for Spans {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.spans.pop_front_if(|span| span.is_empty()).is_some() {}
        let Some(span) = self.spans.front_mut() else {
            return Ok(0);
        };
        let mut file = &*self.file;
        if self.position != Some(span.start) {
            file.seek(SeekFrom::Start(span.start))?;
        }
        let bytes = file.take(span.end - span.start).read(buffer)?;
        span.start += bytes as u64;
        self.position = Some(span.start);
        Ok(bytes)
    }
}
