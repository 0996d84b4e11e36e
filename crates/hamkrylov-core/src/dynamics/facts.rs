//! What a problem says of itself, as plain data.

use std::sync::atomic::{AtomicU64, Ordering};

/// The defaults claim nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts<'a> {
    /// Given by a problem that never changes. A stepper may then keep what it derives from it.
    pub identity: Option<Identity>,
    /// Whether the state is `[q; p]`, made of pairs of conjugate variables.
    pub is_canonical: bool,
    /// Whether `q` and `p` may have different units, so that norms must weigh each by its size.
    pub has_mixed_units: bool,
    /// Unless it is empty: the lengths of the consecutive fields of the state, each in units of its own.
    pub field_lengths: &'a [usize],
    /// Whether the rate ignores the time.
    pub is_autonomous: bool,
    /// Whether the remainder `g` of `f = Ly + g` ignores `y`, so that `L` is the Jacobian.
    pub is_linear: bool,
    /// Whether that remainder ignores the time as well, in a system that is damped and therefore
    /// does not call itself autonomous.
    pub has_constant_remainder: bool,
    /// Whether a force may act on the state zero, so that a solution can start from it or pass it.
    pub has_source: bool,
    /// Whether the state holds modes far too fast for any step, so that errors show no order.
    pub has_unresolved_modes: bool,
    /// How the energy changes.
    pub energy_law: EnergyLaw,
    /// The times, rising, at which the rate has a corner or a jump. Steps land on them.
    pub breakpoints: &'a [f64],
}

impl Facts<'_> {
    /// Whether `f = Ly + c`, with a constant `L` and a constant `c`.
    pub fn is_affine(&self) -> bool {
        self.is_linear && (self.is_autonomous || self.has_constant_remainder)
    }
}

/// How the energy of a solution changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EnergyLaw {
    /// It is constant while it does not depend on the time. No balance is kept.
    #[default]
    Conservative,
    /// It is known to depend on the time.
    Driven,
    /// It may also be lost, so the rate is not Hamiltonian.
    Dissipative,
}

impl EnergyLaw {
    /// The law of a system with these properties.
    pub fn of(is_driven: bool, is_damped: bool) -> Self {
        match (is_driven, is_damped) {
            (_, true) => Self::Dissipative,
            (true, false) => Self::Driven,
            (false, false) => Self::Conservative,
        }
    }
}

/// Tells one problem from all others, since a stepper may meet another at any step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity(u64);

impl Identity {
    /// One that nothing else has.
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}
