//! A code that owns its state and its loop, and borrows only a stepper: an FPUT-β chain.

use hamkrylov::{RunError, Scheme, Stepper, System, check_system};

/// Unit masses between two walls, joined by springs of energy `r²/2 + βr⁴/4`.
struct Chain {
    masses: usize,
    beta: f64,
}

impl Chain {
    fn stretch(&self, y: &[f64], spring: usize) -> f64 {
        let at = |mass: usize| {
            if (1..=self.masses).contains(&mass) {
                y[mass - 1]
            } else {
                0.0
            }
        };
        at(spring + 1) - at(spring)
    }
}

impl System for Chain {
    fn dim(&self) -> usize {
        2 * self.masses
    }

    fn energy(&self, _t: f64, y: &[f64]) -> f64 {
        let springs = (0..=self.masses).map(|spring| self.stretch(y, spring).powi(2));
        let kinetic = y[self.masses..].iter().map(|p| p * p / 2.0);
        springs
            .map(|r2| r2 / 2.0 + self.beta * r2 * r2 / 4.0)
            .chain(kinetic)
            .sum()
    }

    fn gradient(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        let tension = |r: f64| r + self.beta * r.powi(3);
        for i in 0..self.masses {
            out[i] = tension(self.stretch(y, i)) - tension(self.stretch(y, i + 1));
            out[self.masses + i] = y[self.masses + i];
        }
    }
}

fn main() -> Result<(), RunError> {
    let chain = Chain {
        masses: 32,
        beta: 8.0,
    };
    let mut y: Vec<f64> = (1..=32)
        .map(|i| (f64::from(i) * std::f64::consts::PI / 33.0).sin())
        .collect();
    y.resize(chain.dim(), 0.0);
    println!("{}", check_system(&chain, 0.0, &y)?);

    let (mut stepper, h, start) = (Stepper::new(Scheme::ExpAvf), 0.5, chain.energy(0.0, &y));
    for step in 0..10_000 {
        stepper.step(&chain, f64::from(step) * h, h, &mut y)?;
    }
    println!(
        "energy drift at t = 5000: {:.1e}",
        (chain.energy(0.0, &y) / start - 1.0).abs()
    );
    Ok(())
}
