//! Potentials `V(t, x, s₁, s₂, …)`, where `s` is a wave's `q` or a density `ρ`.

use super::case::{Description, Scenario};
use super::dice::Dice;

/// A function of one variable `s`, with its derivative.
#[derive(Clone, Copy)]
struct Shape {
    /// `@` stands for the variable.
    text: &'static str,
    value: fn(t: f64, x: f64, s: f64) -> f64,
    slope: fn(t: f64, x: f64, s: f64) -> f64,
}

const QUARTIC: Shape = Shape {
    text: "@^4/4",
    value: |_, _, s| s.powi(4) / 4.0,
    slope: |_, _, s| s.powi(3),
};
const COSINE: Shape = Shape {
    text: "(1 - cos(@))",
    value: |_, _, s| 1.0 - s.cos(),
    slope: |_, _, s| s.sin(),
};
const SQUARE: Shape = Shape {
    text: "@^2/4",
    value: |_, _, s| s * s / 4.0,
    slope: |_, _, s| s / 2.0,
};
const SHAPES: [Shape; 7] = [
    QUARTIC,
    COSINE,
    SQUARE,
    Shape {
        text: "(1 - @^2)^2/8",
        value: |_, _, s| (1.0 - s * s).powi(2) / 8.0,
        slope: |_, _, s| -s * (1.0 - s * s) / 2.0,
    },
    Shape {
        text: "(sqrt(1 + @^2) - @/3)",
        value: |_, _, s| (1.0 + s * s).sqrt() - s / 3.0,
        slope: |_, _, s| s / (1.0 + s * s).sqrt() - 1.0 / 3.0,
    },
    Shape {
        text: "(2 + sin(x))*(@^2 + @^4)/12",
        value: |_, x, s| (2.0 + x.sin()) * (s * s + s.powi(4)) / 12.0,
        slope: |_, x, s| (2.0 + x.sin()) * (s + 2.0 * s.powi(3)) / 6.0,
    },
    Shape {
        text: "(cos(@ + x - 2*t) + sin(t)*@^2/4)",
        value: |t, x, s| (s + x - 2.0 * t).cos() + t.sin() * s * s / 4.0,
        slope: |t, x, s| -(s + x - 2.0 * t).sin() + t.sin() * s / 2.0,
    },
];

#[derive(Clone, Copy, PartialEq)]
pub enum Variable {
    /// A wave's `q`. The part of `V` that gives a linear force is `q²/2`.
    Displacement,
    /// `ρ = |u|²`. That part is `ρ/2`.
    Density,
}

/// `Σₖ (linear·(that part) + weight·shape(sₖ)) + coupling·(s₁·sₙ)²`
pub struct Potential {
    variable: Variable,
    shape: Shape,
    weight: f64,
    pub linear: f64,
    coupling: f64,
    /// Whether the shape takes the sum of the densities, in place of each.
    is_of_total: bool,
}

impl Potential {
    pub fn draw(
        dice: &mut Dice,
        scenario: Scenario,
        variable: Variable,
        components: usize,
        description: &mut Description,
    ) -> Self {
        let is_density = variable == Variable::Density;
        let stiff = if is_density { 100.0 } else { 1e4 };
        let mut this = Self {
            variable,
            shape: SQUARE,
            weight: scenario.strength * dice.number(0.3..1.0),
            linear: 0.0,
            coupling: 0.0,
            is_of_total: is_density,
        };
        let linear = dice.pick(&[0.0, 0.0, 1.5, -0.25, stiff]);
        match dice.count(0..=7) {
            0 => this.weight = 0.0,
            1 if is_density => {
                this.weight *= dice.pick(&[1.0, -1.0]);
                description.set("beta", this.weight);
            }
            2 => {
                this.shape = COSINE;
                description.set("potential", format_args!("Sine({:?})", this.weight));
            }
            1 | 3 => {
                (this.shape, this.linear) = (QUARTIC, linear);
                this.weight *= dice.pick(&[0.0, 1.0, 1.0]);
                let mut coefficients = [0.0, 0.0, 0.0, 0.0, this.weight / 4.0];
                coefficients[if is_density { 1 } else { 2 }] = linear / 2.0;
                let len = if this.weight == 0.0 { 3 } else { 5 };
                description.set(
                    "potential",
                    format_args!("Polynomial({:?})", &coefficients[..len]),
                );
            }
            _ => {
                (this.shape, this.linear) = (dice.pick(&SHAPES), linear);
                this.is_of_total &= dice.chance(0.5);
                if components > 1 {
                    this.coupling = scenario.strength * dice.number(0.0..0.5);
                }
                description.set_quoted("potential", this.formula(components));
            }
        }
        this
    }

    fn formula(&self, components: usize) -> String {
        let (name, linear_part) = match self.variable {
            Variable::Displacement => ("q", "@^2/2"),
            Variable::Density => ("rho", "@/2"),
        };
        let names = match components == 1 || self.is_of_total {
            true => vec![name.to_owned()],
            false => (1..=components).map(|k| format!("{name}{k}")).collect(),
        };
        let mut each = format!("{}*{}", self.weight, self.shape.text);
        if self.linear != 0.0 {
            each += &format!(" + {}*{linear_part}", self.linear);
        }
        let mut terms = Vec::from_iter(names.iter().map(|name| each.replace('@', name)));
        if self.coupling != 0.0 {
            terms.push(format!("{}*({name}1*{name}{components})^2", self.coupling));
        }
        terms.join(" + ")
    }

    pub fn value(&self, t: f64, x: f64, s: &[f64]) -> f64 {
        let power = if self.variable == Variable::Density {
            1
        } else {
            2
        };
        let each =
            |s: f64| self.linear * s.powi(power) / 2.0 + self.weight * (self.shape.value)(t, x, s);
        let uncoupled = match self.is_of_total {
            true => each(s.iter().sum()),
            false => s.iter().copied().map(each).sum(),
        };
        uncoupled + self.coupling * (s[0] * s[s.len() - 1]).powi(2)
    }

    /// `∂V/∂sₖ`
    pub fn slope(&self, t: f64, x: f64, s: &[f64], k: usize) -> f64 {
        let argument = if self.is_of_total {
            s.iter().sum()
        } else {
            s[k]
        };
        let linear_part = match self.variable {
            Variable::Displacement => s[k],
            Variable::Density => 0.5,
        };
        let last = s.len() - 1;
        let partner = f64::from(k == 0) * s[last] + f64::from(k == last) * s[0];
        self.linear * linear_part
            + self.weight * (self.shape.slope)(t, x, argument)
            + 2.0 * self.coupling * s[0] * s[last] * partner
    }
}
