//! The memory of one basis and its small problem.

use crate::basis::{Processes, Store};
use crate::small::{Small, reserve};

/// A workspace of up to this many doubles is allocated whole by the first call. A larger one
/// grows a vector at a time, so that it holds no more than the dimension reached.
const EAGER_DOUBLES: usize = 1 << 24;
/// The order of `φ`, and the number of results, that steppers reach.
pub(super) const USUAL_ORDER: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Workspace {
    pub store: Store,
    pub processes: Processes,
    pub small: Small,
    /// The coordinates of one result.
    pub coordinates: Vec<f64>,
    /// Whether the frame holds only the first pair of a Lanczos subspace.
    pub is_implicit: bool,
    /// The most columns that a basis can have.
    pub columns: usize,
}

impl Workspace {
    /// Makes room for bases of so many columns. True if it has allocated them all.
    pub fn prepare(&mut self, len: usize, columns: usize) -> bool {
        let is_eager = len.saturating_mul(2 * columns + 12) <= EAGER_DOUBLES;
        let eager = |count: usize| if is_eager { count } else { 0 };
        self.store.krylov.prepare(len, eager(columns + 4));
        self.store.frame.prepare(len, eager(columns + 2));
        self.store.scratch.prepare(len, eager(4));
        if std::mem::replace(&mut self.columns, columns) != columns {
            reserve(&mut self.coordinates, columns + 2);
            self.store.reserve(columns + 2);
            self.processes.reserve(columns + 2);
            self.small.reserve(columns + 2, USUAL_ORDER);
        }
        is_eager
    }
}
