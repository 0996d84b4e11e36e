//! What waves and Schrödinger equations share: the local terms, the start and the columns.

use super::case::{Description, Scenario};
use super::dice::Dice;
use super::grid::{Boundary, Derivatives, Grid};
use super::matrix::{Hermitian, dot};
use super::potential::{Potential, Variable};
use super::terms::Profile;

/// Each of the manual's conflicts is left in so large a share of the cases that draw it.
pub const CONFLICT_SHARE: f64 = 0.1;

pub struct Fields {
    pub grid: Grid,
    pub components: usize,
    /// The first coordinate of each point.
    pub x: Vec<f64>,
    pub potential: Potential,
    pub spatial_potential: Profile,
    pub damping: Profile,
    variable: Variable,
    probe_weights: Option<Vec<f64>>,
    has_integral: bool,
}

impl Fields {
    /// The linear part must have been described already.
    pub fn draw(
        dice: &mut Dice,
        scenario: Scenario,
        grid: Grid,
        variable: Variable,
        description: &mut Description,
    ) -> Self {
        grid.describe(description);
        let components = match grid.len() {
            ..=8 => dice.pick(&[1, 1, 1, 1, 1, 1, 2, 2, 3, 8]),
            _ => dice.pick(&[1, 1, 1, 2]),
        };
        if components > 1 {
            description.set("components", components);
        }
        let potential = Potential::draw(dice, scenario, variable, components, description);
        let strength = scenario.strength;
        let spatial_potential = optional(
            dice,
            &grid,
            "spatial_potential",
            0.5 * strength,
            strength,
            description,
        );
        let damping = optional(
            dice,
            &grid,
            "damping",
            0.25 * strength,
            0.25 * strength,
            description,
        );

        description.is_damped = description.has("damping");

        let probe_weights = dice.chance(0.3).then(|| {
            let inside =
                |axis: &super::grid::Axis| axis.lower + dice.number(0.02..0.98) * axis.length();
            // A probe exactly on a point could round into either of two stencils.
            let place = Vec::from_iter(grid.axes.iter().map(inside).map(|x| x + 1e-6));
            description.set("probes", format_args!("{{\"probe\": {place:?}}}"));
            let is_three_point =
                grid.derivatives == Derivatives::Order(2) && !description.has("dispersion");
            grid.interpolation_weights(&place, if is_three_point { 4 } else { 12 })
        });
        let has_integral = dice.chance(0.3);
        if has_integral {
            let (q, p) = match components {
                1 => ("q".to_owned(), "p".to_owned()),
                last => ("q1".to_owned(), format!("p{last}")),
            };
            let density = if variable == Variable::Density {
                " + rho"
            } else {
                ""
            };
            let formula = format!("cos(x + t)*{q} + {p}^2{density}");
            description.set("observe", format_args!("{{\"integral\": {formula:?}}}"));
        }
        Self {
            x: grid.coordinates(0),
            grid,
            components,
            potential,
            spatial_potential,
            damping,
            variable,
            probe_weights,
            has_integral,
        }
    }

    pub fn draw_start(
        &self,
        dice: &mut Dice,
        scenario: Scenario,
        description: &mut Description,
    ) -> Vec<f64> {
        // The total density stays below about 1.
        let size =
            dice.pick(&[0.25, 0.5]) / self.components.next_power_of_two().ilog2().max(1) as f64;
        let is_complex = self.variable == Variable::Density && dice.chance(0.5);
        let mut draw = |_| match self.components == 1 && !is_complex {
            true => Profile::draw_steady(dice, &self.grid, 0.4 * size, size),
            false => {
                let frequency = dice.pick(&[0.0, 1.0]);
                Profile::plane_wave(dice, &self.grid, 0.4 * size, size, frequency)
            }
        };
        let [q, p] = [(); 2].map(|()| Vec::from_iter((0..self.components).map(&mut draw)));
        let mut set = |name, texts: Vec<String>| match &texts[..] {
            [single] => description.set(name, single),
            _ => description.set(name, format_args!("[{}]", texts.join(", "))),
        };
        if is_complex {
            let formula = |part: &Profile| part.text.replace('"', "");
            let complex = |(q, p)| format!("\"{} + 1i*({})\"", formula(q), formula(p));
            set("u", q.iter().zip(&p).map(complex).collect());
        } else {
            set("q", q.iter().map(|part| part.text.clone()).collect());
            set("p", p.iter().map(|part| part.text.clone()).collect());
        }
        let sample = |part: &Profile| part.sample(scenario.t_start, self.grid.len());
        q.iter().chain(&p).flat_map(sample).collect()
    }

    /// The entries of all components at one point.
    pub fn at_point<'a>(
        &self,
        values: &'a [f64],
        point: usize,
    ) -> impl Iterator<Item = &'a f64> + use<'a> {
        values[point..].iter().step_by(self.x.len())
    }

    /// A column's name for one component.
    pub fn numbered(&self, name: &str, component: usize) -> String {
        match self.components {
            1 => name.to_owned(),
            _ => format!("{name}{}", component + 1),
        }
    }

    pub fn columns(&self, t: f64, [q, p]: [&[f64]; 2]) -> Vec<(String, f64)> {
        let (len, is_complex) = (self.grid.len(), self.variable == Variable::Density);
        let mut columns = Vec::new();
        if let Some(weights) = &self.probe_weights {
            for (component, (q, p)) in q.chunks(len).zip(p.chunks(len)).enumerate() {
                let name = self.numbered("probe", component);
                if is_complex {
                    columns.push((format!("{name}_imag"), dot(weights, p)));
                }
                columns.push((name, dot(weights, q)));
            }
        }
        if self.has_integral {
            let last_p = &p[p.len() - len..];
            let cosines = Vec::from_iter(self.x.iter().map(|x| (x + t).cos()));
            let density = f64::from(is_complex) * (dot(q, q) + dot(p, p));
            let sum = dot(&cosines, q) + dot(last_p, last_p) + density;
            columns.push(("integral".to_owned(), self.grid.cell_volume() * sum));
        }
        columns
    }
}

/// A term that three cases in ten have, and that is otherwise zero.
pub fn optional(
    dice: &mut Dice,
    grid: &Grid,
    name: &'static str,
    mean: f64,
    swing: f64,
    description: &mut Description,
) -> Profile {
    if !dice.chance(0.3) {
        return Profile::constant(0.0);
    }
    let profile = Profile::draw(dice, grid, mean, swing);
    description.set(name, &profile.text);
    profile
}

/// The operator of a `dispersion`. It removes the grid's `derivatives`, or notes the conflict.
pub fn draw_dispersion(
    dice: &mut Dice,
    grid: &mut Grid,
    variable: Variable,
    description: &mut Description,
) -> Hermitian {
    if matches!(grid.derivatives, Derivatives::Order(4..)) {
        match dice.chance(CONFLICT_SHARE) {
            true => description.conflicts.push("derivatives"),
            false => grid.derivatives = Derivatives::Order(2),
        }
    }
    fn squared(k: &[f64]) -> f64 {
        dot(k, k)
    }
    // On one periodic point the only wave number is 0, so every symbol is even.
    let can_be_odd = variable == Variable::Density && grid.axes[0].boundary == Boundary::Periodic;
    let is_odd =
        grid.axes[0].points > 1 && dice.chance(if can_be_odd { 0.4 } else { CONFLICT_SHARE });
    let (text, symbol): (_, fn(&[f64]) -> f64) = match dice.count(0..=2) {
        _ if is_odd => ("k^2/2 + kx^3/16", |k| {
            squared(k) / 2.0 + k[0].powi(3) / 16.0
        }),
        0 => ("k^4/32", |k| squared(k).powi(2) / 32.0),
        1 => ("1 + k^1.5", |k| 1.0 + squared(k).powf(0.75)),
        _ => ("kx^2 + k^2/4", |k| k[0] * k[0] + squared(k) / 4.0),
    };
    if is_odd && !can_be_odd {
        description.conflicts.push("dispersion");
    }
    description.set_quoted("dispersion", text);
    grid.multiplier(symbol)
}
