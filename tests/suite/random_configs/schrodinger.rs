//! `iu' = αΔu + Wu + 2(∂V/∂ρ)u - ΩL_z·u - iγu`

use super::case::{Description, Equation, Problem, Scenario};
use super::dice::Dice;
use super::fields::{CONFLICT_SHARE, Fields, draw_dispersion};
use super::grid::{Boundary, Grid};
use super::matrix::{Hermitian, dot};
use super::potential::Variable;
use super::terms::MAX_FREQUENCY;

const DEFAULT_ALPHA: f64 = -0.5;
/// An estimate of how fast the local terms turn the phase.
const LOCAL_RATE: f64 = 3.0;

struct Schrodinger {
    fields: Fields,
    /// `αΔ - ΩL_z`, or the dispersion.
    linear: Hermitian,
}

fn draw_linear_part(
    dice: &mut Dice,
    scenario: Scenario,
    grid: &mut Grid,
    description: &mut Description,
) -> Hermitian {
    if dice.chance(0.2) {
        if dice.chance(CONFLICT_SHARE) {
            let name = dice.pick(&["alpha", "rotation"]);
            description.set(name, 0.3);
            description.conflicts.push(name);
        }
        return draw_dispersion(dice, grid, Variable::Density, description);
    }
    let alpha = dice.pick(&[DEFAULT_ALPHA, DEFAULT_ALPHA, -0.2, 1.0]);
    if alpha != DEFAULT_ALPHA {
        description.set("alpha", alpha);
    }
    let kinetic = Hermitian::from_real(grid.negative_laplacian().scaled(-alpha));
    let plane = grid.axes.get(..2);
    let can_rotate =
        plane.is_some_and(|axes| axes.iter().all(|axis| axis.boundary == Boundary::Periodic));
    if !dice.chance(if can_rotate {
        0.6
    } else {
        CONFLICT_SHARE / 4.0
    }) {
        return kinetic;
    }
    let rotation = scenario.strength * dice.pick(&[0.3, -0.7]);
    description.set("rotation", rotation);
    if !can_rotate {
        description.conflicts.push("rotation");
        return kinetic;
    }
    kinetic.plus(-rotation, &grid.angular_momentum())
}

pub fn draw(dice: &mut Dice, scenario: Scenario, description: &mut Description) -> Problem {
    description.set_quoted("equation", "schrodinger");
    let mut grid = Grid::draw(dice);
    let linear = draw_linear_part(dice, scenario, &mut grid, description);
    let fields = Fields::draw(dice, scenario, grid, Variable::Density, description);
    let shift = fields.potential.linear;
    description.fastest_rate = linear.norm() + shift.abs() + LOCAL_RATE + MAX_FREQUENCY;
    description.linear_frequency = (linear.real[(0, 0)] + shift).abs();
    Problem {
        start: fields.draw_start(dice, scenario, description),
        equation: Box::new(Schrodinger { fields, linear }),
    }
}

impl Schrodinger {
    fn densities(&self, [q, p]: [&[f64]; 2], point: usize) -> impl Iterator<Item = f64> {
        let parts = self
            .fields
            .at_point(q, point)
            .zip(self.fields.at_point(p, point));
        parts.map(|(q, p)| q * q + p * p)
    }
}

impl Equation for Schrodinger {
    fn add_rate(&self, t: f64, [q, p]: [&[f64]; 2], [dq, dp]: [&mut [f64]; 2]) {
        let (fields, len) = (&self.fields, self.fields.grid.len());
        for component in 0..fields.components {
            let own = component * len..(component + 1) * len;
            let rate = [&mut dq[own.clone()], &mut dp[own.clone()]];
            self.linear.add_rate(1.0, [&q[own.clone()], &p[own]], rate);
        }
        let mut densities = Vec::new();
        for (point, &x) in fields.x.iter().enumerate() {
            densities.clear();
            densities.extend(self.densities([q, p], point));
            let (w, damping) = (
                fields.spatial_potential.at(t, point),
                fields.damping.at(t, point),
            );
            for component in 0..fields.components {
                let frequency = w + 2.0 * fields.potential.slope(t, x, &densities, component);
                let i = component * len + point;
                dq[i] += frequency * p[i] - damping * q[i];
                dp[i] -= frequency * q[i] + damping * p[i];
            }
        }
    }

    fn energy(&self, t: f64, [q, p]: [&[f64]; 2]) -> Option<f64> {
        let (fields, len) = (&self.fields, self.fields.grid.len());
        let components = q.chunks(len).zip(p.chunks(len));
        let mut sum: f64 = components
            .map(|(q, p)| self.linear.expectation(q, p) / 2.0)
            .sum();
        for (point, &x) in fields.x.iter().enumerate() {
            let densities = Vec::from_iter(self.densities([q, p], point));
            sum += fields.potential.value(t, x, &densities)
                + fields.spatial_potential.at(t, point) * densities.iter().sum::<f64>() / 2.0;
        }
        Some(fields.grid.cell_volume() * sum)
    }

    fn columns(&self, t: f64, [q, p]: [&[f64]; 2]) -> Vec<(String, f64)> {
        let (fields, len) = (&self.fields, self.fields.grid.len());
        let mut columns = fields.columns(t, [q, p]);
        for (component, (q, p)) in q.chunks(len).zip(p.chunks(len)).enumerate() {
            let mass = fields.grid.cell_volume() * (dot(q, q) + dot(p, p));
            columns.push((fields.numbered("mass", component), mass));
        }
        columns
    }
}
