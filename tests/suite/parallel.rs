//! Threads change no bit, and ranks (here, threads with channels) no more than round-off.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Axis, Boundary, Grid, Problem};
use hamkrylov::trajectory::{Part, Reader};
use hamkrylov::{
    Communicator, Complex64, ComplexOperator, Krylov, Method, Reduction, Run, Scheme, Stepper,
    Threads,
};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

#[test]
fn the_number_of_threads_changes_no_bit() {
    let axes = [
        Axis::new(401, 0.0, 40.0, Boundary::Periodic),
        Axis::new(303, 0.0, 30.0, Boundary::Neumann),
    ];
    for problem in [Problem::SineGordon, Problem::Schrodinger1] {
        let (system, y) = problem.build_on(Grid::new(&axes).unwrap()).unwrap();
        let run = || {
            integrate(
                Stepper::new(Scheme::ExpAvf),
                &*system,
                &y,
                &Run::new(0.01, 0.005),
            )
        };
        let alone = run();
        assert!(
            [2, 3]
                .into_iter()
                .all(|count| Threads::new(count).unwrap().run(run) == alone)
        );
    }
}

#[test]
fn threads_change_no_bit_of_a_chebyshev_sweep() {
    let grid = Grid::new(&[
        Axis::new(301, 0.0, 30.0, Boundary::Periodic),
        Axis::new(403, 0.0, 40.0, Boundary::Dirichlet),
    ])
    .unwrap();
    let (system, _) = Problem::SineGordon.build_on(grid).unwrap();
    let n = 60_001;
    let ring = |step: usize| {
        ComplexOperator::from_triplets(
            n,
            (0..n).flat_map(|i| {
                [
                    (i, (i * step + 1) % n, 1.0),
                    ((i * step + 1) % n, i, 1.0),
                    (i, i, (i as f64).sin()),
                ]
            }),
        )
        .unwrap()
    };
    let (b, lattices) = (normal(system.dim(), 1), [ring(1), ring(7)]);
    let z: Vec<Complex64> = b
        .chunks(2)
        .take(n)
        .map(|parts| Complex64::new(parts[0], parts[1]))
        .collect();
    let run = || {
        let (mut krylov, mut y) = (solver(Method::Chebyshev, 1e-9), b.repeat(2));
        krylov
            .phiv_times(
                &[3.0, 0.4],
                system.split().unwrap().linear_part(),
                &b,
                1,
                &mut y,
            )
            .unwrap();
        let states = lattices.each_ref().map(|h| {
            let mut psi = z.clone();
            krylov
                .phiv_complex(Complex64::new(0.0, -9.0), h, &z, 0, &mut psi)
                .unwrap();
            psi
        });
        (y, states)
    };
    let alone = run();
    assert!(
        [2, 3]
            .into_iter()
            .all(|count| Threads::new(count).unwrap().run(run) == alone)
    );
}

struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<f64>>>,
    from: Vec<Mutex<Receiver<Vec<f64>>>>,
    sums: AtomicUsize,
}

impl Reduction for Channels {
    fn sum(&self, values: &mut [f64]) {
        self.sums.fetch_add(1, Ordering::Relaxed);
        (0..self.size()).for_each(|rank| self.exchange(Some((rank, values)), None));
        values.fill(0.0);
        let mut part = values.to_vec();
        for rank in 0..self.size() {
            self.exchange(None, Some((rank, &mut part)));
            values
                .iter_mut()
                .zip(&part)
                .for_each(|(sum, part)| *sum += part);
        }
    }
}

impl Communicator for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn exchange(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        if let Some((rank, values)) = send {
            self.to[rank].send(values.to_vec()).unwrap();
        }
        if let Some((rank, values)) = receive {
            values.copy_from_slice(
                &self.from[rank]
                    .lock()
                    .unwrap()
                    .recv_timeout(Duration::from_secs(60))
                    .unwrap(),
            );
        }
    }
}

fn on_ranks<R: Send>(size: usize, work: impl Fn(Arc<Channels>) -> R + Sync) -> Vec<R> {
    let empty = |rank| Channels {
        rank,
        to: Vec::new(),
        from: Vec::new(),
        sums: AtomicUsize::new(0),
    };
    let mut ranks: Vec<Channels> = (0..size).map(empty).collect();
    for (from, to) in (0..size).flat_map(|from| (0..size).map(move |to| (from, to))) {
        let (sender, receiver) = channel();
        ranks[from].to.push(sender);
        ranks[to].from.push(receiver.into());
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> = ranks
            .into_iter()
            .map(|rank| scope.spawn(|| work(Arc::new(rank))))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

fn config(equation: &str, boundaries: &[&str], settings: &str) -> Config {
    let axes = boundaries
        .iter()
        .zip([7, 5, 4])
        .map(|(b, n)| format!("(points: {n}, lower: -2, upper: 2, boundary: {b:?})"));
    let (grid, y) = (
        axes.collect::<Vec<_>>().join(","),
        if boundaries.len() > 1 { "y" } else { "1" },
    );
    let terms = format!(
        "equation: {equation:?}, potential: Polynomial([0, 0, 0.5, 0.1]), q: \"exp(-(x-{y}/2)^2)\", p: \"x/4\""
    );
    Config::parse(&format!(
        "({terms}, grid: [{grid}], step: 0.02, t_end: 0.06, tol: 1e-12, {settings})"
    ))
    .unwrap()
}

#[test]
fn every_rank_has_the_timeline_of_the_whole_grid() {
    let config = config(
        "wave",
        &["periodic"],
        "source: \"sech(100*(x - t)) + (x > 2 - t)\"",
    );
    let timelines = |size| {
        on_ranks(size, |rank| {
            let simulation = Simulation::new(&config, Some(rank)).unwrap();
            let adapter = hamkrylov_core::internal::SystemAdapter(simulation.system());
            adapter
                .dynamics()
                .time_dependence
                .unwrap()
                .timeline([-5.0, 5.0])
        })
    };
    let whole = timelines(1).remove(0);
    assert!(!whole.windows.is_empty());
    assert_eq!(timelines(3), vec![whole; 3]);
}

/// The whole last state, from the parts that the ranks hold.
fn last_state(config: &Config, size: usize) -> Vec<f64> {
    let parts = on_ranks(size, |rank| {
        let mut simulation = Simulation::new(config, Some(rank)).unwrap();
        simulation.run(&mut []).unwrap();
        simulation.state().to_vec()
    });
    [0, 1]
        .into_iter()
        .flat_map(|half| {
            parts
                .iter()
                .flat_map(move |y| y.chunks(y.len() / 2).nth(half).unwrap().to_vec())
        })
        .collect()
}

#[test]
fn slabs_agree_with_the_whole_grid() {
    let (p, d, n) = ("periodic", "dirichlet", "neumann");
    let grids: [&[&str]; 7] = [&[p], &[d], &[n], &[d, p], &[p, n], &[n, d], &[n, d, p]];
    let mut cases: Vec<_> = grids
        .into_iter()
        .flat_map(|grid| ["wave", "schrodinger"].map(|e| config(e, grid, "")))
        .collect();
    cases.extend(
        Scheme::ALL
            .iter()
            .map(|scheme| config("wave", &[d, p], &format!("stepper: \"{scheme}\""))),
    );
    let methods = Method::ALL
        .iter()
        .filter(|method| **method != Method::Extended);
    cases.extend(methods.map(|method| {
        config(
            "wave",
            &[d, p],
            &format!("stepper: \"exprb2\", method: \"{method}\""),
        )
    }));
    for config in cases {
        let whole = last_state(&config, 1);
        [2, 3].into_iter().for_each(|size| {
            assert_close(
                &last_state(&config, size),
                &whole,
                1e-11,
                config.to_string(),
            )
        });
    }
}

#[test]
fn slabs_have_mixed_and_driven_walls_but_no_radius() {
    let walls = [
        r#"boundary: ["dirichlet", "neumann"], values: ["cos(5*t)", 0]"#,
        r#"boundary: ["neumann", "dirichlet"], values: [0, 2]"#,
        r#"boundary: "dirichlet", values: [1, "t"]"#,
    ];
    for (walls, derivatives) in walls.iter().flat_map(|walls| [(walls, 2), (walls, 6)]) {
        let mut config = config(
            "wave",
            &["periodic"; 2],
            &format!("derivatives: {derivatives}, check: true"),
        );
        let grid =
            format!("[(points: 3, lower: 0, upper: 1), (points: 7, lower: 0, upper: 2, {walls})]");
        config.set("grid", &grid).unwrap();
        assert_close(
            &last_state(&config, 3),
            &last_state(&config, 1),
            1e-11,
            grid,
        );
    }
    let mut config = config("wave", &["periodic"], "");
    let ball = r#"[(points: 8, lower: 0, upper: 1, geometry: "spherical")]"#;
    config.set("grid", ball).unwrap();
    let refusals = on_ranks(2, |rank| {
        Simulation::new(&config, Some(rank))
            .unwrap_err()
            .to_string()
    });
    assert!(
        refusals[0].contains("`geometry`") && refusals[0].contains("one rank"),
        "{refusals:?}"
    );
}

#[test]
fn slabs_estimate_the_same_error_of_the_grid() {
    let (p, d, n) = ("periodic", "dirichlet", "neumann");
    let cases: [(_, &[&str], _); 4] = [
        (
            "wave",
            &[d],
            r#"speed: "2 + sin(x)", source: "sin(70*x - t)""#,
        ),
        ("wave", &[p, n], "derivatives: 4"),
        ("schrodinger", &[d, p], r#"spatial_potential: "cos(40*y)""#),
        ("schrodinger", &[n, d, p], "derivatives: 8"),
    ];
    for (equation, boundaries, terms) in cases {
        let mut config = config(equation, boundaries, &format!("check: true, {terms}"));
        config.set("points", "20").unwrap();
        let estimates = |size| {
            on_ranks(size, |rank| {
                let mut simulation = Simulation::new(&config, Some(rank)).unwrap();
                simulation.run(&mut []).unwrap().grid_error.unwrap()
            })
        };
        let whole = estimates(1)[0];
        assert!(whole > 0.0 && whole < 1.0, "{config}: {whole}");
        assert_close(&estimates(3), &[whole; 3], 1e-6, terms);
    }
}

#[test]
fn large_slabs_agree_with_the_whole_grid() {
    for (boundaries, points) in [
        (&["periodic"][..], "40000"),
        (&["neumann", "periodic"], "191"),
    ] {
        let step = if boundaries.len() == 1 {
            "1e-4"
        } else {
            "0.02"
        };
        let mut config = config("wave", boundaries, "");
        for (field, value) in [("points", points), ("step", step), ("t_end", step)] {
            config.set(field, value).unwrap();
        }
        let whole = last_state(&config, 1);
        assert!(whole.len() > 70_000);
        assert_close(&last_state(&config, 3), &whole, 1e-11, points);
    }
}

#[test]
fn a_trajectory_resumes_on_another_number_of_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut config) = (
        folder.path().join("ranks.h5"),
        config(
            "wave",
            &["neumann", "periodic"],
            "stepper: \"exp-midpoint\"",
        ),
    );
    for (size, t_end) in [(3, "0.1"), (1, "0.2"), (2, "0.3")] {
        config.set("t_end", t_end).unwrap();
        on_ranks(size, |rank| {
            Simulation::resume(&config, &path, Some(rank))
                .unwrap()
                .run(&mut [])
                .unwrap()
        });
    }
    let (reader, mut q) = (Reader::open(&path).unwrap(), [0.0; 35]);
    reader
        .read_frame(reader.times().len() - 1, Part::Q, &mut q)
        .unwrap();
    assert_close(&q, &last_state(&config, 1)[..35], 1e-11, "resumed");
}

#[test]
fn ranks_agree_on_the_output_between_steps() {
    let folder = tempfile::tempdir().unwrap();
    let text = r#"(equation: "wave", grid: [(points: 24, lower: 0, upper: 6)], q: "exp(-(x-3)^2)",
        potential: "q^4/4", probes: {"probe": [1]}, accuracy: 1e-4, frames: 400, t_end: 4)"#;
    let [alone, shared] = [1, 3].map(|size| {
        let path = folder.path().join(format!("{size}.h5"));
        let mut config = Config::parse(text).unwrap();
        for t_end in ["4", "4.5"] {
            config.set("t_end", t_end).unwrap();
            on_ranks(size, |rank| {
                let mut simulation = Simulation::resume(&config, &path, Some(rank)).unwrap();
                simulation.run(&mut []).unwrap()
            });
        }
        let reader = Reader::open(&path).unwrap();
        assert_eq!(reader.times().len(), 451);
        reader.diagnostic("probe").unwrap()
    });
    assert_eq!(shared.len(), alone.len());
    assert_close(&shared, &alone, 1e-9, "the probe");
}

#[test]
fn a_fault_on_one_rank_reaches_all() {
    let mut config = config("wave", &["periodic"], "");
    let messages = on_ranks(3, |rank| {
        Simulation::new(&config, Some(rank))
            .unwrap()
            .record("no/such/folder.h5", false)
            .unwrap_err()
            .to_string()
    });
    assert!(
        messages
            .iter()
            .all(|message| message.contains("no/such/folder.h5")),
        "{messages:?}"
    );
    config.set("q", "\"sqrt(1-x)\"").unwrap();
    let messages = on_ranks(3, |rank| {
        Simulation::new(&config, Some(rank))
            .unwrap_err()
            .to_string()
    });
    assert_eq!(messages, ["q: the value at point 6 is NaN"; 3]);
}

#[test]
fn lanczos_needs_one_reduction_for_two_products() {
    on_ranks(2, |rank| {
        let grid = Grid::new(&[Problem::KleinGordon1.axis()])
            .unwrap()
            .distribute(rank.clone())
            .unwrap();
        let (system, _) = Problem::KleinGordon1.build_on(grid).unwrap();
        let b = normal(400, rank.rank as u64);
        let solve = || {
            Krylov::default().expv(
                0.01,
                system.split().unwrap().linear_part(),
                &b,
                &mut b.clone(),
            )
        };
        solve().unwrap();
        rank.sums.store(0, Ordering::Relaxed);
        let info = solve().unwrap();
        assert_eq!(rank.sums.load(Ordering::Relaxed), info.dim / 2 + 4);
    });
}

#[test]
fn wide_stencils_and_splitting_on_slabs_of_one_plane() {
    for (equation, order) in ["wave", "schrodinger"]
        .into_iter()
        .flat_map(|equation| [2, 4, 8].map(|order| (equation, order)))
    {
        for (boundary, stepper) in [
            ("periodic", "split4"),
            ("dirichlet", "split8"),
            ("neumann", "exprb43"),
        ] {
            let settings = format!(
                "stepper: {stepper:?}, derivatives: {order}, spatial_potential: \"x^2\", conserve: true"
            );
            let config = config(equation, &["neumann", boundary], &settings);
            assert_close(
                &last_state(&config, 5),
                &last_state(&config, 1),
                1e-11,
                (equation, &settings),
            );
        }
    }
    let spectral = config("wave", &["periodic"], "derivatives: \"spectral\"");
    let errors = on_ranks(2, |rank| {
        Simulation::new(&spectral, Some(rank))
            .unwrap_err()
            .to_string()
    });
    assert!(
        errors.iter().all(|error| error.contains("several ranks")),
        "{errors:?}"
    );
}

#[test]
fn threads_change_no_bit_of_a_transform() {
    let axes = [
        (48, Boundary::Periodic),
        (31, Boundary::Dirichlet),
        (30, Boundary::Neumann),
    ];
    let grid =
        Grid::new(&axes.map(|(points, boundary)| Axis::new(points, 0.0, 3.0, boundary))).unwrap();
    for problem in [Problem::SineGordon, Problem::Schrodinger1] {
        let (system, _) = problem.build_on(grid.clone()).unwrap();
        let run = || {
            integrate(
                Stepper::new(Scheme::Split4),
                &*system,
                &normal(system.dim(), 1),
                &Run::new(0.2, 0.2),
            )
        };
        assert!(Threads::new(3).unwrap().run(run) == run());
    }
}
