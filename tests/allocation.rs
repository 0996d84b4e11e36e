//! A counting allocator: warm calls allocate nothing, and large ones little.

use hamkrylov::config::{Config, Simulation, front_end};
use hamkrylov::pde::{Axis, Boundary, Grid, Problem};
use hamkrylov::{Event, Krylov, Method, Options, Run, Scheme, SparseOperator, Stepper};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;

thread_local! {
    /// Bytes that this thread has asked for.
    static REQUESTED: Cell<usize> = const { Cell::new(0) };
    /// Those that it has not given back, and their peak.
    static HELD: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        REQUESTED.set(REQUESTED.get() + layout.size());
        HELD.set(HELD.get() + layout.size() as isize);
        PEAK.set(PEAK.get().max(HELD.get()));
        // SAFETY: the caller's guarantees carry over.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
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
        let mut step = |i: u32| stepper.step(&*system, f64::from(i) * h, h, &mut y).unwrap();
        // The multistep method takes over from its starting method in the eighth step.
        let cold_steps = if scheme == Scheme::ExpAdams { 8 } else { 1 };
        for i in 0..cold_steps {
            step(i);
        }
        assert_eq!(
            bytes(|| (cold_steps..100).map(&mut step).count()),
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

/// Runs each equation for two steps of its size on a square grid, with and without a check.
#[track_caller]
fn assert_guard_is_near_the_peak(points: usize, cases: &[(String, f64)]) {
    let axis = format!("(points: {points}, lower: -8, upper: 8)");
    let mut misses = Vec::new();
    for (fields, step) in cases {
        for check in [false, true] {
            let t_end = 2.0 * step;
            let text = format!(
                "({fields}, grid: [{axis}, {axis}], step: {step}, t_end: {t_end}, check: {check})"
            );
            let (config, before) = (Config::parse(&text).unwrap(), HELD.get());
            PEAK.set(before);
            let mut simulation = Simulation::new(&config, None).unwrap();
            simulation.run(&mut []).unwrap();
            let vector = size_of_val(simulation.state()) as f64;
            let peak = (PEAK.get() - before) as f64 / vector;
            let reckoned = front_end::reckoned_bytes(&simulation).unwrap() / vector;
            let line = format!("{peak:.1} vectors, {reckoned} reckoned: {fields}, {step}, {check}");
            println!("{line}");
            if !(peak..=2.3 * peak).contains(&reckoned) {
                misses.push(line);
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn the_memory_guard_is_near_the_peak_of_explicit_steps_and_transforms() {
    let wave = r#"equation: "wave", q: "exp(-x^2 - y^2)", potential: "q^4""#;
    let packet = r#"equation: "schrodinger", u: "exp(-x^2 - y^2)", spatial_potential: "x^2""#;
    let spectral = r#"derivatives: "spectral""#;
    let mut cases = vec![
        (format!("{wave}, conserve: false"), 0.01),
        (wave.into(), 0.01),
        (wave.into(), 0.2),
        (format!(r#"{wave}, {spectral}, damping: "x^2""#), 0.01),
        (format!("{packet}, {spectral}"), 0.01),
        (format!(r#"{packet}, {spectral}, damping: "x^2""#), 0.01),
        (format!("{packet}, {spectral}, beta: 1"), 0.01),
        (format!(r#"{packet}, beta: 1, damping: "x^2""#), 0.01),
    ];
    for stepper in ["split2", "split4", "split6", "split8"] {
        for fields in [
            &format!("{wave}, {spectral}"),
            packet,
            &format!("{packet}, beta: 1"),
        ] {
            cases.push((format!(r#"{fields}, stepper: "{stepper}""#), 0.01));
        }
    }
    for stepper in ["verlet", "exp-euler", "exp-rk4", "symplectic6", "exp-avf4"] {
        cases.push((format!(r#"{wave}, stepper: "{stepper}""#), 0.01));
    }
    assert_guard_is_near_the_peak(128, &cases);
}

#[test]
fn the_memory_guard_is_near_the_peak_of_krylov_methods() {
    // A front has all wavelengths, and so fills a Krylov space.
    let front = r#""0.01*(abs(x*y) < 1)", spatial_potential: "1 + sin(x)""#;
    let wave = format!(r#"equation: "wave", q: {front}, potential: "q^4""#);
    let packet = format!(r#"equation: "schrodinger", u: {front}, beta: 1"#);
    let cases = [
        (
            format!(r#"{wave}, speed: "2 + sin(x)", stepper: "split2""#),
            1.0,
        ),
        (format!(r#"{wave}, stepper: "exp-euler""#), 2.0),
        (format!(r#"{wave}, stepper: "exprb43""#), 2.0),
        (format!(r#"{wave}, stepper: "exprb2", damping: "0.1""#), 2.0),
        (format!(r#"{packet}, stepper: "exp-euler""#), 0.2),
    ];
    // A smaller grid reserves its whole workspace at once, and touches only a part of it.
    assert_guard_is_near_the_peak(256, &cases);
}
