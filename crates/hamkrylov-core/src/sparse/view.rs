//! Compressed rows, borrowed from the caller or from a `Csr`.

/// An index into the entries.
pub(super) trait Offset: Copy {
    fn get(self) -> usize;
}

impl Offset for u32 {
    fn get(self) -> usize {
        self as usize
    }
}

impl Offset for usize {
    fn get(self) -> usize {
        self
    }
}

/// The starts never fall, and lie within the entries.
#[derive(Clone, Copy)]
pub(super) struct View<'a, P> {
    pub starts: &'a [P],
    pub columns: &'a [u32],
    pub values: &'a [f64],
}

impl<'a, P: Offset> View<'a, P> {
    pub fn dim(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, row: usize) -> (&'a [u32], &'a [f64]) {
        let range = self.starts[row].get()..self.starts[row + 1].get();
        (&self.columns[range.clone()], &self.values[range])
    }

    /// `A`, if the matrix is `[0 I; A 0]`.
    pub fn acceleration(&self) -> Option<Self> {
        let half = self.dim() / 2;
        if self.dim() != 2 * half || self.starts[0].get() != 0 || self.starts[half].get() != half {
            return None;
        }
        let rows = (self.starts.iter().zip(self.columns))
            .zip(&self.values[..half])
            .zip(0_u32..);
        let is_identity = all(rows, |(((start, &col), &value), row)| {
            (start.get() == row as usize) & (col == half as u32 + row) & (value == 1.0)
        });
        let lower = &self.columns[half..self.starts[2 * half].get()];
        let is_second_order = is_identity && all(lower.iter(), |&col| col < half as u32);
        is_second_order.then_some(Self {
            starts: &self.starts[half..],
            ..*self
        })
    }
}

/// [`Iterator::all`] without the early exit, which would keep it from being vectorised.
#[inline(always)]
pub(super) fn all<T>(items: impl Iterator<Item = T>, test: impl Fn(T) -> bool) -> bool {
    crate::kernels::vectorized(
        #[inline(always)]
        || items.fold(true, |all, item| all & test(item)),
    )
}

/// Consecutive entries along a diagonal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch<'a> {
    pub len: usize,
    /// One value if they are all the same.
    pub values: &'a [f64],
}

impl Stretch<'_> {
    pub fn zeros(len: usize) -> Self {
        Self {
            len,
            values: &[0.0],
        }
    }

    #[inline]
    pub fn get(&self, i: usize) -> f64 {
        self.values[i.min(self.values.len() - 1)]
    }

    /// At most `len` entries, from entry `start` on.
    #[inline]
    pub fn cut(self, start: usize, len: usize) -> Self {
        let len = len.min(self.len - start);
        let values = if self.values.len() == 1 {
            self.values
        } else {
            &self.values[start..][..len]
        };
        Self { len, values }
    }
}
