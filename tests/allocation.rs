//! A counting allocator: warm calls allocate nothing, and large ones little.

use hamkrylov::pde::{Axis, Boundary, Grid, Problem};
use hamkrylov::{Event, Krylov, Method, Options, Run, Scheme, SparseOperator, Stepper};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;

thread_local! {
    /// Bytes that this thread has asked for.
    static REQUESTED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        REQUESTED.set(REQUESTED.get() + layout.size());
        // SAFETY: the caller's guarantees carry over.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's guarantees carry over.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn bytes<R>(work: impl FnOnce() -> R) -> usize {
    let before = REQUESTED.get();
    work();
    REQUESTED.get() - before
}

#[test]
fn warm_steps_allocate_nothing() {
    for (problem, &scheme) in [Problem::SineGordon, Problem::Schrodinger2]
        .into_iter()
        .flat_map(|p| Scheme::ALL.iter().map(move |s| (p, s)))
    {
        let (system, mut y) = problem.build().unwrap();
        if scheme == Scheme::Verlet && !system.is_separable() {
            continue;
        }
        let (mut stepper, h) = (Stepper::new(scheme), problem.step());
        stepper.step(&*system, 0.0, h, &mut y).unwrap();
        let mut step = |i: u32| stepper.step(&*system, f64::from(i) * h, h, &mut y).unwrap();
        assert_eq!(
            bytes(|| (1..100).map(&mut step).count()),
            0,
            "{problem}, {scheme}"
        );
    }
}

#[test]
fn a_whole_run_with_fallbacks_allocates_in_its_first_step_only() {
    let (system, mut y) = Problem::SineGordon.build().unwrap();
    let mut warm = 0;
    let mut watch = |event: &Event<'_>| {
        warm = if event.steps <= 1 {
            REQUESTED.get()
        } else {
            warm
        };
        assert_eq!(REQUESTED.get(), warm, "step {}", event.steps);
        ControlFlow::Continue(())
    };
    let summary = Run::new(100.0, 0.01).integrate(
        &mut Stepper::new(Scheme::ExpAvf),
        &*system,
        &mut y,
        &mut [&mut watch],
    );
    assert!(summary.unwrap().fallbacks > 0);
}

#[test]
fn warm_matrix_functions_allocate_nothing() {
    let matrix =
        SparseOperator::from_operator(&*Problem::SineGordon.paper_matrix().unwrap()).unwrap();
    let (b, mut out): (Vec<f64>, _) = (
        (0..1024).map(|i| f64::from(i * i).sin()).collect(),
        [0.0; 1024],
    );
    for &method in Method::ALL
        .iter()
        .filter(|method| !matches!(method, Method::Dense | Method::Rational))
    {
        let mut krylov = Krylov::new(Options::default().with_method(method).with_tol(1e-8));
        krylov.expv(0.001, &matrix, &b, &mut out).unwrap();
        assert_eq!(
            bytes(|| krylov.phiv(0.6, &matrix, &b, 2, &mut out).unwrap()),
            0,
            "{method}"
        );
    }
}

/// The state vectors that an exponential on so many points allocates, and its dimension.
fn vectors_and_dimension(points: usize, t: f64, options: Options) -> (usize, usize) {
    let axis = Axis::new(points, 0.0, points as f64 / 400.0, Boundary::Periodic);
    let grid = Grid::new(&[axis]).unwrap();
    let b = grid.sample_state(|[x, _, _]| (x * x * 1e3).sin_cos().into());
    let (system, _) = Problem::KleinGordon1.build_on(grid).unwrap();
    let (linear, mut out, mut dim) = (system.split().unwrap().linear_part(), b.clone(), 0);
    let bytes = bytes(|| {
        dim = Krylov::new(options)
            .expv(t, linear, &b, &mut out)
            .unwrap()
            .dim
    });
    (bytes / size_of_val(&*b), dim)
}

#[test]
fn a_large_exponential_holds_half_a_vector_for_each_dimension() {
    let lanczos = Options::default().with_method(Method::HamiltonianLanczos);
    let (vectors, dim) = vectors_and_dimension(200_000, 0.01, lanczos);
    assert!(dim > 20 && vectors <= dim / 2 + 5, "{vectors} at {dim}");
    // Larger vectors are padded to huge pages, much of which is never touched.
    let (vectors, dim) = vectors_and_dimension(500_000, 0.01, lanczos);
    assert!(dim > 20 && vectors <= dim, "{vectors} at {dim}");
}

#[test]
fn substeps_a_second_pass_and_the_fallback_hold_what_the_manual_says() {
    let near_round_off = Options::default()
        .with_method(Method::HamiltonianLanczos)
        .with_tol(1e-12);
    let (vectors, dim) = vectors_and_dimension(100_000, 0.1, near_round_off);
    assert!(dim == 64 && vectors <= dim / 2 + 7, "{vectors} at {dim}");
    let fallback = Options::default().with_method(Method::SymplecticArnoldi);
    let (vectors, dim) = vectors_and_dimension(100_000, 0.1, fallback);
    assert!(
        dim == 64 && vectors <= 3 * dim / 2 + 8,
        "{vectors} at {dim}"
    );
}

#[test]
fn chebyshev_and_taylor_hold_five_vectors_at_most() {
    for (method, t) in [
        (Method::Auto, 2.0),
        (Method::Chebyshev, 0.01),
        (Method::Taylor, 0.01),
    ] {
        let (vectors, _) = vectors_and_dimension(
            100_000,
            t,
            Options::default().with_method(method).with_tol(1e-8),
        );
        assert!(vectors <= 5, "{method}: {vectors}");
    }
}
