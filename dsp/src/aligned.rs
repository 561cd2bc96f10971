//! Buffers that start on a cache line. A vector that straddles two lines costs two accesses.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

const LINE_BYTES: usize = 64;

/// A slice that starts as zeros.
pub struct Aligned<T> {
    bytes: Vec<u8>,
    start: usize,
    item: std::marker::PhantomData<T>,
}

impl<T: Pod> Aligned<T> {
    /// So many zeros.
    pub fn new(length: usize) -> Self {
        let mut bytes = vec![0; length * size_of::<T>() + LINE_BYTES];
        let start = bytes.as_ptr().align_offset(LINE_BYTES);
        bytes.truncate(start + length * size_of::<T>());
        Self {
            bytes,
            start,
            item: std::marker::PhantomData,
        }
    }

    /// A copy of `items`, followed by zeros up to `length`.
    pub fn padded(items: &[T], length: usize) -> Self {
        let mut aligned = Self::new(length);
        aligned[..items.len()].copy_from_slice(items);
        aligned
    }
}

impl<T: Pod> FromIterator<T> for Aligned<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let items: Vec<T> = items.into_iter().collect();
        Self::padded(&items, items.len())
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.bytes[self.start..])
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.bytes[self.start..])
    }
}
