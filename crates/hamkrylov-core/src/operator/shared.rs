//! An operator with several owners.

use super::{Operator, OperatorDetails, Structure};
use crate::{Error, Reduction};
use std::sync::Arc;

/// Lets a system keep an operator to which the caller of a binding also holds a handle.
pub struct SharedOperator<T: ?Sized>(pub Arc<T>);

impl<T: Operator + ?Sized> Operator for SharedOperator<T> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply(x, y);
    }

    fn cols(&self) -> usize {
        self.0.cols()
    }

    fn structure(&self) -> Structure {
        self.0.structure()
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        self.0.solve(x)
    }

    fn reduction(&self) -> &dyn Reduction {
        self.0.reduction()
    }

    fn details(&self) -> &dyn OperatorDetails {
        self.0.details()
    }
}
