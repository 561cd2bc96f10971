//! Reads chosen stretches of a file as one stream.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

pub struct Spans {
    file: Arc<File>,
    spans: VecDeque<Range<u64>>,
}

impl Spans {
    pub fn one(file: impl Into<Arc<File>>, span: Range<u64>) -> Self {
        Self { file: file.into(), spans: VecDeque::from([span]) }
    }

    pub fn push(&mut self, span: Range<u64>) {
        self.spans.push_back(span);
    }

    pub fn len(&self) -> u64 {
        self.spans.iter().map(|span| span.end.saturating_sub(span.start)).sum()
    }
}

impl Read for Spans {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.spans.pop_front_if(|span| span.is_empty()).is_some() {}
        let Some(span) = self.spans.front_mut() else { return Ok(0) };
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(span.start))?;
        let bytes = file.take(span.end - span.start).read(buffer)?;
        span.start += bytes as u64;
        Ok(bytes)
    }
}
