//! Systems: callbacks, or a model problem.

use crate::operator::User;
use crate::status::{
    Status, array, array_mut, bad_input, call_back, create, destroy, exclusive, guard, named, null,
    shared,
};
use crate::{Function, Jacobian, Sum};
use hamkrylov::pde::Problem;
use hamkrylov::{Operator, Reduction};
use hamkrylov_core::internal::{SharedOperator, WithLinear};
use std::ffi::{c_char, c_int, c_void};
use std::sync::Arc;

/// The energy is `T(p) + V(t, q)`, as the stepper `verlet` requires.
pub const SEPARABLE: c_int = 1;
/// The energy does not depend on the time, which saves some evaluations.
pub const AUTONOMOUS: c_int = 2;

/// A Hamiltonian system, whose state is `[q; p]`.
pub struct System {
    pub(crate) system: Arc<dyn hamkrylov::System>,
    /// Of a model problem.
    initial_state: Vec<f64>,
}

struct Callbacks {
    dim: usize,
    energy: Function,
    gradient: Function,
    jacobian: Jacobian,
    flags: c_int,
    user: User,
}

impl Callbacks {
    fn evaluate(&self, function: Function, t: f64, y: &[f64], out: &mut [f64]) {
        call_back(out, |out| {
            // SAFETY: the callback gets its own user pointer, and live arrays.
            function.map_or(0, |call| unsafe {
                call(self.user.pointer, t, y.len(), y.as_ptr(), out)
            })
        });
    }
}

impl hamkrylov::System for Callbacks {
    fn dim(&self) -> usize {
        self.dim
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let mut energy = [0.0];
        self.evaluate(self.energy, t, y, &mut energy);
        energy[0]
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.evaluate(self.gradient, t, y, out);
    }

    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        match self.jacobian {
            Some(_) => visit(&Linearized { system: self, t, y }),
            None => hamkrylov::difference_jacobian(self, t, y, scratch, visit),
        }
    }

    fn is_separable(&self) -> bool {
        self.flags & SEPARABLE != 0
    }

    fn is_autonomous(&self) -> bool {
        self.flags & AUTONOMOUS != 0
    }

    fn reduction(&self) -> &dyn Reduction {
        &self.user
    }
}

struct Linearized<'a> {
    system: &'a Callbacks,
    t: f64,
    y: &'a [f64],
}

impl Operator for Linearized<'_> {
    fn dim(&self) -> usize {
        self.y.len()
    }

    fn apply(&self, v: &[f64], out: &mut [f64]) {
        let Self {
            system: Callbacks { jacobian, user, .. },
            t,
            y,
        } = *self;
        call_back(out, |out| {
            // SAFETY: the callback gets its own user pointer, and live arrays.
            jacobian.map_or(0, |call| unsafe {
                call(user.pointer, t, y.len(), y.as_ptr(), v.as_ptr(), out)
            })
        });
    }

    fn reduction(&self) -> &dyn Reduction {
        &self.system.user
    }
}

/// Makes a system with a state of `n` entries. A null `jacobian` means finite differences. `sum`
/// is null unless ranks share the state; then `energy` is the global one. `flags` is 0 or a sum of
/// `HAMKRYLOV_SEPARABLE` and `HAMKRYLOV_AUTONOMOUS`. All callbacks get `user`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_from_callbacks(
    n: usize,
    energy: Function,
    gradient: Function,
    jacobian: Jacobian,
    sum: Sum,
    flags: c_int,
    user: *mut c_void,
    out: *mut *mut System,
) -> Status {
    let make = || {
        energy
            .and(gradient)
            .ok_or_else(|| null("the energy or the gradient"))?;
        if flags & !(SEPARABLE | AUTONOMOUS) != 0 {
            return Err(bad_input(format!("the flags {flags} are unknown")));
        }
        let system = Arc::new(Callbacks {
            dim: n,
            energy,
            gradient,
            jacobian,
            flags,
            user: User { pointer: user, sum },
        });
        Ok(System {
            system,
            initial_state: Vec::new(),
        })
    };
    // SAFETY: `out` is null or valid.
    unsafe { create(out, make) }
}

/// Makes a model problem by its name, such as `"sine-gordon"`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_from_problem(
    name: *const c_char,
    out: *mut *mut System,
) -> Status {
    // SAFETY: both pointers are null or valid.
    unsafe {
        create(out, || {
            let (system, initial_state) = named::<Problem>(name)?.build()?;
            let system: Box<dyn hamkrylov::System> = system;
            Ok(System {
                system: system.into(),
                initial_state,
            })
        })
    }
}

/// Names the stiff linear part `L` of the system's `y' = Ly + g`: a Hamiltonian matrix on all of
/// `[q; p]`. The gradient stays that of the whole energy. The system shares `linear`, which may be freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_set_linear(
    system: *mut System,
    linear: *const crate::operator::Operator,
) -> Status {
    // SAFETY: both pointers are null or valid.
    guard(|| unsafe {
        let system = exclusive(system, "the system")?;
        let linear = shared(linear, "the linear part")?;
        if !system.initial_state.is_empty() {
            return Err(bad_input("a model problem has its own linear part"));
        }
        let linear = SharedOperator(linear.0.clone());
        system.system = Arc::new(WithLinear::new(system.system.clone(), linear)?);
        Ok(())
    })
}

/// Frees a system. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_free(system: *mut System) {
    // SAFETY: the handle is null or live.
    unsafe { destroy(system) }
}

/// The length of the state; 0 for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_dim(system: *const System) -> usize {
    // SAFETY: the handle is null or live.
    unsafe { system.as_ref() }.map_or(0, |system| system.system.dim())
}

/// Copies a model problem's initial state to `y`, of `n` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_initial_state(
    system: *const System,
    n: usize,
    y: *mut f64,
) -> Status {
    // SAFETY: both pointers are null or valid.
    guard(|| unsafe {
        let state = &shared(system, "the system")?.initial_state;
        if state.len() != n {
            return Err(bad_input(format!(
                "the initial state has {} entries, not {n}",
                state.len()
            )));
        }
        array_mut(y, n, "y")?.copy_from_slice(state);
        Ok(())
    })
}

/// Computes the energy of `y`, of `n` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_energy(
    system: *const System,
    t: f64,
    n: usize,
    y: *const f64,
    energy: *mut f64,
) -> Status {
    // SAFETY: all pointers are null or valid.
    guard(|| unsafe {
        let system = &shared(system, "the system")?.system;
        if system.dim() != n {
            return Err(bad_input(format!(
                "the state has length {n}, but {} is needed",
                system.dim()
            )));
        }
        *exclusive(energy, "the place for the energy")? = system.energy(t, array(y, n, "y")?);
        Ok(())
    })
}

/// Fails with `HAMKRYLOV_STATUS_BAD_INPUT` if energy, gradient and Jacobian disagree near `(t, y)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hamkrylov_system_check(
    system: *const System,
    t: f64,
    n: usize,
    y: *const f64,
) -> Status {
    guard(|| {
        // SAFETY: both pointers are null or valid.
        let (system, y) = unsafe { (shared(system, "the system")?, array(y, n, "y")?) };
        let report = hamkrylov::check_system(&*system.system, t, y)?;
        if report.is_consistent() {
            Ok(())
        } else {
            Err(bad_input(report.to_string()))
        }
    })
}
