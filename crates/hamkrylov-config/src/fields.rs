//! What a row of the table holds, and the flat struct of all fields that is generated from it.

use crate::scope::ron_options;
use crate::table::{Fields, ROWS};
use crate::values::{Equation, InputPath};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The code that reads a field. This also says which equations take it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reader {
    /// Every equation takes the field, and `Stepping` holds it.
    Any,
    /// The wave and Schrödinger equations.
    Grid,
    Wave,
    Schrodinger,
    /// Any equation on a grid, for named fields.
    Named,
    Linear,
    Mechanical,
    Quantum,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// It describes the system, so a trajectory stores its arrays.
    System,
    /// A resumed run does not evaluate it.
    InitialState,
    /// It describes the time stepping or the output, and is fixed for the whole run.
    Stepping,
    MayChangeOnResume,
    /// It changes no result, so a trajectory does not store it.
    Machine,
}

/// What a string stands for in a field that may come from a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Text {
    Formula,
    Path,
    /// A path if it looks like the name of a file.
    PathOrFormula,
}

/// One field of a config.
#[derive(Debug)]
pub struct Row {
    /// The name in a config, which is also Python's keyword.
    pub name: &'static str,
    /// One line of help.
    pub meaning: &'static str,
    /// Whether an array may stand for the value, or for each value of a map.
    pub takes_array: bool,
    /// Whether the value maps names of the user's choice to values.
    pub is_map: bool,
    pub(crate) readers: &'static [Reader],
    pub(crate) role: Role,
    pub(crate) excludes: &'static [&'static str],
    pub(crate) exclusion_message: &'static str,
    pub(crate) replaces: &'static [&'static str],
}

impl Row {
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        ROWS.iter().find(|row| row.name == name)
    }

    pub(crate) fn is_taken_by(&self, equation: Equation) -> bool {
        self.readers.iter().any(|reader| match reader {
            Reader::Any => true,
            Reader::Grid => matches!(equation, Equation::Wave | Equation::Schrodinger),
            Reader::Wave => equation == Equation::Wave,
            Reader::Schrodinger => equation == Equation::Schrodinger,
            Reader::Named => equation == Equation::Fields,
            Reader::Linear => equation == Equation::Linear,
            Reader::Mechanical => equation == Equation::Mechanical,
            Reader::Quantum => equation == Equation::Quantum,
        })
    }

    fn conflicts_with(&self, other: &Self) -> bool {
        self.excludes.contains(&other.name) || other.excludes.contains(&self.name)
    }
}

/// A field whose value differs between two configs, with both values in RON.
pub(crate) struct Difference {
    pub field: &'static str,
    pub own: String,
    pub other: String,
}

/// Generates `ROWS`, `Fields` and the lowered structs from the rows of the table.
macro_rules! fields {
    ($(
        #[doc = $meaning:literal]
        $name:ident: $type:ty, [$($reader:ident),+], $role:ident
        $(, text: $text:ident)?
        $(, default: $default:expr)?
        $(, implied: $implied:expr)?
        $(, excludes: [$($excluded:ident),+] $message:literal)?
        $(, replaces: [$($replaced:ident),+])?
        $(, read_by: $function:literal)?;
    )+) => {
        use $crate::error::Fault;
        use $crate::fields::{Difference, show};
        use $crate::lower::{Written, lower, lowered_structs};
        use $crate::scope::{Scope, Value};

        /// All fields of a config, in the order in which they are stored.
        pub const ROWS: &[Row] = &[$(Row {
            name: stringify!($name),
            meaning: $meaning.trim_ascii(),
            takes_array: <Written<$type>>::TAKES_ARRAY,
            is_map: <Written<$type>>::IS_MAP,
            readers: &[$(Reader::$reader),+],
            role: Role::$role,
            excludes: &[$($(stringify!($excluded)),+)?],
            exclusion_message: concat!($($message)?),
            replaces: &[$($(stringify!($replaced)),+)?],
        }),+];

        // A misspelt name in `excludes` or `replaces` must not compile.
        const _: fn(&Fields) = |fields| {
            $($($(let _ = &fields.$excluded;)+)? $($(let _ = &fields.$replaced;)+)?)+
        };

        /// Every field of a config as it is written; an absent one takes its default.
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(rename = "Config", default, deny_unknown_fields)]
        pub(crate) struct Fields {
            $(#[serde(skip_serializing_if = "Option::is_none")] pub $name: Option<Written<$type>>,)+
        }

        impl Fields {
            pub fn constant_defaults() -> Self {
                Self { $($($name: Some($default.into()),)?)+ ..Self::default() }
            }

            pub fn implied() -> Self {
                Self { $($($name: Some($implied.into()),)?)+ ..Self::default() }
            }

            /// The rows of the fields that are present.
            pub fn given(&self) -> impl Iterator<Item = &'static Row> + use<> {
                let is_given = [$(self.$name.is_some()),+];
                ROWS.iter().zip(is_given).filter_map(|(row, is_given)| is_given.then_some(row))
            }

            pub fn without(self, is_dropped: impl Fn(&Row) -> bool) -> Self {
                let is_kept = |name| !Row::named(name).is_some_and(&is_dropped);
                Self { $($name: self.$name.filter(|_| is_kept(stringify!($name))),)+ }
            }

            /// These fields, and `base` for the absent ones. Parameters are merged one by one.
            pub fn or(mut self, mut base: Self) -> Self {
                if let (Some(own), Some(inherited)) = (&mut self.parameters, &mut base.parameters) {
                    inherited.append(own);
                    self.parameters = None;
                }
                Self { $($name: self.$name.or(base.$name),)+ }
            }

            /// With the value of each number that is a formula.
            pub fn bound(mut self, scope: &Scope) -> Result<Self, Fault> {
                $(self.$name.bind(scope).map_err(|cause| Fault::new(stringify!($name), cause))?;)+
                Ok(self)
            }

            pub fn first_difference(&self, other: &Self) -> Option<Difference> {
                $(if self.$name != other.$name {
                    let field = stringify!($name);
                    return Some(Difference { field, own: show(&self.$name), other: show(&other.$name) });
                })+
                None
            }

            /// Visits every value that may come from a file.
            pub fn visit_inputs(&mut self, visit: &mut dyn FnMut(&mut Field, Text)) {
                $(
                    let [text, ..] = [$(Text::$text,)? Text::Formula];
                    self.$name.visit_inputs(text, visit);
                )+
            }
        }

        lowered_structs! {
            $([$($reader)+] { $(#[expect(dead_code, reason = $function)])? $name: $type })+
        }
    };
}
pub(crate) use fields;

pub(crate) fn show(value: &Option<impl Serialize>) -> String {
    let text = value
        .as_ref()
        .and_then(|value| ron_options().to_string(value).ok());
    text.unwrap_or_else(|| "absent".into())
}

impl Fields {
    /// Whether one of these fields `replaces` an inherited value of `row`.
    pub fn replaces(&self, row: &Row) -> bool {
        self.given().any(|own| own.replaces.contains(&row.name))
    }

    /// These fields, and those of `base` that they neither replace nor conflict with.
    pub fn over(self, base: Self) -> Self {
        let conflicts = |row: &Row| self.given().any(|own| own.conflicts_with(row));
        let base = base.without(|row| self.replaces(row) || conflicts(row));
        self.or(base)
    }

    pub fn without_initial_state(&self) -> Self {
        self.clone().without(|row| row.role == Role::InitialState)
    }

    /// The files that it reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        self.clone().visit_inputs(&mut |field, _| {
            paths.extend(field.files().into_iter().map(|path| path.0.clone()));
        });
        paths
    }

    /// Tells names of files from formulas, and makes them independent of the working directory.
    pub fn anchor(&mut self, folder: &Path) {
        self.visit_inputs(&mut |field, text| {
            field.read_text_as(text);
            for InputPath(path) in field.files() {
                let joined = folder.join(&*path);
                // A config must stay writable as text.
                let absolute = std::path::absolute(&joined)
                    .ok()
                    .filter(|path| path.to_str().is_some());
                *path = absolute.unwrap_or(joined);
            }
        });
        self.output = self.output.take().map(|path| folder.join(path));
    }
}
