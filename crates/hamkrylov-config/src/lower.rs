//! From the flat fields of a resolved config to one struct of plain values for each reader.

use crate::error::Fault;
use crate::ground_state::GroundState;
use crate::sampling::Field;
use crate::scope::{Count, Number};
use crate::values::{AxisConfig, Drive, Equation, Name, Numbers, Order, PotentialConfig};
use hamkrylov_core::{Method, Reorthogonalization};
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::{Derivatives, Problem};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// A type that a row of the table may have.
pub(crate) trait Lowered: Sized {
    /// The form in a config. A number, for one, may be written as a formula.
    type Written;

    fn from_written(written: &Self::Written) -> Self;

    /// The value of an absent field, unless that is an error.
    fn when_absent() -> Option<Self> {
        None
    }
}

pub(crate) type Written<T> = <T as Lowered>::Written;

pub(crate) fn lower<T: Lowered>(
    field: &'static str,
    written: Option<&T::Written>,
) -> Result<T, Fault> {
    written
        .map(T::from_written)
        .or_else(T::when_absent)
        .ok_or_else(|| Fault::new(field, "this field is missing, and has no default"))
}

macro_rules! written_as_themselves {
    ($($type:ty),+) => {$(
        impl Lowered for $type {
            type Written = Self;

            fn from_written(written: &Self) -> Self {
                written.to_owned()
            }
        }
    )+};
}

macro_rules! written_in_wrappers {
    ($($type:ty: $wrapper:ty),+) => {$(
        impl Lowered for $type {
            type Written = $wrapper;

            fn from_written(written: &$wrapper) -> Self {
                written.0
            }
        }
    )+};
}

written_as_themselves! {
    bool, String, PathBuf, Field, AxisConfig, PotentialConfig, Numbers, Drive, GroundState
}
written_in_wrappers! {
    f64: Number, usize: Count, Derivatives: Order, Problem: Name<Self>, Equation: Name<Self>,
    Scheme: Name<Self>, Method: Name<Self>, Reorthogonalization: Name<Self>
}

impl<T: Lowered> Lowered for Option<T> {
    type Written = T::Written;

    fn from_written(written: &T::Written) -> Self {
        Some(T::from_written(written))
    }

    fn when_absent() -> Option<Self> {
        Some(None)
    }
}

impl<T: Lowered> Lowered for Vec<T> {
    type Written = Vec<T::Written>;

    fn from_written(written: &Self::Written) -> Self {
        written.iter().map(T::from_written).collect()
    }
}

impl<T: Lowered> Lowered for BTreeMap<String, T> {
    type Written = BTreeMap<String, T::Written>;

    fn from_written(written: &Self::Written) -> Self {
        let lower_entry = |(name, value): (&String, _)| (name.clone(), T::from_written(value));
        written.iter().map(lower_entry).collect()
    }

    fn when_absent() -> Option<Self> {
        Some(Self::new())
    }
}

/// Defines each struct with the fields whose rows name one of its readers.
macro_rules! lowered_structs {
    ($([$($reader:ident)+] $field:tt)+) => {
        lowered_structs!(@select Stepping [] $($($reader $field)+)+);
        lowered_structs!(@select GridFields [] $($($reader $field)+)+);
        lowered_structs!(@select FieldsEquation [] $($($reader $field)+)+);
        lowered_structs!(@select LinearFields [] $($($reader $field)+)+);
        lowered_structs!(@select MechanicalFields [] $($($reader $field)+)+);
        lowered_structs!(@select QuantumFields [] $($($reader $field)+)+);
    };

    // The next field is kept if its reader belongs to the struct, and is skipped otherwise.
    (@select Stepping $kept:tt Any $($rest:tt)+) => { lowered_structs!(@keep Stepping $kept $($rest)+); };
    (@select GridFields $kept:tt Grid $($rest:tt)+) => { lowered_structs!(@keep GridFields $kept $($rest)+); };
    (@select GridFields $kept:tt Wave $($rest:tt)+) => { lowered_structs!(@keep GridFields $kept $($rest)+); };
    (@select GridFields $kept:tt Schrodinger $($rest:tt)+) => { lowered_structs!(@keep GridFields $kept $($rest)+); };
    (@select FieldsEquation $kept:tt Named $($rest:tt)+) => { lowered_structs!(@keep FieldsEquation $kept $($rest)+); };
    (@select LinearFields $kept:tt Linear $($rest:tt)+) => { lowered_structs!(@keep LinearFields $kept $($rest)+); };
    (@select MechanicalFields $kept:tt Mechanical $($rest:tt)+) => { lowered_structs!(@keep MechanicalFields $kept $($rest)+); };
    (@select QuantumFields $kept:tt Quantum $($rest:tt)+) => { lowered_structs!(@keep QuantumFields $kept $($rest)+); };
    (@select $struct:ident $kept:tt $reader:ident $skipped:tt $($rest:tt)*) => {
        lowered_structs!(@select $struct $kept $($rest)*);
    };
    (@keep $struct:ident [$($kept:tt)*] $field:tt $($rest:tt)*) => {
        lowered_structs!(@select $struct [$($kept)* $field] $($rest)*);
    };

    (@select $struct:ident [$({ $(#[$attribute:meta])? $name:ident: $type:ty })+]) => {
        pub(crate) struct $struct {
            $($(#[$attribute])? pub $name: $type,)+
        }

        impl $struct {
            pub fn lower(fields: &Fields) -> Result<Self, Fault> {
                let implied = Fields::implied();
                Ok(Self {
                    $($name: lower(stringify!($name), fields.$name.as_ref().or(implied.$name.as_ref()))?,)+
                })
            }
        }
    };
}
pub(crate) use lowered_structs;
