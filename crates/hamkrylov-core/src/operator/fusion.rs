//! How an operator lets Lanczos work on its rows as they are computed.

/// Which rows an operator can hand over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fusion {
    /// None: it only has `apply`.
    None,
    /// Those of `Hx`, through [`apply_measured`](super::OperatorDetails::apply_measured).
    Product,
    /// `H = [0 I; A 0]`, so that `H²x = [Aq; Ap]`: those, through
    /// [`with_rows`](super::OperatorDetails::with_rows).
    Square {
        /// Given if `A` is banded and cheaper to apply twice than a vector is to store. A row
        /// at least so far from both ends reads no entry further than this from its own.
        bandwidth: Option<usize>,
    },
}
