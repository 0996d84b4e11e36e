//! The six model problems.
//!
//! Equations and grids are those of Benner, Faßbender and Senn. The sine-Gordon initial state,
//! the Klein-Gordon velocities, and most steps and end times are this project's choices.

use crate::terms::kernel::Variable;
use crate::{Axis, Boundary, Equation, Grid, Potential};
use hamkrylov_core::internal::mix;
use hamkrylov_core::{Error, Operator, System, named_enum};
use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

named_enum! {
    /// A preset of the wave or the Schrödinger family.
    pub enum Problem as "problem" {
        /// A loaded string with fixed ends.
        LinearWave = "linear-wave",
        /// A ring of pendulums, kicked over the top.
        SineGordon = "sine-gordon",
        /// A mildly nonlinear Klein-Gordon equation.
        KleinGordon1 = "klein-gordon-1",
        /// A strongly nonlinear Klein-Gordon equation.
        KleinGordon2 = "klein-gordon-2",
        /// A condensate in a standing light wave.
        Schrodinger1 = "schrodinger-1",
        /// A travelling soliton.
        Schrodinger2 = "schrodinger-2",
    }
}

/// The table behind a preset.
#[allow(missing_docs)]
pub struct Definition {
    pub axis: Axis,
    pub terms: Terms,
    /// The source of a wave, or the spatial potential of a Schrödinger equation.
    pub profile: Option<fn(f64) -> f64>,
    pub initial: fn(f64) -> [f64; 2],
    pub step: f64,
    pub t_end: f64,
}

/// The family and coefficients of a preset.
#[allow(missing_docs)]
pub enum Terms {
    SineWave,
    PolynomialWave(&'static [f64]),
    Schrodinger { alpha: f64, beta: f64 },
}

impl Definition {
    /// That of a preset.
    pub fn of(problem: Problem) -> Self {
        let ring = |points, lower, upper| Axis::new(points, lower, upper, Boundary::Periodic);
        match problem {
            Problem::LinearWave => Self {
                axis: Axis::new(400, 0.0, 2.0, Boundary::Dirichlet),
                terms: Terms::PolynomialWave(&[]),
                profile: Some(|x| (x * (x - 2.0)).powi(2) / 8.0),
                initial: |x| [1.0 / (1.0 + (PI * x).sin().powi(2)) - 1.0, 0.0],
                step: 0.025,
                t_end: 50.0,
            },
            Problem::SineGordon => Self {
                axis: ring(512, -5.0, 5.0).with_shift(1.0),
                terms: Terms::SineWave,
                profile: None,
                // The amplitude is that of 512 points on any grid, so that refinement converges.
                initial: |x| [PI, 512_f64.sqrt() * (0.01 + (TAU * (x + 5.0) / 10.0).sin())],
                step: 0.01,
                t_end: 100.0,
            },
            Problem::KleinGordon1 => Self {
                axis: ring(400, 0.0, 1.0).with_shift(1.0),
                terms: Terms::PolynomialWave(&[0.0, 0.0, 0.125, 0.0, 0.25]),
                profile: None,
                initial: |x| [1.0 + (TAU * x).cos(), 0.0],
                step: 0.01,
                t_end: 100.0,
            },
            Problem::KleinGordon2 => Self {
                axis: ring(512, 0.0, 1.28).with_shift(1.0),
                terms: Terms::PolynomialWave(&[0.0, 0.0, 0.5, 0.0, 0.25]),
                profile: None,
                initial: |x| [20.0 * (1.0 + (TAU * x / 1.28).cos()), 0.0],
                step: 0.002,
                t_end: 10.0,
            },
            Problem::Schrodinger1 => Self {
                axis: ring(500, -4.0 * PI, 4.0 * PI),
                terms: Terms::Schrodinger {
                    alpha: -0.5,
                    beta: 1.0,
                },
                profile: Some(|x| -x.sin().powi(2)),
                initial: |x| [x.cos(), SQRT_2 * x.sin()],
                step: 0.01,
                t_end: 100.0,
            },
            Problem::Schrodinger2 => Self {
                axis: ring(512, -10.0, 10.0),
                terms: Terms::Schrodinger {
                    alpha: 1.0,
                    beta: 2.0,
                },
                profile: None,
                initial: |x| {
                    let (sin, cos) = (2.0 * x + 1.0 + FRAC_PI_2).sin_cos();
                    [cos, -sin].map(|part| 2.0 * part / (2.0 * x).cosh())
                },
                step: 0.001,
                t_end: 5.0,
            },
        }
    }
}

impl Problem {
    /// The axis of the default grid.
    pub fn axis(self) -> Axis {
        Definition::of(self).axis
    }

    /// The default time step.
    pub fn step(self) -> f64 {
        Definition::of(self).step
    }

    /// The default end time.
    pub fn t_end(self) -> f64 {
        Definition::of(self).t_end
    }

    /// The system and its initial state on the default grid.
    pub fn build(self) -> Result<(Box<dyn System + Send + Sync>, Vec<f64>), Error> {
        self.build_on(Grid::new(&[self.axis()])?)
    }

    /// The same on any grid, or a slab of one, which counts as a [lattice](Grid::with_lattice).
    /// The data vary along `x` only.
    pub fn build_on(self, grid: Grid) -> Result<(Box<dyn System + Send + Sync>, Vec<f64>), Error> {
        let state = self.initial_state(&grid);
        let equation = self.equation(grid.with_lattice(true));
        Ok((Box::new(equation.build()?), state))
    }

    /// The matrix that the paper prints for this problem, as a stencil.
    ///
    /// It is the Jacobian at the initial state, except for `schrodinger-2`: there the paper
    /// reverses the Laplacian and doubles the diagonal blocks.
    pub fn paper_matrix(self) -> Result<Box<dyn Operator + Send + Sync>, Error> {
        let grid = Grid::new(&[self.axis()])?;
        let state = self.initial_state(&grid);
        let mut jacobian = self.equation(grid).build()?.jacobian_stencil(&state)?;
        let coefficients = &mut jacobian.coefficients;
        if let (Self::Schrodinger2, Some([_, coupling])) = (self, &mut coefficients.nonlinear) {
            coefficients.scale = -coefficients.scale;
            mix(coupling.to_mut(), 2.0, []);
        }
        Ok(Box::new(jacobian))
    }

    fn initial_state(self, grid: &Grid) -> Vec<f64> {
        let initial = Definition::of(self).initial;
        grid.sample_state(|[x, _, _]| initial(x))
    }

    fn equation(self, grid: Grid) -> Equation {
        let Definition { terms, profile, .. } = Definition::of(self);
        let profile = profile.map(|profile| grid.sample(|[x, _, _]| profile(x)));
        let potential = match terms {
            Terms::SineWave => Potential::sine(1.0),
            Terms::PolynomialWave(coefficients) => Potential::polynomial(coefficients),
            Terms::Schrodinger { alpha, beta } => {
                let cubic = Equation::schrodinger(grid, alpha)
                    .with_potential(|at| 0.25 * beta * at.rho(0).powi(2));
                let with_profile =
                    |equation: Equation, w| equation.with_spatial_potential(|at| at.sampled(w));
                return profile.as_deref().into_iter().fold(cubic, with_profile);
            }
        };
        let wave = Equation::wave(grid).with_built_in(&potential, Variable::Q);
        let with_profile = |equation: Equation, s| equation.with_source(|at| at.sampled(s));
        profile.as_deref().into_iter().fold(wave, with_profile)
    }
}
