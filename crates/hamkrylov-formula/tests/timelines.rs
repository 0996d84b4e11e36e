//! The timelines of formulas, against known features and against brute force.

use hamkrylov_core::internal::{TimeDependence, TimeWindow, Timeline};
use hamkrylov_formula::{Formula, Graph, Input, Parameters, TimeFormulas, sample};
use std::f64::consts::PI;

/// Of a formula in `t`, in an `x` from -20 to 20, and in a field `q`.
fn timeline(text: &str, span: [f64; 2]) -> Timeline {
    let formula = Formula::parse(text, &["t", "x", "q"], &Parameters::new()).unwrap();
    let (graph, mut formulas) = (Graph::default(), TimeFormulas::default());
    let inputs = [Input::Uniform(0), Input::Table(0), Input::Stream(0)];
    let grid = Vec::from_iter((-200..=200).map(|i| 0.1 * f64::from(i)));
    formulas.add(formula.term(&inputs.map(|i| graph.input(i))), |profile| {
        let values = sample(profile, &[&grid], grid.len());
        [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap())
    });
    let timeline = Timeline::clone(&formulas.timeline(span));
    assert!(timeline.breakpoints.is_sorted_by(|a, b| a < b), "{text}");
    assert!(
        timeline.windows.is_sorted_by(|a, b| a.end <= b.start),
        "{text}"
    );
    for window in &timeline.windows {
        assert!(
            window.start < window.end && window.longest_step > 0.0,
            "{text}"
        );
    }
    timeline
}

fn longest_step(timeline: &Timeline, t: f64) -> f64 {
    let index = timeline.windows.partition_point(|window| window.end <= t);
    let window = timeline
        .windows
        .get(index)
        .filter(|window| window.start <= t);
    window.map_or(f64::INFINITY, |window| window.longest_step)
}

fn forced_steps(timeline: &Timeline) -> f64 {
    let windows = timeline.windows.iter();
    windows.map(|w| (w.end - w.start) / w.longest_step).sum()
}

#[test]
fn a_pulse_gets_a_few_steps_wherever_it_is() {
    // Each with its centre and its width.
    for (text, centre, width) in [
        ("sqrt(pi/2)*exp(-(t-3700)^2/2)", 3700.0, 1.0),
        ("(1+tanh(1e4*(t-0.9)))/2", 0.9, 1e-4),
        ("1/(1+exp(-1e4*(t-0.9)))", 0.9, 2e-4),
        ("erf((t-77)/1e-3)", 77.0, 1e-3),
        ("atan((t-77)/1e-3)", 77.0, 1e-3),
        ("1/(1+((t-41.3)/1e-5)^2)", 41.3, 1e-5),
        ("1/(t*t-2*t+1.0001)", 1.0, 1e-2),
        ("(1+1e6*(t-3)^2)^-1.5", 3.0, 1e-3),
        ("1/cosh(300*(t-12))^2", 12.0, 3e-3),
        ("2^(-1e6*(t-3)^2)", 3.0, 1e-3),
        ("exp(-((t-9)/0.01)^8)", 9.0, 1e-2),
        ("1e-30*exp(-1e6*(t-3)^2)", 3.0, 1e-3),
        ("1e6*t + 1e-3*exp(-1e6*(t-3)^2)", 3.0, 1e-3),
        ("exp(-((t-3e-15)/1e-17)^2)", 3e-15, 1e-17),
        ("real(exp(-1e4*(t-5)^2 + 300i*t))", 5.0, 5e-3),
        ("exp(-((t-3)/0.01)^2 - x^2)", 3.0, 1e-2),
        ("exp(-((t-3)/0.01)^2 - (x/0.01)^2)", 3.0, 1e-2),
        ("exp(-(x - 1000*(t-3))^2)", 3.0, 1e-3),
        ("sech(x - 1e4*(sqrt(t) - 2))", 4.0, 4e-4),
        ("sech(x - 1e3*(exp(t) - exp(1)))", 1.0, 4e-4),
        ("exp(-(1e3/t - 500)^2)", 2.0, 4e-3),
        (
            "1e-13*(max(0, 1 - abs(1e12*t)) + sech(1e3*(t-3)))",
            3.0,
            1e-3,
        ),
        ("q^4*exp(-(t-5)^2*1e4)", 5.0, 1e-2),
        ("max(0, q - 9 + sech(100*(t-5)))^2", 5.0, 1e-2),
        ("1/(1 + q^2 + 1e4*(t-5)^2)", 5.0, 1e-2),
        ("x^2 + ((t-3)/0.01)^2 < 1", 3.0, 1e-2),
        ("abs(x - 1e4*(t-3)) < 1", 3.0, 5e-4),
    ] {
        let found = timeline(text, [0.0, 1e4]);
        let near = |w: &&TimeWindow| w.start < centre + width && centre - width < w.end;
        let steps = found.windows.iter().filter(near).map(|w| w.longest_step);
        let step = steps.fold(f64::INFINITY, f64::min);
        assert!(step <= 1.5 * width, "{text}: {step}");
        assert!(
            forced_steps(&found) < 400.0,
            "{text}: {}",
            forced_steps(&found)
        );
        assert!(!found.is_incomplete, "{text}");
    }
    let late = timeline("sech(1e3*(t - 1e9 - 7))", [1e9 + 10.0, 1e9]);
    assert!(longest_step(&late, 1e9 + 7.0) <= 1e-3 && forced_steps(&late) < 100.0);
}

#[test]
fn every_pulse_of_a_train_is_seen() {
    let train = timeline("10*exp(-((fract(t)-0.3)/0.01)^2)", [0.0, 256.0]);
    assert_eq!(train.breakpoints, Vec::from_iter((1..=256).map(f64::from)));
    assert!((0..256).all(|k| longest_step(&train, f64::from(k) + 0.3) <= 0.01));
    assert!(forced_steps(&train) < 256.0 * 30.0);
    for text in ["sin(3*t)^200", "(sin(3*t)^20)^10", "exp(-200*cos(3*t)^2/2)"] {
        let peaks = timeline(text, [0.0, 300.0]);
        let peak = |k: i32| (f64::from(k) + 0.5) * PI / 3.0;
        assert!(
            (0..280).all(|k| longest_step(&peaks, peak(k)) <= 0.05),
            "{text}"
        );
        assert!(forced_steps(&peaks) < 280.0 * 70.0, "{text}");
    }
}

#[test]
fn smooth_terms_and_tails_allow_long_steps() {
    // Each with the least step that it may ask for.
    for (text, least) in [
        ("cos(t)", 2.0),
        ("cos(t)*sin(x) + cos(0.3*t)", 1.0),
        ("sin(x - t)", 2.0),
        ("exp(3*cos(t))", 0.25),
        ("1/(1.1 + cos(t))", 0.1),
        ("(x - t/2)^2/2", f64::INFINITY),
        ("exp(-(x - t/2)^2)", 1.0),
        ("exp(-(x - t/2)^4)", 0.5),
        ("exp(-(x - 5*sin(t/10))^2)", 1.0),
        ("1/cosh(x - t/2)^2", 1.0),
        ("1/(1 + (x - t/2)^2)", 1.0),
        ("sech(sqrt((x - t/2)^2 + 1e-9))", 1.0),
        ("1/(1 + exp(x - t/2))", 1.0),
        ("max(0, q - sin(t))^2", 1.0),
    ] {
        let found = timeline(text, [0.0, 1e6]);
        assert!(found.windows.len() < 200, "{text}: {}", found.windows.len());
        let is_long = found.windows.iter().all(|w| w.longest_step >= least);
        assert!(is_long && found.breakpoints.is_empty(), "{text}: {found:?}");
    }
    let on_background = timeline("cos(t) + 50*sech(1e3*(t-7))", [0.0, 1e6]);
    assert!(longest_step(&on_background, 7.0) <= 1e-3);
    assert!(on_background.windows.len() < 30 && forced_steps(&on_background) < 5.001e5);
    for text in [
        "cos(1e3*t)*exp(-(t-5)^2)",
        "sign(sin(1e2*t))*exp(-3*t)",
        "if(t < 9, cos(1e3*t), 1)",
    ] {
        let found = timeline(text, [0.0, 1e6]);
        assert!(
            found.windows.iter().any(|w| w.longest_step <= 0.02),
            "{text}"
        );
        assert!(found.windows.iter().all(|w| w.end <= 16.0), "{text}");
        assert!(found.breakpoints.iter().all(|t| *t <= 16.0), "{text}");
    }
    for text in ["x > t", "abs(x - t) < 1", "(x - t)^2 < 1"] {
        let front = timeline(text, [0.0, 100.0]);
        assert!(
            front.breakpoints.is_empty() && forced_steps(&front) < 400.0,
            "{text}"
        );
    }
}

#[test]
fn breakpoints_are_exact() {
    let breakpoints = |text| timeline(text, [-5.0, 1e4]).breakpoints;
    assert_eq!(breakpoints("t>2.6"), [2.6_f64.next_up()]);
    assert_eq!(
        breakpoints("1000*cos(x)*(1<t<1.001)"),
        [1.0_f64.next_up(), 1.001]
    );
    assert_eq!(breakpoints("abs(t) + q*max(t, 3)"), [0.0, 3.0]);
    assert_eq!(breakpoints("floor(t) == 3"), [3.0, 4.0]);
    assert_eq!(breakpoints("if(t < 1, 0, t > -2)"), [1.0]);
    assert_eq!(breakpoints("abs(t - 7000) < 1e-9").len(), 3);
    assert_eq!(breakpoints("t*t - 2*t + 1 < 1e-6").len(), 2);
    let square = timeline("sign(sin(t))", [1000.0, 1.0]).breakpoints;
    assert_eq!(square.len(), 318);
    for (k, time) in (1..).zip(square) {
        assert!(time.sin() * time.next_down().sin() < 0.0);
        assert!((time - f64::from(k) * PI).abs() < 1e-12);
    }
}

#[test]
fn the_work_is_bounded() {
    assert_eq!(timeline("sin(1e12*t)", [0.0, 100.0]).windows.len(), 1);
    for text in [
        "sin(1/t)",
        "tan(t)",
        "1/(x - t)",
        "sqrt(t)",
        "sin(t)/t",
        "ln(t - 2)",
        "atan2(x, t)",
        "sqrt(abs(x - t)) < 1",
        "1/(q - t)",
        "exp(-abs(x - t)^0.5)",
        "abs(x*cos(t))",
        "floor(x - t)",
    ] {
        let found = timeline(text, [-1.0, 5.0]);
        assert!(found.windows.len() < 1000 && !found.is_incomplete, "{text}");
    }
    let endless = timeline("sign(sin(1e12*t))", [0.0, 1.0]);
    assert!(endless.is_incomplete && longest_step(&endless, 0.5) < 1e-11);
    assert!(timeline("exp(-1e8*sin(t)^2)", [0.0, 1e9]).windows.len() < 300_000);
}

/// A term with a feature at a random time and of a random width.
fn random_feature(random: &mut fastrand::Rng) -> String {
    let (centre, width) = (10.0 * random.f64(), 10_f64.powf(-2.5 * random.f64()));
    let s = format!("((t - {centre})/{width})");
    match random.usize(..14) {
        0 => format!("exp(-{s}^2)"),
        1 => format!("sech({s})"),
        2 => format!("1/(1 + {s}^2)"),
        3 => format!("tanh({s})"),
        4 => format!("1/(1 + exp({s}))"),
        5 => format!("(abs({s}) < 1)"),
        6 => format!("max(0, 1 - {s}^2)"),
        7 => format!("cos({s}/10)"),
        8 => format!("sin({s}/100)^100"),
        9 => format!("fract({s}/50)"),
        10 => format!("exp(-{s}^4)*sin(3*{s})"),
        11 => format!("sign(cos({s}/30))"),
        12 => format!("1/cosh({s})^2"),
        _ => format!("erf({s})"),
    }
}

fn random_formula(random: &mut fastrand::Rng, depth: usize) -> String {
    if depth == 0 {
        return random_feature(random);
    }
    let [a, b] = [(); 2].map(|()| random_formula(random, depth - 1));
    match random.usize(..8) {
        0 => format!("({a})*({b})"),
        1 => format!("sin(2*({a})) - {b}"),
        2 => format!("if(t < {}, {a}, {b})", 10.0 * random.f64()),
        3 => format!("({a})/(1 + ({b})^2)"),
        4 => format!("exp({a}) + 0.1*({b})"),
        _ => format!("{a} + {b}"),
    }
}

/// Within each longest step that the timeline allows, a few samples must show about the whole range
/// that dense samples show.
#[test]
fn allowed_steps_miss_nothing_that_brute_force_finds() {
    const END: f64 = 10.0;
    const DENSE_SPACING: f64 = 5e-4;
    const COARSE_SAMPLES: usize = 4;
    for seed in 0..300 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let text = random_formula(random, seed as usize % 3);
        let formula = Formula::parse(&text, &["t"], &Parameters::new()).unwrap();
        let found = timeline(&text, [0.0, END]);
        assert!(!found.is_incomplete, "{text}");
        let mut start = 0.0;
        while start < END {
            let next = found.breakpoints.iter().find(|time| **time > start);
            let mut end = next.copied().unwrap_or(END);
            for window in found.windows.iter().filter(|window| window.end > start) {
                end = end.min(window.start.max(start + window.longest_step));
            }
            let range = |count: usize| {
                let share = |k: usize| (k as f64 / count as f64).clamp(1e-6, 1.0 - 1e-6);
                let times = Vec::from_iter((0..=count).map(|k| start + (end - start) * share(k)));
                let values = Vec::from_iter(times.iter().map(|t| formula.value(&[*t])));
                assert!(values.iter().all(|value| value.is_finite()), "{text}");
                let extreme =
                    |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick).unwrap();
                extreme(f64::max) - extreme(f64::min)
            };
            let dense = range(((end - start) / DENSE_SPACING) as usize + 16);
            let coarse = range(COARSE_SAMPLES);
            assert!(
                dense <= 2.0 * coarse + 1e-9,
                "{text} from {start} to {end}: {coarse} of {dense}"
            );
            start = end;
        }

        let (from, to) = (5.0 + 5.0 * random.f64(), 5.0 * random.f64());
        let part = timeline(&text, [from, to]);
        let inside = found
            .breakpoints
            .iter()
            .filter(|t| (to..=from).contains(*t));
        assert_eq!(part.breakpoints, Vec::from_iter(inside.copied()), "{text}");
        for t in (0..200).map(|k| to + (from - to) * f64::from(k) / 200.0) {
            assert_eq!(
                longest_step(&part, t),
                longest_step(&found, t),
                "{text} at {t}"
            );
        }
    }
}
