//! Aligned storage for state-sized vectors.

use crate::memory::zeros;
use std::ops::{Deref, DerefMut, Index, IndexMut};

/// Doubles in a cache line.
const LINE: usize = 8;
/// Doubles in a huge page.
const HUGE: usize = 1 << 18;

/// A vector that starts on a cache line.
#[derive(Debug, Default)]
pub struct Column {
    storage: Vec<f64>,
    start: usize,
}

impl Column {
    /// A vector of zeros.
    pub fn zeros(len: usize) -> Self {
        Self::staggered(len, 0)
    }

    /// Makes the length `len`, allocating only if it differs. The contents are arbitrary.
    pub fn fit(&mut self, len: usize) -> &mut [f64] {
        if self.len() != len {
            *self = Self::zeros(len);
        }
        self
    }

    /// Large allocations all start on a page; the shift keeps them out of each other's cache sets.
    fn staggered(len: usize, index: usize) -> Self {
        let shift = if len >= HUGE {
            index % 32 * 17 * LINE
        } else {
            0
        };
        // A vector of several huge pages gets whole ones, or its ends would lie on small pages.
        let unit = if len >= 3 * HUGE { HUGE } else { LINE };
        let mut storage = zeros(unit + (shift + len).next_multiple_of(unit));
        if len >= HUGE {
            ask_for_huge_pages(&mut storage);
        }
        let start = storage.as_ptr().align_offset(8 * unit).min(unit) + shift;
        storage.truncate(start + len);
        Self { storage, start }
    }
}

impl Deref for Column {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..]
    }
}

impl DerefMut for Column {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages(storage: &mut [f64]) {
    let skip = storage.as_ptr().align_offset(4096).min(storage.len());
    let pages = &mut storage[skip..];
    // SAFETY: the range lies within a live allocation, and this advice changes no contents.
    unsafe {
        libc::madvise(
            pages.as_mut_ptr().cast(),
            size_of_val(pages),
            libc::MADV_HUGEPAGE,
        )
    };
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_storage: &mut [f64]) {}

/// Vectors of one length, each allocated when first written and then kept.
#[derive(Debug, Default)]
pub(crate) struct Columns {
    len: usize,
    columns: Vec<Column>,
}

impl Columns {
    pub fn new(len: usize) -> Self {
        Self {
            len,
            columns: Vec::new(),
        }
    }

    /// Sets the length of the vectors, and allocates the first `count` now.
    pub fn prepare(&mut self, len: usize, count: usize) {
        if self.len != len {
            self.len = len;
            self.columns.clear();
        }
        while self.columns.len() < count {
            self.columns
                .push(Column::staggered(len, self.columns.len()));
        }
    }

    /// The columns before `index`, and that column for writing.
    pub fn split(&mut self, index: usize) -> (&[Column], &mut [f64]) {
        self.prepare(self.len, index + 1);
        let (before, rest) = self.columns.split_at_mut(index);
        (before, &mut rest[0])
    }

    /// The first `count` columns.
    pub fn first(&self, count: usize) -> &[Column] {
        &self.columns[..count]
    }

    /// `N` columns from `index` on, for writing.
    pub fn several<const N: usize>(&mut self, index: usize) -> [&mut [f64]; N] {
        self.prepare(self.len, index + N);
        let mut columns = self.columns[index..].iter_mut();
        std::array::from_fn(|_| columns.next().map_or(&mut [][..], |column| column))
    }
}

impl Index<usize> for Columns {
    type Output = [f64];

    fn index(&self, index: usize) -> &[f64] {
        &self.columns[index]
    }
}

impl IndexMut<usize> for Columns {
    fn index_mut(&mut self, index: usize) -> &mut [f64] {
        self.split(index).1
    }
}
