//! `hamkrylov expv`.

use crate::failure::Failure;
use crate::{named, print};
use hamkrylov::{
    Complex64, ComplexOperator, Error, Info, Krylov, Method, Options, Reorthogonalization,
    SparseOperator, Threads,
};
use hamkrylov_formats::output::{self, Naming};
use hamkrylov_formats::{Matrix, read_matrix, read_vector_of, vector_kind, write_vector};
use std::path::PathBuf;
use std::time::Instant;

#[derive(clap::Args)]
pub struct Arguments {
    /// A square matrix: Matrix Market, NumPy, MATLAB or HDF5; FILE:NAME picks a variable. A Hamiltonian one is ordered [q; p]
    matrix: PathBuf,
    /// In any of those formats, or plain text or CSV
    vector: PathBuf,
    /// The time: real, or complex like -0.5i
    #[arg(short, long = "time", value_name = "T", allow_hyphen_values = true, value_parser = parse_time)]
    t: Complex64,
    /// The order of φ; 0 is the exponential
    #[arg(long, value_name = "K", default_value_t = 0)]
    phi: usize,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = named(Method::ALL, Method::name))]
    method: Method,
    /// The bound on the relative 2-norm error [default: 1e-10]
    #[arg(long, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// An absolute error that is allowed on top of the relative one
    #[arg(long, allow_hyphen_values = true, default_value_t = 0.0)]
    atol: f64,
    /// A fixed dimension: one projection, without error control
    #[arg(long, value_name = "D", conflicts_with = "tol")]
    dim: Option<usize>,
    /// The dimension at which substeps begin
    #[arg(long, value_name = "D", default_value_t = Options::default().max_dim)]
    max_dim: usize,
    /// The work limit, in matrix products
    #[arg(long, value_name = "N", default_value_t = Options::default().max_products)]
    max_products: usize,
    /// When new vectors are orthogonalised again
    #[arg(
        long,
        value_name = "WHEN",
        default_value = "monitored",
        value_parser = named(Reorthogonalization::ALL, Reorthogonalization::name)
    )]
    reorthogonalization: Reorthogonalization,
    /// Threads for large matrices
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,
    /// The result, as a Matrix Market array, or as NumPy's if the name ends in .npy
    #[arg(short, long, value_name = "OUT.mtx")]
    output: PathBuf,
}

fn parse_time(text: &str) -> Result<Complex64, String> {
    let real = text.parse::<f64>().map(Complex64::from);
    real.or_else(|_| text.parse())
        .map_err(|_| "expected a number such as 0.01, -20 or 1-0.5i".into())
}

pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let mut options = Options::default()
        .with_method(arguments.method)
        .with_atol(arguments.atol)
        .with_max_dim(arguments.max_dim)
        .with_max_products(arguments.max_products)
        .with_reorthogonalization(arguments.reorthogonalization);
    (options.tol, options.dim) = (arguments.tol.unwrap_or(options.tol), arguments.dim);
    options.validate()?;
    let threads = Threads::new(arguments.threads)?;

    let (kind, inputs) = (
        vector_kind(&arguments.output),
        [&arguments.matrix, &arguments.vector],
    );
    output::check(&arguments.output, kind, Naming::Given, &inputs)?;
    if arguments
        .output
        .extension()
        .is_some_and(|end| ["mat", "npz", "h5"].iter().any(|other| end == *other))
    {
        log::warn!(
            "{} will be Matrix Market text; only .npy names another format",
            arguments.output.display()
        );
    }
    let matrix = read_matrix(&arguments.matrix)?;
    let b = read_vector_of(&arguments.vector, matrix.rows)?;
    let (rows, cols, matrix_path) = (matrix.rows, matrix.cols, arguments.matrix.display());
    if rows != cols {
        return Err(Failure::BadInput(format!(
            "{matrix_path}: {}",
            Error::NotSquare { rows, cols }
        )));
    }
    if b.values.len() != rows {
        let (vector_path, len) = (arguments.vector.display(), b.values.len());
        let message =
            format!("{vector_path} has length {len}, but {matrix_path} is {rows} x {cols}");
        return Err(Failure::BadInput(message));
    }
    let is_complex = matrix.is_complex || b.is_complex || arguments.t.im != 0.0;
    let solve = if is_complex {
        solve_complex
    } else {
        solve_real
    };
    let (result, info, seconds) =
        threads.run(|| solve(Krylov::new(options), arguments, matrix, &b.values))?;
    output::make_room(&arguments.output, kind, Naming::Given, &inputs)?;
    write_vector(&arguments.output, &result, is_complex)?;

    let Info {
        method,
        dim,
        products,
        substeps,
        fallbacks,
        error_estimate,
        ..
    } = info;
    if arguments.json {
        // JSON has no infinity, which a hopeless fixed dimension can estimate.
        let error_estimate = error_estimate.min(f64::MAX);
        print(format_args!(
            "{{\"method\": \"{method}\", \"dim\": {dim}, \"products\": {products}, \"substeps\": {substeps}, \
             \"fallbacks\": {fallbacks}, \"error_estimate\": {error_estimate:e}, \"seconds\": {seconds:e}}}"
        ));
    } else {
        print(format_args!(
            "{method}: dimension {dim}, {products} products, {substeps} substeps, {fallbacks} fallbacks, \
             estimated error {error_estimate:.1e}, {seconds:.1e} s"
        ));
    }
    Ok(())
}

/// The result, the report, and the seconds of the solve.
type Solution = Result<(Vec<Complex64>, Info, f64), Error>;

fn solve_real(
    mut krylov: Krylov,
    arguments: &Arguments,
    matrix: Matrix,
    b: &[Complex64],
) -> Solution {
    let entries = matrix
        .entries
        .into_iter()
        .map(|(row, col, value)| (row, col, value.re));
    let operator = SparseOperator::from_triplets(matrix.rows, entries)?;
    let (b, mut out): (Vec<f64>, _) =
        (b.iter().map(|value| value.re).collect(), vec![0.0; b.len()]);
    // A call without times learns the symmetry and allocates, which is no part of the solve.
    krylov.phiv_times(&[], &operator, &b, 0, &mut [])?;
    let began = Instant::now();
    let info = krylov.phiv(arguments.t.re, &operator, &b, arguments.phi, &mut out)?;
    let seconds = began.elapsed().as_secs_f64();
    Ok((
        out.into_iter().map(Complex64::from).collect(),
        info,
        seconds,
    ))
}

fn solve_complex(
    mut krylov: Krylov,
    arguments: &Arguments,
    matrix: Matrix,
    b: &[Complex64],
) -> Solution {
    let operator = ComplexOperator::from_triplets(matrix.rows, matrix.entries)?;
    let mut out = b.to_vec();
    // The real form is prepared on first use, which is no part of the solve.
    krylov.phiv_complex(
        arguments.t,
        &operator,
        &vec![Complex64::ZERO; b.len()],
        0,
        &mut out,
    )?;
    let began = Instant::now();
    let info = krylov.phiv_complex(arguments.t, &operator, b, arguments.phi, &mut out)?;
    Ok((out, info, began.elapsed().as_secs_f64()))
}
