//! A formula that has been read from text.

use crate::complex::Expression;
use crate::graph::{Graph, Term};
use crate::machine::sample;
use crate::node::{Id, Input, Node};
use crate::parser::{Parser, Vocabulary};
use crate::tokens::{Fault, Token, tokens};
use std::collections::BTreeMap;

/// In characters.
const MAX_LENGTH: usize = 200_000;
/// A message quotes so many characters on either side of a fault.
const CONTEXT: usize = 30;
const EXTENSIONS: [&str; 13] = [
    "csv", "txt", "dat", "tsv", "mtx", "gz", "h5", "hdf5", "mat", "npy", "npz", "nc", "tgz",
];

/// Names for numbers.
pub type Parameters = BTreeMap<String, f64>;

/// A real or complex function of some real variables.
#[derive(Clone, Debug)]
pub struct Formula {
    /// Each variable is the table of its index.
    nodes: Vec<Node>,
    /// The real and the imaginary part.
    parts: [Id; 2],
    /// What its author may have meant otherwise.
    pub warning: Option<String>,
}

impl Formula {
    /// An error gives the place, the cause and a remedy.
    pub fn parse(text: &str, variables: &[&str], parameters: &Parameters) -> Result<Self, String> {
        let graph = Graph::default();
        let vocabulary = Variables {
            graph: &graph,
            variables,
            parameters,
        };
        let (value, warning) = read(&graph, text, &vocabulary)?;
        let used = graph.parts(&[value.re, value.im], |_| false);
        let place = |id: Id| Id(used.partition_point(|term| term.id < id));
        Ok(Self {
            nodes: used
                .iter()
                .map(|term| term.node().with_arguments(place))
                .collect(),
            parts: [value.re.id, value.im.id].map(place),
            warning,
        })
    }

    /// Whether its imaginary part is zero as written.
    pub fn is_real(&self) -> bool {
        matches!(self.nodes[self.parts[1].0], Node::Constant(bits) if f64::from_bits(bits) == 0.0)
    }

    /// Whether it depends on the variable of this index.
    pub fn uses(&self, variable: usize) -> bool {
        self.nodes.contains(&Node::Input(Input::Table(variable)))
    }

    /// Its real part at one point.
    pub fn value(&self, variables: &[f64]) -> f64 {
        let mut values = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(node.value(|input| variables[input.index()], |id| values[id.0]));
        }
        values[self.parts[0].0]
    }

    /// Its real part as a term of some others, of which there is at least one.
    pub fn term<'g>(&self, variables: &[Term<'g>]) -> Term<'g> {
        self.terms(variables[0].graph, variables)[0]
    }

    fn terms<'g>(&self, graph: &'g Graph, variables: &[Term<'g>]) -> [Term<'g>; 2] {
        let mut terms = Vec::<Term<'g>>::with_capacity(self.nodes.len());
        for node in &self.nodes {
            terms.push(match node {
                Node::Input(input) => variables[input.index()],
                node => graph.build(node.with_arguments(|id| terms[id.0].id)),
            });
        }
        self.parts.map(|id| terms[id.0])
    }

    /// Its real and imaginary parts at so many points. A variable has a value for each, or one for all.
    pub fn sample(&self, variables: &[&[f64]], points: usize) -> [Vec<f64>; 2] {
        let graph = Graph::default();
        let inputs = variables
            .iter()
            .enumerate()
            .map(|(index, values)| match values {
                [value] => graph.constant(*value),
                _ => graph.input(Input::Table(index)),
            });
        self.terms(&graph, &Vec::from_iter(inputs))
            .map(|part| sample(part, variables, points))
    }
}

/// The variables and the parameters of a [`Formula`].
struct Variables<'a, 'g> {
    graph: &'g Graph,
    variables: &'a [&'a str],
    parameters: &'a Parameters,
}

impl<'g> Vocabulary<'g> for Variables<'_, 'g> {
    fn value(&self, name: &str) -> Option<Result<Expression<'g>, String>> {
        let index = self.variables.iter().position(|variable| *variable == name);
        match (index, self.parameters.get(name)) {
            (Some(_), Some(_)) => Some(Err(format!(
                "`{name}` is a variable here, so give the parameter another name"
            ))),
            (Some(index), _) => Some(Ok(self.graph.input(Input::Table(index)).into())),
            (_, value) => value.map(|value| Ok(self.graph.constant(*value).into())),
        }
    }

    fn known(&self) -> String {
        list_names(self.variables, self.parameters)
    }
}

/// The clause of a message that tells which names there are.
pub fn list_names(variables: &[&str], parameters: &Parameters) -> String {
    let listed = |what: &str, names: &[&str]| match names {
        [] => format!("there are no {what}"),
        _ => format!("the {what} are {}", names.join(", ")),
    };
    let parameters = Vec::from_iter(parameters.keys().map(String::as_str));
    let parameters = listed("`parameters`", &parameters);
    format!("{}, and {parameters}", listed("variables", variables))
}

/// Reads a formula into `graph`. Gives its value, and what its author may have meant otherwise.
pub fn read<'g>(
    graph: &'g Graph,
    text: &str,
    vocabulary: &dyn Vocabulary<'g>,
) -> Result<(Expression<'g>, Option<String>), String> {
    if text.chars().count() > MAX_LENGTH {
        return Err(format!(
            "the formula is longer than {MAX_LENGTH} characters; put its values in a file"
        ));
    }
    if names_a_file(text) {
        return Err(format!(
            "`{text}` is no formula; for a file's values, write (file: {text:?})"
        ));
    }
    let unreadable = |fault| format!("cannot read the formula {}", locate(text, fault));
    let mut parser = Parser {
        graph,
        tokens: &tokens(text).map_err(unreadable)?,
        vocabulary,
        depth: 0,
        tower: None,
    };
    let value = parser.whole().map_err(unreadable)?;
    let tower = "`a^b^c` and `a**b**c` are read as `(a^b)^c`; add brackets to say which you mean";
    let warning = |at| format!("in the formula {}", locate(text, (at, tower.into())));
    Ok((value, parser.tower.map(warning)))
}

/// The names in a formula, each with whether a bracket follows it. An unreadable one has none.
pub fn names_in(text: &str) -> Vec<(&str, bool)> {
    let tokens = tokens(text).unwrap_or_default();
    let names = tokens.windows(2).filter_map(|pair| match pair[0].1 {
        Token::Name(name) => Some((name, pair[1].1 == Token::Sign("("))),
        _ => None,
    });
    names.collect()
}

/// Whether a text ends as the name of a data file does, perhaps with `:variable` after it.
pub fn names_a_file(text: &str) -> bool {
    text.split('.').skip(1).any(|end| {
        EXTENSIONS.contains(
            &end.split(':')
                .next()
                .unwrap_or(end)
                .trim()
                .to_lowercase()
                .as_str(),
        )
    })
}

/// The text around a fault, its place, and its cause.
fn locate(text: &str, (at, cause): Fault) -> String {
    let (place, len) = (text[..at].chars().count(), text.chars().count());
    let (first, end) = (place.saturating_sub(CONTEXT), len.min(place + CONTEXT));
    let shown: String = text
        .chars()
        .take(end)
        .skip(first)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    let [before, after] = [first > 0, end < len].map(|is_cut| if is_cut { "…" } else { "" });
    format!(
        "`{before}{shown}{after}` at character {}: {cause}",
        place + 1
    )
}
