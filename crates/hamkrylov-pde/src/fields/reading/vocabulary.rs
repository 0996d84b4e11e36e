//! The names and the functions that a formula in text may use.

use super::FieldPlace;
use super::scope::Context;
use hamkrylov_formula::{Expression, Symbolic, Vocabulary, list_names};

impl<'g> FieldPlace<'g> {
    pub(in crate::fields) const FUNCTIONS: [&'static str; 8] = [
        "dx", "dy", "dz", "lap", "integral", "fourier", "shift", "dE",
    ];

    fn variables(&self) -> impl Iterator<Item = (&'static str, Expression<'g>)> {
        let all = [("t", self.t), ("x", self.x), ("y", self.y), ("z", self.z)];
        all.into_iter().take(1 + self.axes())
    }

    fn wave_vector(&self) -> impl Iterator<Item = (&'static str, Expression<'g>)> {
        let all = [
            ("k", self.k),
            ("kx", self.kx),
            ("ky", self.ky),
            ("kz", self.kz),
        ];
        all.into_iter().take(1 + self.axes())
    }

    /// `dE` of a field, or of its conjugate.
    fn variation_by(&self, argument: Expression<'g>) -> Result<Expression<'g>, String> {
        let is_argument = |value: Expression<'g>| {
            (value.re.id(), value.im.id()) == (argument.re.id(), argument.im.id())
        };
        if self.scope.context.get() == Context::Initial {
            return Err("an initial value cannot hold `dE`".into());
        }
        for (index, field) in self.scope.fields.iter().enumerate() {
            let value = self.of_parts(index, |part| self.scope.algebra.stream(part));
            if is_argument(value) {
                return Ok(self.variation(&field.name));
            } else if is_argument(value.conj()) {
                return Ok(self.variation(&field.name).conj());
            }
        }
        Err("`dE` takes the name of a field".into())
    }
}

impl<'g> Vocabulary<'g> for FieldPlace<'g> {
    fn value(&self, name: &str) -> Option<Result<Expression<'g>, String>> {
        let is_named = |(own, _): &(&str, _)| *own == name;
        let parameter = self
            .scope
            .parameters
            .get(name)
            .map(|value| self.constant(*value));
        match (self.variables().find(is_named), parameter) {
            (Some(_), Some(_)) => Some(Err(format!(
                "`{name}` is a variable here, so give the parameter another name"
            ))),
            (Some((_, variable)), _) => Some(Ok(variable)),
            _ => {
                let wave_number = || self.wave_vector().find(is_named).map(|(_, value)| value);
                parameter
                    .or_else(|| self.find(name))
                    .or_else(wave_number)
                    .map(Ok)
            }
        }
    }

    fn known(&self) -> String {
        let fields = self.scope.fields.iter().map(|field| &field.name);
        let own = fields.chain(&self.scope.definitions).map(String::as_str);
        let mut names = Vec::from_iter(self.variables().map(|(name, _)| name));
        names.extend(own.filter(|name| !name.starts_with('#')));
        list_names(&names, &self.scope.parameters)
    }

    fn functions(&self) -> &[&'static str] {
        &Self::FUNCTIONS
    }

    fn call(&self, name: &str, arguments: &[Expression<'g>]) -> Result<Expression<'g>, String> {
        Ok(match (name, arguments) {
            ("dx", &[f]) => self.dx(f),
            ("dy", &[f]) => self.dy(f),
            ("dz", &[f]) => self.dz(f),
            ("lap", &[f]) => self.lap(f),
            ("integral", &[f]) => self.integral(f),
            ("dE", &[field]) => self.variation_by(field)?,
            ("fourier", &[multiplier, f]) => {
                let is_hidden = |(name, _): &(&str, _)| self.scope.parameters.contains_key(*name);
                let warning = |(name, _)| {
                    format!(
                        "the parameter `{name}` hides the wave number of that name, also in `fourier`"
                    )
                };
                let hidden = self.wave_vector().filter(is_hidden);
                self.scope.warnings.borrow_mut().extend(hidden.map(warning));
                self.fourier(multiplier, f)
            }
            ("fourier", _) => return Err("write `fourier(multiplier, formula)`".into()),
            ("shift", [f, cells @ ..]) => {
                let number =
                    |cells: &Expression<'g>| cells.re.as_constant().filter(|_| cells.im.is_zero());
                let cells = cells.iter().map(|cells| number(cells).unwrap_or(f64::NAN));
                self.shift(*f, &Vec::from_iter(cells))
            }
            _ => return Err(format!("`{name}` takes one argument")),
        })
    }
}
