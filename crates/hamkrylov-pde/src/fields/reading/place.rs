//! What the closures of an equation are written with.

use super::scope::{Context, Key, Scope, WAVE_VECTOR_MISPLACED, has_wave_vector, is_wave_vector};
use crate::fields::algebra::{Operator, TIME, Table};
use crate::fields::space::Multiplier;
use hamkrylov_formula::{Expression, Input, Symbolic, Term, read, sample, summands};
use std::cell::OnceCell;

/// A wave number at which a multiplier is unlikely to be symmetric by chance.
const TRIAL_WAVE_NUMBER: f64 = 0.737;

/// A time and a point of the grid, with the fields around it.
///
/// A fault, such as an unknown name, is reported when the equation is built.
pub struct FieldPlace<'g> {
    /// The time.
    pub t: Expression<'g>,
    /// The first coordinate.
    pub x: Expression<'g>,
    /// The second, or 0.
    pub y: Expression<'g>,
    /// The third, or 0.
    pub z: Expression<'g>,
    /// The length of the wave vector, for [`fourier`](Self::fourier).
    pub k: Expression<'g>,
    /// Its first component.
    pub kx: Expression<'g>,
    /// Its second, or 0.
    pub ky: Expression<'g>,
    /// Its third, or 0.
    pub kz: Expression<'g>,
    pub(in crate::fields) scope: &'g Scope<'g>,
}

impl std::fmt::Debug for FieldPlace<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FieldPlace").finish_non_exhaustive()
    }
}

impl<'g> FieldPlace<'g> {
    pub(super) fn new(scope: &'g Scope<'g>) -> Self {
        let algebra = &scope.algebra;
        let along_axes = |table: fn(usize) -> Table| {
            [0, 1, 2].map(|axis| match axis < algebra.domain.grid.axes().len() {
                true => algebra.table(table(axis)).into(),
                false => algebra.zero().into(),
            })
        };
        let ([x, y, z], [kx, ky, kz]) =
            (along_axes(Table::Coordinate), along_axes(Table::WaveVector));
        Self {
            t: algebra.graph.input(TIME).into(),
            x,
            y,
            z,
            k: algebra.table(Table::WaveNumber).into(),
            kx,
            ky,
            kz,
            scope,
        }
    }

    pub(super) fn axes(&self) -> usize {
        self.scope.algebra.domain.grid.axes().len()
    }

    /// A number.
    pub fn constant(&self, value: f64) -> Expression<'g> {
        self.scope.algebra.graph.constant(value).into()
    }

    /// Any real function of the point, by its values as [`Grid::sample`](crate::Grid::sample) gives them.
    pub fn sampled(&self, values: &[f64]) -> Expression<'g> {
        match self
            .scope
            .algebra
            .domain
            .grid
            .check_field("the array", values)
        {
            Ok(()) => self.scope.algebra.array(values).into(),
            Err(error) => self.scope.refuse(error.to_string()),
        }
    }

    /// The value of a formula, written as in a config.
    pub fn formula(&self, text: &str) -> Expression<'g> {
        match read(&self.scope.algebra.graph, text, self) {
            Ok((value, warning)) => {
                self.scope.warnings.borrow_mut().extend(warning);
                value
            }
            Err(cause) => self.scope.refuse(cause),
        }
    }

    /// A field or a definition. In an initial value, a field stands for its own initial value.
    pub fn get(&self, name: &str) -> Expression<'g> {
        let unknown = || {
            self.scope
                .refuse(format!("`{name}` is no field and no definition"))
        };
        self.find(name).unwrap_or_else(unknown)
    }

    pub(super) fn find(&self, name: &str) -> Option<Expression<'g>> {
        let (scope, context) = (self.scope, self.scope.context.get());
        if let Some(index) = scope.definitions.iter().position(|own| own == name) {
            return Some(scope.get(Key::Definition(index, context)));
        }
        let index = scope.fields.iter().position(|field| field.name == name)?;
        if context == Context::Initial {
            let initial = scope.get(Key::Initial(index));
            return Some(self.map(initial, |part| scope.algebra.as_field(part)));
        }
        Some(self.of_parts(index, |part| scope.algebra.stream(part)))
    }

    /// A function of the real fields that make up a field.
    pub(super) fn of_parts(&self, field: usize, of: impl Fn(usize) -> Term<'g>) -> Expression<'g> {
        let mut parts = self.scope.fields[field].parts().map(of);
        let [re, im] = [(); 2].map(|()| parts.next().unwrap_or(self.scope.algebra.zero()));
        Expression { re, im }
    }

    fn map(&self, value: Expression<'g>, of: impl Fn(Term<'g>) -> Term<'g>) -> Expression<'g> {
        match has_wave_vector(value) {
            true => self.scope.refuse(WAVE_VECTOR_MISPLACED.into()),
            false => Expression {
                re: of(value.re),
                im: of(value.im),
            },
        }
    }

    /// The variational derivative of the energy by a field, or by the conjugate of a complex one.
    pub fn variation(&self, name: &str) -> Expression<'g> {
        let scope = self.scope;
        let Some(index) = scope.fields.iter().position(|field| field.name == name) else {
            return scope.refuse(format!("`{name}` is no field"));
        };
        if !scope.has_energy {
            return scope.refuse(format!("`dE({name})` needs an `energy`"));
        }
        if scope.context.get() == Context::Initial {
            return scope.refuse("an initial value cannot hold `dE`".into());
        }
        let (placeholder, variations) = (scope.get(Key::Energy), scope.variations());
        if variations.is_empty() {
            return placeholder;
        }
        let variation = self.of_parts(index, |part| variations[part]);
        if scope.fields[index].is_complex {
            return 0.5 * variation;
        }
        (scope.without_variation.borrow_mut()).extend(variation.re.is_zero().then_some(index));
        variation
    }

    fn multiply(
        &self,
        operator: Operator,
        make: impl FnOnce() -> Multiplier,
        term: Term<'g>,
    ) -> Term<'g> {
        let algebra = &self.scope.algebra;
        match term.is_zero() {
            true => term,
            false => algebra.multiply(
                algebra.multiplier(operator, make),
                algebra.as_argument(term),
            ),
        }
    }

    /// The part of a term that is differentiated as a formula, and so need not be periodic, and the rest.
    fn split_off_profile(&self, term: Term<'g>) -> [Term<'g>; 2] {
        let is_given =
            |input| input == TIME || matches!(Table::of(input), Some(Table::Coordinate(_)));
        let is_profile = |term: Term<'g>| term.inputs().all(is_given) && term.is_smooth();
        let mut parts = [self.scope.algebra.zero(); 2];
        match self.scope.context.get() {
            Context::Observable => {
                for (weight, summand) in summands(term) {
                    let part = &mut parts[usize::from(!is_profile(summand))];
                    *part = *part + weight * summand;
                }
            }
            _ => parts[usize::from(!is_profile(term))] = term,
        }
        parts
    }

    fn derivative(&self, axis: usize, f: Expression<'g>) -> Expression<'g> {
        let (algebra, name) = (&self.scope.algebra, ["x", "y", "z"][axis]);
        if axis >= self.axes() {
            return (self.scope).refuse(format!("`d{name}` needs a grid with an axis {name}"));
        }
        let has_walls = algebra
            .domain
            .mirrors
            .iter()
            .any(|mirror| mirror.axis == axis);
        self.map(f, |term| {
            let [profile, rest] = self.split_off_profile(term);
            let mut slope = profile.derivative(Table::Coordinate(axis).input());
            // That sign is 0 on a wall, where an integral needs the slope from inside.
            if has_walls && self.scope.context.get() != Context::Observable {
                slope = slope * algebra.table(Table::SlopeSign(axis));
            }
            let make = || Multiplier::derivative(algebra.domain, axis);
            slope + self.multiply(Operator::Derivative(axis), make, rest)
        })
    }

    /// `∂f/∂x`.
    pub fn dx(&self, f: Expression<'g>) -> Expression<'g> {
        self.derivative(0, f)
    }

    /// `∂f/∂y`.
    pub fn dy(&self, f: Expression<'g>) -> Expression<'g> {
        self.derivative(1, f)
    }

    /// `∂f/∂z`.
    pub fn dz(&self, f: Expression<'g>) -> Expression<'g> {
        self.derivative(2, f)
    }

    /// The Laplacian.
    pub fn lap(&self, f: Expression<'g>) -> Expression<'g> {
        self.map(f, |term| {
            let [profile, rest] = self.split_off_profile(term);
            let make = || Multiplier::laplacian(self.scope.algebra.domain);
            let coordinates = (0..self.axes()).map(|axis| Table::Coordinate(axis).input());
            coordinates.fold(self.multiply(Operator::Laplacian, make, rest), |sum, x| {
                sum + profile.derivative(x).derivative(x)
            })
        })
    }

    /// The integral over the grid, which is the same at every point.
    pub fn integral(&self, f: Expression<'g>) -> Expression<'g> {
        let algebra = &self.scope.algebra;
        let make = || Multiplier::integral(algebra.domain);
        self.map(f, |term| {
            self.multiply(Operator::Integral, make, algebra.as_density(term))
        })
    }

    /// The value of `f` so many cells further along `x`, and perhaps along `y` and `z`.
    pub fn shift(&self, f: Expression<'g>, cells: &[f64]) -> Expression<'g> {
        if !(1..=self.axes()).contains(&cells.len()) || !cells.iter().all(|cells| cells.is_finite())
        {
            let cause = "`shift` takes a formula, and then a finite number of cells for each axis";
            return self.scope.refuse(cause.into());
        }
        let (domain, cells) = (
            self.scope.algebra.domain,
            [0, 1, 2].map(|k| *cells.get(k).unwrap_or(&0.0)),
        );
        let operator = Operator::Shift(cells.map(f64::to_bits));
        self.map(f, |term| {
            self.multiply(operator, || Multiplier::shift(domain, cells), term)
        })
    }

    /// Multiplies each wave `exp(ik·x)` of `f` by a function of `k`, `kx`, `ky` and `kz`, or by 0
    /// where that is not finite.
    pub fn fourier(&self, multiplier: Expression<'g>, f: Expression<'g>) -> Expression<'g> {
        let parts = [multiplier.re, multiplier.im];
        let is_allowed = |input: Input| Table::of(input).is_some_and(is_wave_vector);
        if !parts.iter().flat_map(|part| part.inputs()).all(is_allowed) {
            let cause = "the first argument of `fourier` may depend only on `k`, `kx`, `ky`, `kz` and parameters";
            return self.scope.refuse(cause.into());
        }
        self.warn_of_odd_power(parts);
        let made = OnceCell::new();
        let make_both = || {
            Multiplier::parts_of(self.scope.algebra.domain, |vectors| {
                let length = |mode: usize| {
                    vectors
                        .iter()
                        .map(|k| k[mode] * k[mode])
                        .sum::<f64>()
                        .sqrt()
                };
                let lengths = Vec::from_iter((0..vectors[0].len()).map(length));
                sample_at_modes(parts, vectors.each_ref().map(Vec::as_slice), &lengths)
            })
        };
        let [even, odd] = [0, 1].map(|part| {
            let operator = Operator::Function(parts.map(Symbolic::id), part);
            let make = || made.get_or_init(make_both)[part].clone();
            self.map(f, |term| self.multiply(operator, make, term))
        });
        Expression {
            re: even.re - odd.im,
            im: even.im + odd.re,
        }
    }

    fn warn_of_odd_power(&self, multiplier: [Term<'g>; 2]) {
        let vector = [&[-TRIAL_WAVE_NUMBER][..], &[0.0], &[0.0]];
        let [plain, signed] = [1.0, -1.0]
            .map(|sign| sample_at_modes(multiplier, vector, &[sign * TRIAL_WAVE_NUMBER]));
        let is_finite = [&plain, &signed]
            .into_iter()
            .flatten()
            .all(|part| part[0].is_finite());
        if self.axes() == 1 && is_finite && plain != signed {
            let warning = "in `fourier`, `k` is the length of the wave vector, so an odd power of it has no sign; \
                           write `kx` for the signed wave number, or `abs(k)` to silence this";
            self.scope.warnings.borrow_mut().insert(warning.into());
        }
    }
}

fn sample_at_modes(parts: [Term<'_>; 2], vectors: [&[f64]; 3], lengths: &[f64]) -> [Vec<f64>; 2] {
    let mut tables = vec![&[][..]; Table::Array(0).index()];
    (0..3).for_each(|axis| tables[Table::WaveVector(axis).index()] = vectors[axis]);
    tables[Table::WaveNumber.index()] = lengths;
    parts.map(|part| sample(part, &tables, lengths.len()))
}
