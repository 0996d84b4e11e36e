//! Matrices and load histories: a file's, an array, or a list of rows.

use crate::sampling::{Field, Stored};
use crate::scope::Scope;
use hamkrylov_core::{Complex64, ComplexOperator, Error, SparseOperator};
use hamkrylov_pde::Amplitude;

/// The rows, the columns, and the entries that are not zero.
struct Matrix(usize, usize, Vec<(usize, usize, Complex64)>);

impl Scope {
    fn matrix(
        &self,
        field: &Field,
        read: impl FnOnce(&Stored) -> Result<Matrix, String>,
    ) -> Result<Matrix, String> {
        let number = |field: &Field| match field {
            Field::Constant(value) => Ok(Complex64::from(value)),
            Field::Formula(text) => self
                .parse(text, &[])
                .map(|formula| formula.sample(&[], 1))
                .map(|[re, im]| Complex64::new(re[0], im[0])),
            _ => Err("an entry of a matrix is a number".to_string()),
        };
        match field {
            Field::Stored(Stored {
                array: Some(fingerprint),
                ..
            }) => {
                let array = self.array(fingerprint)?;
                let [rows, cols] = array.shape[..] else {
                    return Err(format!(
                        "the array has the shape {:?}, but needs two axes",
                        array.shape
                    ));
                };
                let place = |k: usize| {
                    array
                        .places
                        .as_ref()
                        .map_or_else(|| (k / cols, k % cols), |[rows, cols]| (rows[k], cols[k]))
                };
                let values = array.parts[0]
                    .iter()
                    .zip(&array.parts[1])
                    .map(|(&re, &im)| Complex64::new(re, im))
                    .enumerate();
                Ok(Matrix(
                    rows,
                    cols,
                    values
                        .filter(|(_, value)| *value != Complex64::ZERO)
                        .map(|(k, value)| (place(k).0, place(k).1, value))
                        .collect(),
                ))
            }
            Field::Stored(stored) => read(stored),
            Field::List(rows) if !rows.is_empty() => {
                let mut matrix = Matrix(rows.len(), 0, Vec::new());
                for (i, row) in rows.iter().enumerate() {
                    let row = match row {
                        Field::List(row) if i == 0 || row.len() == matrix.1 => row,
                        _ => return Err(
                            "a matrix is a list of rows of one length, as in [[2, -1], [-1, 2]]"
                                .into(),
                        ),
                    };
                    matrix.1 = row.len();
                    row.iter().enumerate().try_for_each(|(j, entry)| {
                        number(entry).map(|value| matrix.2.push((i, j, value)))
                    })?;
                }
                Ok(matrix)
            }
            _ => Err(
                "give a matrix: the name of its file, or its rows, as in [[2, -1], [-1, 2]]".into(),
            ),
        }
    }

    fn square(&self, field: &Field) -> Result<Matrix, String> {
        let read = |stored: &Stored| {
            let matrix = hamkrylov_formats::read_matrix(stored.path()?)
                .map_err(|error| error.to_string())?;
            Ok(Matrix(matrix.rows, matrix.cols, matrix.entries))
        };
        match self.matrix(field, read)? {
            Matrix(0, 0, _) => Err("the matrix is empty".into()),
            Matrix(rows, cols, _) if rows != cols => {
                Err(Error::NotSquare { rows, cols }.to_string())
            }
            matrix => Ok(matrix),
        }
    }

    pub fn real_matrix(&self, field: &Field) -> Result<SparseOperator, String> {
        let Matrix(dim, _, entries) = self.square(field)?;
        if entries.iter().any(|(_, _, value)| value.im != 0.0) {
            return Err("the matrix is complex, but must be real".into());
        }
        SparseOperator::from_triplets(
            dim,
            entries.into_iter().map(|(i, j, value)| (i, j, value.re)),
        )
        .map_err(|error| error.to_string())
    }

    pub fn complex_matrix(&self, field: &Field) -> Result<ComplexOperator<'static>, String> {
        let Matrix(dim, _, entries) = self.square(field)?;
        ComplexOperator::from_triplets(dim, entries).map_err(|error| error.to_string())
    }

    /// A number, a formula in `t` with its corners in this span, or a table.
    pub fn amplitude(&self, field: &Field, span: [f64; 2]) -> Result<Amplitude, String> {
        let read = |stored: &Stored| {
            let table = hamkrylov_formats::read_grid_values(stored.path()?)
                .map_err(|error| error.to_string())?;
            Ok(Matrix(
                table.rows,
                table.cols,
                table
                    .values
                    .iter()
                    .enumerate()
                    .map(|(k, value)| (k / table.cols, k % table.cols, value.into()))
                    .collect(),
            ))
        };
        let [times, values] = match field {
            Field::Constant(value) => [vec![span[0]], vec![*value]],
            Field::Formula(text) => {
                let formula = self.parse_real(text, &["t"])?;
                let corners = formula.corners(span);
                return Ok(Amplitude::from_fn(move |t| formula.value(&[t])).with_corners(&corners));
            }
            _ => {
                let Matrix(rows, cols, entries) = self.matrix(field, read)?;
                if cols != 2 || entries.iter().any(|entry| entry.2.im != 0.0) {
                    return Err(format!(
                        "the table has {rows} rows of {cols} values, but needs two real columns: the times and the values"
                    ));
                }
                let mut columns = [vec![0.0; rows], vec![0.0; rows]];
                entries
                    .into_iter()
                    .for_each(|(row, col, value)| columns[col][row] += value.re);
                columns
            }
        };
        Amplitude::from_table(&times, &values).map_err(|error| error.to_string())
    }
}
