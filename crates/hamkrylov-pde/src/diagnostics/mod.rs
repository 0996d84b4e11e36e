//! What a run logs of a state. It stands outside the equation, and changes nothing in it.

mod probe;

use crate::Grid;
use crate::masses::Masses;
use crate::terms::kernel::Kernel;
use hamkrylov_core::Error;
use hamkrylov_core::internal::invalid;
pub(crate) use probe::Probe;

/// A column as a function of the time and the state, on one rank.
type Column = Box<dyn Fn(f64, &[f64]) -> f64 + Send + Sync>;

/// Columns of masses, of integrals, of probes, and any others, in this order.
pub(crate) struct Diagnostics {
    pub names: Vec<String>,
    masses: Masses,
    integrals: Vec<Kernel>,
    /// Each with the real field of the state that it reads.
    probes: Vec<(Probe, usize)>,
    others: Vec<Column>,
}

impl Diagnostics {
    /// With the masses that are no invariants.
    pub fn new(masses: Masses) -> Self {
        Self {
            names: masses.names().iter().map(|&name| name.into()).collect(),
            masses,
            integrals: Vec::new(),
            probes: Vec::new(),
            others: Vec::new(),
        }
    }

    pub fn add_integral(&mut self, name: &str, density: Kernel) {
        self.names.push(name.into());
        self.integrals.push(density);
    }

    /// It must come after all integrals and probes.
    pub fn add_column(&mut self, name: &str, column: Column) {
        self.names.push(name.into());
        self.others.push(column);
    }

    /// Adds a column for each component of each part of the state. `parts` has their suffixes.
    pub fn add_probe(
        &mut self,
        grid: &Grid,
        (name, point): (&str, &[f64]),
        (parts, components): (&[&str], usize),
    ) -> Result<(), Error> {
        let probe = Probe::new(grid, point)?;
        for field in 0..parts.len() * components {
            let part = parts[field / components];
            self.names.push(match components {
                1 => format!("{name}{part}"),
                _ => format!("{name}{}{part}", field % components + 1),
            });
            self.probes.push((probe.clone(), field));
        }
        Ok(())
    }

    /// Overwrites `out` with all columns. Every rank must call it.
    pub fn write(&self, grid: &Grid, t: f64, y: &[f64], out: &mut [f64]) {
        self.masses.write(grid, y, out);
        let integrals =
            (self.integrals.iter()).map(|density| grid.cell_volume() * density.sum(&[t], y));
        let readings =
            (self.probes.iter()).map(|(probe, field)| probe.read(&y[field * grid.len()..]));
        let others = self.others.iter().map(|column| column(t, y));
        for (out, value) in out
            .iter_mut()
            .skip(self.masses.0)
            .zip(integrals.chain(readings).chain(others))
        {
            *out = value;
        }
        grid.reduction().sum(out);
    }
}

/// Refuses a probe beyond the last of so many unknowns.
pub(crate) fn check_probe_index(index: usize, unknowns: usize) -> Result<(), Error> {
    if index < unknowns {
        return Ok(());
    }
    let requirement = format!("below {unknowns}, counted from 0");
    Err(invalid("the index of a probe", index, requirement))
}
