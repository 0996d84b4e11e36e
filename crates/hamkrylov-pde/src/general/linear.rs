//! The linear part: a symmetric `C` on each component, with `p' = Cq` or `u' = iCu`.

use crate::flows::swirl;
use crate::rows::Coefficients;
use crate::stencil::{Family, Stencil};
use crate::transform::Transform;
use crate::{Derivatives, Grid};
use hamkrylov_core::internal::{Column, OperatorDetails, dot, halves, halves_mut, map_blocks, mix};
use hamkrylov_core::{Operator, Reduction, Structure};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A function of a wave vector.
pub(super) type Symbol = Arc<dyn Fn([f64; 3]) -> f64 + Send + Sync>;

pub(super) enum Kind {
    /// The stencil's.
    Laplacian,
    /// The stencil's, plus this multiple of `L_z`.
    Rotating(f64),
    /// `∇·(a∇q) = (Δ(aq) + aΔq - qΔa)/2`, with `a` and `Δa`. On three points that takes the mean of
    /// `a` between neighbours.
    Medium([Vec<f64>; 2]),
    /// Minus this.
    Dispersion(Symbol),
}

pub(super) struct Linear {
    pub stencil: Stencil<'static>,
    pub family: Family,
    pub components: usize,
    pub kind: Kind,
    workspace: Mutex<Workspace>,
    image: Mutex<Column>,
}

#[derive(Default)]
struct Workspace {
    transform: Option<Transform>,
    /// Its factors: of all modes, and of a rotation along `x` and along `y`.
    filter: Option<Column>,
    swirls: Option<[Column; 2]>,
    spares: [Column; 2],
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Linear {
    pub fn new(grid: Grid, family: Family, components: usize, scale: f64, kind: Kind) -> Self {
        let stencil = Stencil::new(
            grid,
            family,
            Coefficients {
                scale,
                ..Coefficients::default()
            },
        );
        Self {
            stencil,
            family,
            components,
            kind,
            workspace: Mutex::default(),
            image: Mutex::default(),
        }
    }

    /// The kind with these squared speeds.
    pub fn medium(grid: &Grid, squares: Vec<f64>) -> Kind {
        let plain = Self::new(grid.clone(), Family::Wave, 1, 1.0, Kind::Laplacian);
        let [mut bent, mut walls] = [(); 2].map(|()| vec![0.0; squares.len()]);
        plain.laplace(&squares, &mut bent);
        // The speed does not vanish at a Dirichlet wall.
        plain.laplace(&vec![1.0; squares.len()], &mut walls);
        bent.iter_mut()
            .zip(squares.iter().zip(walls))
            .for_each(|(bent, (a, wall))| *bent -= a * wall);
        Kind::Medium([squares, bent])
    }

    pub fn grid(&self) -> &Grid {
        &self.stencil.grid
    }

    /// The stencil, if that is all of it.
    pub fn as_stencil(&self) -> Option<&Stencil<'static>> {
        (self.components == 1 && matches!(self.kind, Kind::Laplacian) && !self.is_filtered())
            .then_some(&self.stencil)
    }

    /// Whether a transform applies it. A wave's spectral Laplacian goes through its differences, which
    /// a large mean does not disturb.
    fn is_filtered(&self) -> bool {
        matches!(self.kind, Kind::Dispersion(_))
            || self.family == Family::Schrodinger
                && self.grid().derivatives() == Derivatives::Spectral
    }

    pub fn fastest_operator(&self) -> &dyn Operator {
        self.as_stencil().map_or(self, |stencil| stencil)
    }

    /// The eigenvalue of `C` on a mode with these angles. It leaves out rotation, and takes a medium's greatest speed.
    pub fn rate(&self, angles: [f64; 3]) -> f64 {
        let (grid, scale) = (self.grid(), self.stencil.coefficients.scale);
        match &self.kind {
            Kind::Dispersion(symbol) => -symbol(grid.wave_vector(angles)),
            _ => scale * grid.symbol(angles),
        }
    }

    fn laplace(&self, x: &[f64], out: &mut [f64]) {
        for (x, out) in x
            .chunks(self.grid().len())
            .zip(out.chunks_mut(self.grid().len()))
        {
            self.grid().with_fields([x], |field| {
                map_blocks(x.len(), [out], |rows, [out]| {
                    self.stencil.write_lower(&field, rows, out);
                    []
                })
            });
        }
    }

    /// `out ← Cu`, by real and imaginary parts. A wave's second ones are empty.
    pub fn multiply(&self, u: [&[f64]; 2], mut out: [&mut [f64]; 2]) {
        let (
            grid,
            Workspace {
                transform,
                filter,
                swirls,
                spares,
            },
        ) = (self.grid(), &mut *lock(&self.workspace));
        let new = || {
            Transform::new(
                grid.axes(),
                self.family == Family::Schrodinger,
                self.components,
            )
        };
        if self.is_filtered() {
            let transform = transform.get_or_insert_with(new);
            let factors = filter.get_or_insert_with(|| {
                transform.symbol(|angles| transform.norm() * self.rate(angles))
            });
            transform.enter(u);
            transform.scale_modes(factors);
            transform.leave(out.each_mut().map(|part| &mut **part));
        } else {
            u.into_iter()
                .zip(&mut out)
                .for_each(|(part, out)| self.laplace(part, out));
        }
        let [first, second] = spares;
        match &self.kind {
            Kind::Laplacian | Kind::Dispersion(_) => {}
            Kind::Medium([squares, bent]) => {
                let (weighted, image) = (first.fit(grid.len()), second.fit(grid.len()));
                let unit = 0.5 / self.stencil.coefficients.scale;
                for (q, out) in u[0].chunks(grid.len()).zip(out[0].chunks_mut(grid.len())) {
                    weighted
                        .iter_mut()
                        .zip(squares.iter().zip(q))
                        .for_each(|(weighted, (a, q))| *weighted = a * q);
                    self.laplace(weighted, image);
                    for ((out, image), (q, (a, bent))) in out
                        .iter_mut()
                        .zip(&*image)
                        .zip(q.iter().zip(squares.iter().zip(bent)))
                    {
                        *out = unit * (image + a * *out) - 0.5 * q * bent;
                    }
                }
            }
            Kind::Rotating(rotation) => {
                let transform = transform.get_or_insert_with(new);
                let factors = swirls.get_or_insert_with(|| {
                    [0, 1]
                        .map(|axis| (axis, rotation * transform.norm_along(axis)))
                        .map(|(axis, rate)| swirl(grid, transform, axis, rate, |_| 0.0))
                });
                for (axis, factors) in factors.iter().enumerate() {
                    transform.filter_along(
                        axis,
                        u,
                        [first.fit(u[0].len()), second.fit(u[0].len())],
                        factors,
                    );
                    out.iter_mut()
                        .zip([&*first, &*second])
                        .for_each(|(out, part)| mix(out, 1.0, [(1.0, part)]));
                }
            }
        }
    }

    /// This rank's share of `-⟨u, Cu⟩`.
    pub fn quadratic_form(&self, u: [&[f64]; 2]) -> f64 {
        let grid = self.grid();
        if matches!(self.kind, Kind::Laplacian) && !self.is_filtered() {
            let of_field = |x: &[f64]| {
                grid.with_fields([x], |field| {
                    map_blocks(x.len(), [], |rows, []| [field.squared_gradient(rows)])
                })[0]
            };
            return self.stencil.coefficients.scale
                * u.iter()
                    .flat_map(|part| part.chunks(grid.len()))
                    .map(of_field)
                    .sum::<f64>();
        }
        self.with_image(u, |[re, im]| -dot(u[0], re) - dot(u[1], im))
    }

    /// Calls `visit` with `Cu`.
    pub fn with_image<R>(&self, u: [&[f64]; 2], visit: impl FnOnce([&[f64]; 2]) -> R) -> R {
        let mut image = lock(&self.image);
        let (re, im) = image.fit(u[0].len() + u[1].len()).split_at_mut(u[0].len());
        self.multiply(u, [re, im]);
        visit([re, im])
    }
}

impl Operator for Linear {
    fn dim(&self) -> usize {
        2 * self.components * self.grid().len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let ([q, p], [dq, dp]) = (halves(x), halves_mut(y));
        if self.family == Family::Wave {
            mix(dq, 0.0, [(1.0, p)]);
            return self.multiply([q, &[]], [dp, &mut []]);
        }
        self.multiply([q, p], [dp, dq]);
        mix(dq, -1.0, []);
    }

    fn structure(&self) -> Structure {
        if self.family == Family::Wave {
            Structure::Hamiltonian
        } else {
            Structure::Unitary
        }
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid().reduction()
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl OperatorDetails for Linear {
    fn is_stable(&self) -> bool {
        self.family == Family::Wave && !matches!(self.kind, Kind::Dispersion(_))
    }
}
