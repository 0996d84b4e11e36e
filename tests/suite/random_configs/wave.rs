//! `q'' + γq' = ∇·(c²∇q) - ∂V/∂q - Wq + s`

use super::case::{Description, Equation, Problem, Scenario};
use super::dice::Dice;
use super::fields::{CONFLICT_SHARE, Fields, draw_dispersion, optional};
use super::grid::{Boundary, Derivatives, Grid};
use super::matrix::{Matrix, add_scaled, dot};
use super::potential::Variable;
use super::terms::{MAX_FREQUENCY, Profile};

/// The energy `qᵀ·stiffness·q/2 - wall_force·q + constant` of one component's gradient, over the
/// cell volume.
struct Elasticity {
    stiffness: Matrix,
    wall_force: Vec<f64>,
    constant: f64,
}

impl Elasticity {
    fn without_walls(stiffness: Matrix) -> Self {
        Self {
            wall_force: vec![0.0; stiffness.size()],
            stiffness,
            constant: 0.0,
        }
    }

    /// Three-point derivatives: a spring joins each pair of neighbours, and each wall to its
    /// neighbour. The latter has that point's speed.
    fn of_springs(grid: &Grid, speeds: &[f64]) -> Self {
        let mut this = Self::without_walls(Matrix::from_fn(grid.len(), |_, _| 0.0));
        for point in 0..grid.len() {
            for (axis, along) in grid.axes.iter().enumerate() {
                let spring = |point: usize| (speeds[point] / along.spacing).powi(2);
                let index = grid.index(point, axis);
                if index + 1 < along.points || along.boundary == Boundary::Periodic {
                    let next = grid.moved(point, axis, (index + 1) % along.points);
                    let mean = (spring(point) + spring(next)) / 2.0;
                    for (i, j) in [(point, next), (next, point)] {
                        this.stiffness[(i, i)] += mean;
                        this.stiffness[(i, j)] -= mean;
                    }
                }
                let values = along.values.unwrap_or_default();
                for (end, value) in [0, along.points - 1].into_iter().zip(values) {
                    if along.boundary == Boundary::Dirichlet && index == end {
                        this.stiffness[(point, point)] += spring(point);
                        this.wall_force[point] += spring(point) * value;
                        this.constant += spring(point) * value * value / 2.0;
                    }
                }
            }
        }
        this
    }

    /// Higher orders: the Laplacian acts on the difference from the straight line between the walls.
    fn of_laplacian(grid: &Grid, speed: f64) -> Self {
        let mut this = Self::without_walls(grid.negative_laplacian().scaled(speed * speed));
        let mut axes = grid.axes.iter().enumerate();
        if let Some((axis, along)) = axes.find(|(_, along)| along.values.is_some()) {
            let [lower, upper] = along.values.unwrap();
            let slope = (upper - lower) / along.length();
            let height = |point| lower + slope * along.offset(grid.index(point, axis));
            let line = Vec::from_iter((0..grid.len()).map(height));
            let cells: f64 = (grid.len() / along.points * (along.points + 1)) as f64;
            this.wall_force = this.stiffness.times(&line);
            this.constant = (dot(&line, &this.wall_force) + cells * (speed * slope).powi(2)) / 2.0;
        }
        this
    }

    fn draw(dice: &mut Dice, grid: &mut Grid, description: &mut Description) -> Self {
        if dice.chance(0.15) {
            if dice.chance(CONFLICT_SHARE) {
                description.set("speed", 2);
                description.conflicts.push("speed");
            }
            let symbol = draw_dispersion(dice, grid, Variable::Displacement, description);
            return Self::without_walls(symbol.real);
        }
        let is_three_point = grid.derivatives == Derivatives::Order(2);
        if dice.chance(0.5) {
            draw_wall_values(dice, grid, description);
        }
        let varies = dice.chance(if is_three_point {
            0.35
        } else {
            CONFLICT_SHARE / 2.0
        });
        let speed = match varies {
            true => Profile::draw_steady(dice, grid, 1.0, 0.5),
            false => Profile::constant(dice.pick(&[1.0, 1.0, 0.6, 2.0])),
        };
        let speeds = speed.sample(0.0, grid.len());
        if speeds.iter().any(|speed| *speed != 1.0) {
            description.set("speed", &speed.text);
        }
        if is_three_point {
            return Self::of_springs(grid, &speeds);
        }
        if speeds.iter().any(|speed| *speed != speeds[0]) {
            description.conflicts.push("speed");
        }
        Self::of_laplacian(grid, speeds[0])
    }
}

fn draw_wall_values(dice: &mut Dice, grid: &mut Grid, description: &mut Description) {
    let mut walled = Vec::from_iter(
        grid.axes
            .iter_mut()
            .filter(|axis| axis.boundary == Boundary::Dirichlet),
    );
    let must_be_level = walled.len() > 1 && grid.derivatives != Derivatives::Order(2);
    let is_level = dice.chance(if must_be_level {
        1.0 - CONFLICT_SHARE
    } else {
        0.2
    });
    let level = dice.number(0.1..0.5);
    for axis in &mut walled {
        let uneven = [dice.number(-0.5..-0.1), dice.number(0.1..0.5)];
        axis.values = Some(if is_level { [level; 2] } else { uneven });
    }
    if must_be_level && !is_level {
        description.conflicts.push("values");
    }
}

struct Wave {
    fields: Fields,
    elasticity: Elasticity,
    source: Profile,
}

pub fn draw(dice: &mut Dice, scenario: Scenario, description: &mut Description) -> Problem {
    description.set_quoted("equation", "wave");
    let mut grid = Grid::draw(dice);
    let elasticity = Elasticity::draw(dice, &mut grid, description);
    let source = optional(
        dice,
        &grid,
        "source",
        0.0,
        0.5 * scenario.strength,
        description,
    );
    let fields = Fields::draw(dice, scenario, grid, Variable::Displacement, description);

    let (stiffness, mass_term) = (&elasticity.stiffness, fields.potential.linear);
    description.fastest_rate = (stiffness.norm() + mass_term.abs()).sqrt() + MAX_FREQUENCY;
    // Where the speed varies, the force of the walls is stiff and yet no part of the linear flow.
    let has_wall_force = elasticity.wall_force.iter().any(|force| *force != 0.0);
    let speed_varies = description
        .get("speed")
        .is_some_and(|text| text.parse::<f64>().is_err());
    if !(has_wall_force && speed_varies) {
        description.linear_frequency = (stiffness.largest_diagonal_entry() + mass_term)
            .max(0.0)
            .sqrt();
    }
    description.is_separable = !description.is_damped;
    Problem {
        start: fields.draw_start(dice, scenario, description),
        equation: Box::new(Wave {
            fields,
            elasticity,
            source,
        }),
    }
}

impl Equation for Wave {
    fn add_rate(&self, t: f64, [q, p]: [&[f64]; 2], [dq, dp]: [&mut [f64]; 2]) {
        let (fields, len) = (&self.fields, self.fields.grid.len());
        add_scaled(dq, 1.0, p);
        for (q, dp) in q.chunks(len).zip(dp.chunks_mut(len)) {
            self.elasticity.stiffness.add_product(-1.0, q, dp);
            add_scaled(dp, 1.0, &self.elasticity.wall_force);
        }
        let mut local = Vec::new();
        for (point, &x) in fields.x.iter().enumerate() {
            local.clear();
            local.extend(fields.at_point(q, point));
            let [w, damping, source] = [&fields.spatial_potential, &fields.damping, &self.source]
                .map(|term| term.at(t, point));
            for component in 0..fields.components {
                let i = component * len + point;
                dp[i] += source
                    - w * q[i]
                    - damping * p[i]
                    - fields.potential.slope(t, x, &local, component);
            }
        }
    }

    fn energy(&self, t: f64, [q, p]: [&[f64]; 2]) -> Option<f64> {
        let (fields, elasticity) = (&self.fields, &self.elasticity);
        let mut sum = dot(p, p) / 2.0;
        for q in q.chunks(fields.grid.len()) {
            sum += dot(q, &elasticity.stiffness.times(q)) / 2.0 - dot(q, &elasticity.wall_force)
                + elasticity.constant;
        }
        for (point, &x) in fields.x.iter().enumerate() {
            let local = Vec::from_iter(fields.at_point(q, point).copied());
            sum += fields.potential.value(t, x, &local)
                + fields.spatial_potential.at(t, point) * dot(&local, &local) / 2.0
                - self.source.at(t, point) * local.iter().sum::<f64>();
        }
        Some(fields.grid.cell_volume() * sum)
    }

    fn columns(&self, t: f64, state: [&[f64]; 2]) -> Vec<(String, f64)> {
        self.fields.columns(t, state)
    }
}
