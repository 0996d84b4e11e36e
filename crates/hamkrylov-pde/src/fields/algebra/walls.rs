//! Makes formulas right between walls.
//!
//! A field is continued beyond a wall as an even or an odd function. A term such as `u²` then has
//! another parity than `u`. It is given the right one by the signs of the mirror, which are 1 on
//! the grid itself.

use super::{Algebra, Table, streams};
use crate::fields::space::Parity;
use hamkrylov_formula::{Input, Residue, Symbolic, Term, fingerprint, summands};

/// What a parity counts.
#[derive(Clone, Copy, PartialEq)]
enum Counted {
    /// The sign under the reflection.
    Sign,
    /// The derivatives alone, as if every field were even.
    Derivatives,
}

impl Algebra<'_> {
    fn parity_of_input(&self, input: Input, mirror: usize, counted: Counted) -> Parity {
        let own = &self.domain.mirrors[mirror];
        let is_odd = match (input, Table::of(input)) {
            (Input::Stream(stream), _) => match stream.checked_sub(self.given_streams()) {
                Some(index) => {
                    return self.multiplied.borrow()[index].parities[mirror][counted as usize];
                }
                None => own.is_dirichlet && counted == Counted::Sign,
            },
            (_, Some(Table::Side(index))) => index == mirror && counted == Counted::Sign,
            (_, Some(Table::SlopeSign(axis))) => axis == own.axis,
            _ => false,
        };
        if is_odd { Parity::Odd } else { Parity::Even }
    }

    /// The fingerprint of a term whose odd inputs are multiplied by `factor`.
    fn with_odd_inputs(
        &self,
        term: Term<'_>,
        (mirror, counted): (usize, Counted),
        factor: Residue,
    ) -> Residue {
        fingerprint(term, |input| {
            match self.parity_of_input(input, mirror, counted) {
                Parity::Odd => factor * Residue::arbitrary(input),
                _ => Residue::arbitrary(input),
            }
        })
    }

    fn parity(&self, term: Term<'_>, mirror: usize, counted: Counted) -> Parity {
        let of_inputs = term
            .inputs()
            .map(|input| self.parity_of_input(input, mirror, counted));
        let of_inputs = of_inputs.fold(Parity::Even, Parity::of_product);
        let [own, reflected] = [Residue::ONE, -Residue::ONE]
            .map(|factor| self.with_odd_inputs(term, (mirror, counted), factor));
        match of_inputs {
            Parity::Mixed | Parity::Unknown => of_inputs,
            _ if reflected == own => Parity::Even,
            _ if reflected == -own => Parity::Odd,
            _ => Parity::Mixed,
        }
    }

    pub(super) fn parities_of_product(
        &self,
        multiplier: usize,
        term: Term<'_>,
    ) -> Vec<[Parity; 2]> {
        let parities = self.multiplier_at(multiplier).parities;
        let mirrors = self.domain.mirrors.iter().enumerate();
        Vec::from_iter(mirrors.map(|(index, mirror)| {
            [Counted::Sign, Counted::Derivatives]
                .map(|counted| parities[mirror.axis].of_product(self.parity(term, index, counted)))
        }))
    }

    /// The same term on the grid, with images of the `wanted` parity. Shifts stay as they are.
    fn with_parity<'g>(&'g self, term: Term<'g>, mirror: usize, wanted: Parity) -> Term<'g> {
        let suits =
            |term| [wanted, Parity::Unknown].contains(&self.parity(term, mirror, Counted::Sign));
        let summands = summands(term);
        if summands.iter().all(|(_, summand)| suits(*summand)) {
            return term;
        }
        let side = self.table(Table::Side(mirror));
        let made_even = |input| {
            let is_odd = self.parity_of_input(input, mirror, Counted::Sign) == Parity::Odd;
            is_odd.then(|| side * self.graph.input(input))
        };
        let adjusted = |summand: Term<'g>| match wanted {
            _ if suits(summand) => summand,
            Parity::Odd => side * summand.substitute(made_even),
            _ => summand.substitute(made_even),
        };
        (summands.into_iter()).fold(self.zero(), |sum, (weight, summand)| {
            sum + weight * adjusted(summand)
        })
    }

    /// A density, with even images.
    pub fn as_density<'g>(&'g self, term: Term<'g>) -> Term<'g> {
        let mirrors = 0..self.domain.mirrors.len();
        mirrors.fold(term, |term, mirror| {
            self.with_parity(term, mirror, Parity::Even)
        })
    }

    /// A term with the images of a field.
    pub fn as_field<'g>(&'g self, term: Term<'g>) -> Term<'g> {
        (0..self.domain.mirrors.len()).fold(term, |term, mirror| {
            let wanted = self.parity_of_input(Input::Stream(0), mirror, Counted::Sign);
            self.with_parity(term, mirror, wanted)
        })
    }

    /// The argument of a multiplier. Unless it has a parity, it is continued without a jump.
    pub fn as_argument<'g>(&'g self, term: Term<'g>) -> Term<'g> {
        (0..self.domain.mirrors.len()).fold(term, |term, mirror| {
            let on_wall = self.with_odd_inputs(term, (mirror, Counted::Sign), Residue::ZERO);
            match self.parity(term, mirror, Counted::Sign) {
                Parity::Mixed if on_wall == Residue::ZERO => {
                    self.with_parity(term, mirror, Parity::Odd)
                }
                Parity::Mixed => self.with_parity(term, mirror, Parity::Even),
                _ => term,
            }
        })
    }

    /// The product of the signs that a field has in its images.
    pub fn field_sign(&self) -> Term<'_> {
        let mirrors = self.domain.mirrors.iter().enumerate();
        let odd = mirrors.filter(|(_, mirror)| mirror.is_dirichlet);
        odd.fold(self.graph.constant(1.0), |sign, (index, _)| {
            sign * self.table(Table::Side(index))
        })
    }

    /// An axis with walls along which a summand of `term` has an odd number of derivatives.
    pub fn axis_of_odd_derivative(&self, term: Term<'_>) -> Option<usize> {
        let of_fields = summands(term).into_iter().map(|(_, summand)| summand);
        let of_fields =
            Vec::from_iter(of_fields.filter(|summand| streams(*summand).next().is_some()));
        let is_odd = |mirror: usize| {
            let parity = |summand: &Term<'_>| self.parity(*summand, mirror, Counted::Derivatives);
            (of_fields.iter().map(parity))
                .any(|parity| matches!(parity, Parity::Odd | Parity::Mixed))
        };
        let mirror = (0..self.domain.mirrors.len()).find(|mirror| is_odd(*mirror))?;
        Some(self.domain.mirrors[mirror].axis)
    }
}
