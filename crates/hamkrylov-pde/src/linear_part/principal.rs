//! The principal part of an equation: its derivatives, which act on each component alike.

use super::rows::Coefficients;
use super::{FieldKind, Stencil, Walls};
use crate::space::transform::Transform;
use crate::{Derivatives, Grid};
use hamkrylov_core::internal::{Column, dot, halves, mix};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A function of a wave vector.
pub(crate) type Symbol = Arc<dyn Fn([f64; 3]) -> f64 + Send + Sync>;

pub(crate) enum SpatialOperator {
    /// A multiple of `Δ`.
    Laplacian,
    /// The same, plus this multiple of `L_z`.
    Rotating(f64),
    /// `∇·(a∇q) = (Δ(aq) + aΔq - qΔa)/2`, with `a` and `Δa`. On three points that takes the mean of
    /// `a` between neighbours.
    Medium([Vec<f64>; 2]),
    /// Minus this symbol.
    Dispersion(Symbol),
}

impl SpatialOperator {
    /// The medium with these squared speeds.
    pub fn medium(grid: &Grid, squares: Vec<f64>) -> Self {
        let laplacian = laplacian(grid, FieldKind::Real, 1.0);
        let [mut curvature, mut walls] = [(); 2].map(|()| vec![0.0; squares.len()]);
        laplacian.multiply(&squares, &mut curvature);
        // The speed does not vanish at a Dirichlet wall.
        laplacian.multiply(&vec![1.0; squares.len()], &mut walls);
        for (curvature, (a, wall)) in curvature.iter_mut().zip(squares.iter().zip(walls)) {
            *curvature -= a * wall;
        }
        Self::Medium([squares, curvature])
    }
}

fn laplacian(grid: &Grid, kind: FieldKind, scale: f64) -> Stencil<'static> {
    let coefficients = Coefficients {
        scale,
        ..Coefficients::default()
    };
    Stencil::new(grid.clone(), kind, coefficients)
}

pub(crate) struct Principal {
    pub kind: FieldKind,
    pub components: usize,
    pub operator: SpatialOperator,
    /// With its factor, which in a medium is the greatest squared speed.
    pub laplacian: Stencil<'static>,
    pub walls: Walls,
    workspace: Mutex<Workspace>,
    image: Mutex<Column>,
    lowered: Mutex<Column>,
}

#[derive(Default)]
struct Workspace {
    transform: Option<Transform>,
    /// The factor of each mode.
    filter: Option<Column>,
    /// Those of a rotation's parts along `x` and along `y`.
    rotation_filters: Option<[Column; 2]>,
    spares: [Column; 2],
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Principal {
    /// `scale` is the factor of the Laplacian.
    pub fn new(
        grid: &Grid,
        (kind, components): (FieldKind, usize),
        (operator, scale): (SpatialOperator, f64),
        walls: Walls,
    ) -> Arc<Self> {
        Arc::new(Self {
            kind,
            components,
            operator,
            laplacian: laplacian(grid, kind, scale),
            walls,
            workspace: Mutex::default(),
            image: Mutex::default(),
            lowered: Mutex::default(),
        })
    }

    pub fn grid(&self) -> &Grid {
        &self.laplacian.grid
    }

    /// The factor of the Laplacian.
    pub fn scale(&self) -> f64 {
        self.laplacian.coefficients.scale
    }

    /// The factor of `L_z`.
    pub fn rotation(&self) -> f64 {
        match self.operator {
            SpatialOperator::Rotating(rotation) => rotation,
            _ => 0.0,
        }
    }

    /// Whether the Laplacian of a single field is all of it.
    pub fn is_stencil(&self) -> bool {
        self.components == 1 && self.is_plain_laplacian()
    }

    /// Whether it is a Laplacian or a medium, rather than any symbol.
    pub fn is_differences(&self) -> bool {
        !matches!(self.operator, SpatialOperator::Dispersion(_))
    }

    /// Whether transforms diagonalise it: all at once, or under rotation one axis at a time.
    pub fn has_transform(&self) -> bool {
        !self.grid().is_distributed() && !matches!(self.operator, SpatialOperator::Medium(_))
    }

    fn is_plain_laplacian(&self) -> bool {
        matches!(self.operator, SpatialOperator::Laplacian) && !self.is_filtered()
    }

    /// Whether a transform applies it. On Cartesian axes, a real field's spectral Laplacian goes
    /// through its differences instead, which a large mean does not disturb.
    fn is_filtered(&self) -> bool {
        let is_spectral = self.grid().derivatives() == Derivatives::Spectral;
        !self.is_differences()
            || self.grid().is_radial()
            || self.kind == FieldKind::Complex && is_spectral
    }

    /// A new transform of all components.
    pub fn transform(&self) -> Transform {
        let is_complex = self.kind == FieldKind::Complex;
        Transform::new(self.grid().axes(), is_complex, self.components)
    }

    /// Its eigenvalue on a mode with these angles. It leaves out rotation, and takes a medium's
    /// greatest speed.
    pub fn symbol(&self, angles: [f64; 3]) -> f64 {
        match &self.operator {
            SpatialOperator::Dispersion(symbol) => -symbol(self.grid().wave_vector(angles)),
            _ => self.scale() * self.grid().symbol(angles),
        }
    }

    /// `out ← Cu`, by real and imaginary parts. Those of real fields are empty.
    pub fn multiply(&self, u: [&[f64]; 2], mut out: [&mut [f64]; 2]) {
        let (points, workspace) = (self.grid().len(), &mut *lock(&self.workspace));
        if self.is_filtered() {
            let transform = workspace.transform.get_or_insert_with(|| self.transform());
            let factors = workspace.filter.get_or_insert_with(|| {
                transform.symbol(|angles| transform.norm() * self.symbol(angles))
            });
            transform.enter(u);
            transform.scale_modes(factors);
            transform.leave(out.each_mut().map(|part| &mut **part));
        } else {
            for (part, out) in u.into_iter().zip(&mut out) {
                let fields = part.chunks(points).zip(out.chunks_mut(points));
                fields.for_each(|(x, out)| self.laplacian.multiply(x, out));
            }
        }
        match &self.operator {
            SpatialOperator::Laplacian | SpatialOperator::Dispersion(_) => {}
            SpatialOperator::Medium(medium) => {
                self.weigh_by_medium(medium, workspace, u[0], out[0])
            }
            SpatialOperator::Rotating(_) => self.add_rotation(workspace, u, out),
        }
    }

    /// Turns the scaled Laplacian of `q` in `out` into the medium's force.
    fn weigh_by_medium(
        &self,
        [squares, curvature]: &[Vec<f64>; 2],
        workspace: &mut Workspace,
        q: &[f64],
        out: &mut [f64],
    ) {
        let (points, factor) = (squares.len(), 0.5 / self.scale());
        let [weighted, image] = workspace.spares.each_mut().map(|spare| spare.fit(points));
        for (q, out) in q.chunks(points).zip(out.chunks_mut(points)) {
            (0..points).for_each(|i| weighted[i] = squares[i] * q[i]);
            self.laplacian.multiply(weighted, image);
            for i in 0..points {
                out[i] = factor * (image[i] + squares[i] * out[i]) - 0.5 * q[i] * curvature[i];
            }
        }
    }

    fn add_rotation(&self, workspace: &mut Workspace, u: [&[f64]; 2], mut out: [&mut [f64]; 2]) {
        let transform = workspace.transform.get_or_insert_with(|| self.transform());
        let filters = workspace.rotation_filters.get_or_insert_with(|| {
            [0, 1].map(|axis| {
                let rotation = self.rotation() * transform.norm_along(axis);
                angular_momentum_symbol(self.grid(), transform, (axis, rotation), |_| 0.0)
            })
        });
        for (axis, factors) in filters.iter().enumerate() {
            let image = workspace
                .spares
                .each_mut()
                .map(|spare| spare.fit(u[0].len()));
            transform.filter_along(axis, u, image, factors);
            for (out, part) in out.iter_mut().zip(&workspace.spares) {
                mix(out, 1.0, [(1.0, part)]);
            }
        }
    }

    /// The constant force of the walls on all components. It is empty if it is zero.
    pub fn force_of_walls(&self) -> Vec<f64> {
        let lift = self.walls.lift.repeat(self.components);
        if lift.is_empty() {
            return self.walls.force.repeat(self.components);
        }
        let mut force = lift.clone();
        self.multiply([&lift, &[]], [&mut force, &mut []]);
        mix(&mut force, -1.0, []);
        force
    }

    /// This rank's share of its energy, with the kinetic energy of real fields.
    pub fn energy(&self, y: &[f64]) -> f64 {
        let [q, p] = halves(y);
        if self.kind == FieldKind::Complex {
            return 0.5 * self.quadratic_form([q, p]);
        }
        let Walls { force, energy, .. } = &self.walls;
        let at_walls = |q: &[f64]| energy - dot(force, &q[..force.len()]);
        let at_walls: f64 = q.chunks(self.grid().len()).map(at_walls).sum();
        let strain = self.with_homogeneous(q, |q| self.quadratic_form([q, &[]]));
        0.5 * (self.grid().weights.dot(p, p) + strain) + at_walls
    }

    /// Calls `visit` with `q` less the lift, which vanishes at the walls.
    fn with_homogeneous<R>(&self, q: &[f64], visit: impl FnOnce(&[f64]) -> R) -> R {
        let lift = &self.walls.lift;
        if lift.is_empty() {
            return visit(q);
        }
        let mut lowered = lock(&self.lowered);
        let fields = lowered.fit(q.len()).chunks_mut(lift.len());
        for (lowered, q) in fields.zip(q.chunks(lift.len())) {
            mix(lowered, 0.0, [(1.0, q), (-1.0, lift)]);
        }
        visit(&lowered)
    }

    /// This rank's share of `-⟨u, Cu⟩`.
    pub fn quadratic_form(&self, u: [&[f64]; 2]) -> f64 {
        let grid = self.grid();
        if self.is_plain_laplacian() {
            let fields = u.iter().flat_map(|part| part.chunks(grid.len()));
            return self.scale() * fields.map(|x| grid.squared_gradient(x)).sum::<f64>();
        }
        let mut image = lock(&self.image);
        let (re, im) = image.fit(u[0].len() + u[1].len()).split_at_mut(u[0].len());
        self.multiply(u, [re, im]);
        -grid.weights.dot(u[0], re) - grid.weights.dot(u[1], im)
    }
}

/// The symbol along `x` or `y` of that axis's share of `rotation·L_z`, plus a function of the angle.
pub(crate) fn angular_momentum_symbol(
    grid: &Grid,
    transform: &mut Transform,
    (axis, rotation): (usize, f64),
    rest: impl Fn(f64) -> f64 + Sync,
) -> Column {
    let weight = [-rotation, rotation][axis] / grid.axes()[axis].spacing();
    let across = grid.sample(|place| place[1 - axis]);
    transform.symbol_along(axis, &across, |angle, across| {
        weight * across * angle + rest(angle)
    })
}
