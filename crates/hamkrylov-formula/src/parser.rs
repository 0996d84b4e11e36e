//! From tokens to terms, by recursive descent with the precedence of mathematics.

use crate::complex::Expression;
use crate::graph::{Graph, MAX_OPERATIONS};
use crate::node::{Function, Operation};
use crate::tokens::{Fault, Token};
use std::f64::consts::{E, PI, TAU};

/// Brackets, signs and functions may nest so deeply.
const MAX_DEPTH: usize = 200;
const CONSTANTS: [(&str, f64); 7] = [
    ("pi", PI),
    ("PI", PI),
    ("π", PI),
    ("e", E),
    ("E", E),
    ("TAU", TAU),
    ("τ", TAU),
];
/// They may also stand between their arguments, where they bind like a sum.
const PAIRWISE: [(&str, Operation); 3] = [
    ("min", Operation::Min),
    ("max", Operation::Max),
    ("atan2", Operation::Atan2),
];
const OTHERS: [&str; 6] = ["log", "if", "real", "imag", "conj", "arg"];

type Outcome<'g> = Result<Expression<'g>, Fault>;

/// The names that a formula may use beside the built-in ones.
pub trait Vocabulary<'g> {
    /// The value of a variable or parameter, or why that name will not do.
    fn value(&self, name: &str) -> Option<Result<Expression<'g>, String>>;

    /// The names that have a value, as a clause of a message.
    fn known(&self) -> String;

    /// Further functions.
    fn functions(&self) -> &[&'static str] {
        &[]
    }

    /// The value of one of those, or why the arguments will not do.
    fn call(&self, name: &str, _arguments: &[Expression<'g>]) -> Result<Expression<'g>, String> {
        Err(format!("unknown function `{name}`"))
    }
}

pub(crate) struct Parser<'a, 'g> {
    pub graph: &'g Graph,
    pub tokens: &'a [(usize, Token<'a>)],
    pub vocabulary: &'a dyn Vocabulary<'g>,
    pub depth: usize,
    /// Where a power was raised to a power without brackets.
    pub tower: Option<usize>,
}

fn named<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table
        .iter()
        .find(|entry| entry.0 == name)
        .map(|entry| entry.1)
}

impl<'a, 'g> Parser<'a, 'g> {
    pub fn whole(&mut self) -> Outcome<'g> {
        let value = self.comparison()?;
        self.close(Token::End)?;
        Ok(value)
    }

    fn next(&mut self) -> (usize, Token<'a>) {
        let first = self.tokens[0];
        self.tokens = &self.tokens[usize::from(first.1 != Token::End)..];
        first
    }

    /// Takes the next token if it is in the table.
    fn take<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<(usize, T)> {
        let (Token::Sign(word) | Token::Name(word)) = self.tokens[0].1 else {
            return None;
        };
        named(table, word).map(|entry| (self.next().0, entry))
    }

    fn close(&mut self, expected: Token<'_>) -> Result<(), Fault> {
        let (at, found) = self.next();
        let cause = match found {
            _ if found == expected => return Ok(()),
            Token::End => "a bracket is still open; add `)`",
            Token::Sign(")") => "this bracket was never opened",
            Token::Sign(",") => {
                "a comma only separates a function's arguments; decimals take a point"
            }
            Token::Name("and" | "or") => {
                "multiply two comparisons for `and`, and take their `max` for `or`"
            }
            _ => "an operator is missing; write a product with `*`, as in `2*x`",
        };
        Err((at, cause.into()))
    }

    fn combine(
        at: usize,
        operation: Operation,
        a: Expression<'g>,
        b: Expression<'g>,
    ) -> Outcome<'g> {
        a.combine(operation, b).ok_or_else(|| complex(at))
    }

    /// `a < b < c` holds where both comparisons do.
    fn comparison(&mut self) -> Outcome<'g> {
        use Operation::{AtMost, Equal, Less};
        let signs = [
            ("<", (Less, false)),
            ("<=", (AtMost, false)),
            (">", (AtMost, true)),
            (">=", (Less, true)),
            ("==", (Equal, false)),
            ("!=", (Equal, true)),
        ];
        let (mut left, mut all) = (self.sum()?, None::<Expression<'g>>);
        while let Some((at, (operation, is_negated))) = self.take(&signs) {
            let right = self.sum()?;
            let holds = Self::combine(at, operation, left, right)?.re;
            let holds = Expression::from(if is_negated { 1.0 - holds } else { holds });
            (left, all) = (right, Some(all.map_or(holds, |all| all.times(holds))));
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Outcome<'g> {
        let mut sum = self.product()?;
        while let Some((at, operation)) = self
            .take(&[("+", Operation::Add), ("-", Operation::Subtract)])
            .or_else(|| self.take(&PAIRWISE))
        {
            sum = Self::combine(at, operation, sum, self.product()?)?;
        }
        Ok(sum)
    }

    fn product(&mut self) -> Outcome<'g> {
        let mut product = self.signed(Self::power)?;
        while let Some((at, operation)) =
            self.take(&[("*", Operation::Multiply), ("/", Operation::Divide)])
        {
            product = Self::combine(at, operation, product, self.signed(Self::power)?)?;
        }
        Ok(product)
    }

    /// A sign covers the powers after it. Without a sign, this is `plain`.
    fn signed(&mut self, plain: fn(&mut Self) -> Outcome<'g>) -> Outcome<'g> {
        match self.take(&[("+", 1.0), ("-", -1.0)]) {
            Some((at, sign)) => Ok(self
                .nested(at, |this| this.signed(Self::power))?
                .times(self.graph.constant(sign).into())),
            None => plain(self),
        }
    }

    fn power(&mut self) -> Outcome<'g> {
        let (mut base, mut is_power) = (self.atom()?, false);
        while let Some((at, operation)) = self.take(&[("^", Operation::Power)]) {
            self.tower = self.tower.or(is_power.then_some(at));
            (base, is_power) = (
                Self::combine(at, operation, base, self.signed(Self::atom)?)?,
                true,
            );
        }
        Ok(base)
    }

    fn nested<T>(
        &mut self,
        at: usize,
        inner: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if self.depth == MAX_DEPTH {
            return Err((at, format!("it nests more than {MAX_DEPTH} deep")));
        }
        if self.graph.size() > MAX_OPERATIONS {
            return Err((at, format!("it has more than {MAX_OPERATIONS} operations")));
        }
        self.depth += 1;
        let value = inner(self);
        self.depth -= 1;
        value
    }

    fn atom(&mut self) -> Outcome<'g> {
        match self.next() {
            (_, Token::Real(value)) => Ok(self.graph.constant(value).into()),
            (_, Token::Imaginary(value)) => Ok(Expression {
                re: self.graph.constant(0.0),
                im: self.graph.constant(value),
            }),
            (at, Token::Name(name)) => self.name(at, name),
            (at, Token::Sign("(")) => {
                let value = self.nested(at, Self::comparison)?;
                self.close(Token::Sign(")")).map(|()| value)
            }
            (at, _) => Err((at, "a number, a name or `(` is missing".into())),
        }
    }

    fn name(&mut self, at: usize, name: &str) -> Outcome<'g> {
        let vocabulary = self.vocabulary;
        let functions = || {
            Function::NAMES
                .iter()
                .map(|entry| entry.0)
                .chain(PAIRWISE.map(|entry| entry.0))
                .chain(OTHERS)
                .chain(vocabulary.functions().iter().copied())
                .filter(|name| !name.is_empty())
        };
        let (is_function, is_called) = (
            functions().any(|known| known == name),
            self.tokens[0].1 == Token::Sign("("),
        );
        if let Some(value) = vocabulary
            .value(name)
            .filter(|_| !(is_function && is_called))
        {
            return value.map_err(|cause| (at, cause));
        }
        let cause = match named(&CONSTANTS, name) {
            Some(value) => return Ok(self.graph.constant(value).into()),
            None if is_function => return self.nested(at, |this| this.call(at, name)),
            None if matches!(name, "i" | "j" | "I" | "im") => {
                "the imaginary unit is written `1i`".into()
            }
            None if is_called => format!(
                "unknown function `{name}`; the functions are {}",
                Vec::from_iter(functions()).join(", ")
            ),
            None => format!("unknown name `{name}`; {}", vocabulary.known()),
        };
        Err((at, cause))
    }

    fn call(&mut self, at: usize, name: &str) -> Outcome<'g> {
        let mut arguments = Vec::new();
        if self.take(&[("(", ())]).is_some() {
            while arguments.is_empty() || self.take(&[(",", ())]).is_some() {
                arguments.push(self.comparison()?);
            }
            self.close(Token::Sign(")"))?;
        } else {
            arguments.push(self.signed(Self::atom)?);
        }
        if self.vocabulary.functions().contains(&name) {
            return (self.vocabulary.call(name, &arguments)).map_err(|cause| (at, cause));
        }
        let function = named(Function::NAMES, if name == "log" { "ln" } else { name });
        match (name, function, named(&PAIRWISE, name), &arguments[..]) {
            (_, Some(function), _, [x]) => x.apply(function).ok_or_else(|| complex(at)),
            (_, _, Some(operation), &[a, b]) => Self::combine(at, operation, a, b),
            ("if", .., [test, a, b]) => {
                let test = test.as_real().ok_or_else(|| complex(at))?;
                Ok(Expression {
                    re: test.select(a.re, b.re),
                    im: test.select(a.im, b.im),
                })
            }
            ("real", .., [z]) => Ok(z.re.into()),
            ("imag", .., [z]) => Ok(z.im.into()),
            ("arg", .., [z]) => Ok(z.argument().into()),
            ("conj", .., [z]) => Ok(Expression { im: -z.im, ..*z }),
            ("if", ..) => Err((at, "write `if(test, value, other value)`".into())),
            (_, _, Some(_), _) => Err((at, format!("`{name}` takes two arguments"))),
            _ => Err((at, format!("`{name}` takes one argument"))),
        }
    }
}

fn complex(at: usize) -> Fault {
    (
        at,
        "this needs real values; take `real`, `imag` or `abs`".into(),
    )
}

/// Whether a name is that of a built-in function.
pub fn is_function(name: &str) -> bool {
    named(Function::NAMES, name).is_some()
        || named(&PAIRWISE, name).is_some()
        || OTHERS.contains(&name)
}
