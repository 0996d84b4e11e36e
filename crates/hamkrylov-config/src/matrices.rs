//! Matrices and load histories: a file's, an array, or a list of rows.

use crate::array::Array;
use crate::error::Cause;
use crate::sampling::{Field, Stored};
use crate::scope::Scope;
use hamkrylov_core::{Complex64, ComplexOperator, Error, SparseOperator};
use hamkrylov_pde::{Amplitude, amplitude_of_formula};
use std::path::Path;

struct Matrix {
    rows: usize,
    cols: usize,
    /// The row, the column and the value. Zeros may be left out.
    entries: Vec<(usize, usize, Complex64)>,
}

impl Matrix {
    fn of_array(array: &Array) -> Result<Self, Cause> {
        let [rows, cols] = array.shape[..] else {
            let shape = &array.shape;
            return Err(format!("the array has the shape {shape:?}, but needs two axes").into());
        };
        let [re, im] = &array.parts;
        let entry = |k: usize| match &array.places {
            Some([rows, cols]) => (rows[k], cols[k], Complex64::new(re[k], im[k])),
            None => (k / cols, k % cols, Complex64::new(re[k], im[k])),
        };
        let entries = (0..re.len())
            .map(entry)
            .filter(|(_, _, value)| *value != Complex64::ZERO)
            .collect();
        Ok(Self {
            rows,
            cols,
            entries,
        })
    }

    fn of_rows(rows: &[Field], scope: &Scope) -> Result<Self, Cause> {
        let (mut cols, mut entries) = (0, Vec::new());
        for (i, row) in rows.iter().enumerate() {
            let row = match row {
                Field::List(row) if i == 0 || row.len() == cols => row,
                _ => {
                    return Err(
                        "a matrix is a list of rows of one length, as in [[2, -1], [-1, 2]]".into(),
                    );
                }
            };
            cols = row.len();
            for (j, entry) in row.iter().enumerate() {
                entries.push((i, j, entry.as_number(scope)?));
            }
        }
        Ok(Self {
            rows: rows.len(),
            cols,
            entries,
        })
    }

    fn of_matrix_file(path: &Path) -> Result<Self, Cause> {
        let hamkrylov_formats::Matrix {
            rows,
            cols,
            entries,
            ..
        } = hamkrylov_formats::read_matrix(path)?;
        Ok(Self {
            rows,
            cols,
            entries,
        })
    }

    fn of_table_file(path: &Path) -> Result<Self, Cause> {
        let hamkrylov_formats::Table {
            rows, cols, values, ..
        } = hamkrylov_formats::read_grid_values(path)?;
        let entry = |(k, value): (usize, f64)| (k / cols, k % cols, value.into());
        let entries = values.into_iter().enumerate().map(entry).collect();
        Ok(Self {
            rows,
            cols,
            entries,
        })
    }

    fn is_real(&self) -> bool {
        self.entries.iter().all(|(_, _, value)| value.im == 0.0)
    }
}

impl Scope {
    fn matrix(
        &self,
        field: &Field,
        read: fn(&Path) -> Result<Matrix, Cause>,
    ) -> Result<Matrix, Cause> {
        match field {
            Field::Stored(Stored {
                array: Some(fingerprint),
                ..
            }) => Matrix::of_array(&*self.array(fingerprint)?),
            Field::Stored(stored) => read(&stored.path()?),
            Field::List(rows) if !rows.is_empty() => Matrix::of_rows(rows, self),
            _ => Err(
                "give a matrix: the name of its file, or its rows, as in [[2, -1], [-1, 2]]".into(),
            ),
        }
    }

    fn square_matrix(&self, field: &Field) -> Result<Matrix, Cause> {
        match self.matrix(field, Matrix::of_matrix_file)? {
            Matrix { rows, cols, .. } if rows != cols => {
                Err(Error::NotSquare { rows, cols }.into())
            }
            Matrix { rows: 0, .. } => Err("the matrix is empty".into()),
            matrix => Ok(matrix),
        }
    }

    pub fn real_matrix(&self, field: &Field) -> Result<SparseOperator, Cause> {
        let matrix = self.square_matrix(field)?;
        if !matrix.is_real() {
            return Err("the matrix is complex, but must be real".into());
        }
        let entries = matrix
            .entries
            .into_iter()
            .map(|(i, j, value)| (i, j, value.re));
        Ok(SparseOperator::from_triplets(matrix.rows, entries)?)
    }

    pub fn complex_matrix(&self, field: &Field) -> Result<ComplexOperator<'static>, Cause> {
        let matrix = self.square_matrix(field)?;
        Ok(ComplexOperator::from_triplets(matrix.rows, matrix.entries)?)
    }

    /// A number, a formula in `t` with its corners in this span, or a table.
    pub fn amplitude(&self, field: &Field, span: [f64; 2]) -> Result<Amplitude, Cause> {
        let [times, values] = match field {
            Field::Constant(value) => [vec![span[0]], vec![*value]],
            Field::Formula(text) => {
                let formula = self.parse_real(text, &["t"])?;
                return Ok(amplitude_of_formula(formula, span));
            }
            _ => {
                let table = self.matrix(field, Matrix::of_table_file)?;
                let Matrix { rows, cols, .. } = table;
                if cols != 2 || !table.is_real() {
                    let needed = "two real columns: the times and the values";
                    return Err(format!(
                        "the table has {rows} rows of {cols} values, but needs {needed}"
                    )
                    .into());
                }
                let mut columns = [vec![0.0; rows], vec![0.0; rows]];
                for (row, col, value) in table.entries {
                    columns[col][row] += value.re;
                }
                columns
            }
        };
        Ok(Amplitude::from_table(&times, &values)?)
    }
}
