//! Linear systems, structures and quantum systems.

use super::case::{Description, Equation, Problem, Scenario};
use super::dice::Dice;
use super::matrix::{Hermitian, Matrix, add_scaled, dot, halves};
use super::terms::{Amplitude, MAX_FREQUENCY};

const SIZES: [usize; 7] = [1, 2, 2, 3, 4, 5, 9];

/// Entries between -1 and 1, of which some are zero.
fn general(dice: &mut Dice, size: usize) -> Matrix {
    Matrix::from_fn(size, |i, j| match i == j || dice.chance(0.7) {
        true => dice.number(-1.0..1.0),
        false => 0.0,
    })
}

/// Symmetric for the sign 1, and skew for -1.
fn mirrored(dice: &mut Dice, size: usize, sign: f64) -> Matrix {
    let entries = general(dice, size);
    Matrix::from_fn(size, |i, j| {
        (entries[(i, j)] + sign * entries[(j, i)]) / 2.0
    })
}

/// Symmetric, with eigenvalues of at least 1/2.
fn definite(dice: &mut Dice, size: usize) -> Matrix {
    let symmetric = mirrored(dice, size, 1.0);
    symmetric.plus(symmetric.norm() + 0.5, &Matrix::identity(size))
}

fn hermitian(dice: &mut Dice, size: usize, scale: f64) -> Hermitian {
    let imaginary_scale = dice.pick(&[0.0, scale]);
    Hermitian {
        real: mirrored(dice, size, 1.0).scaled(scale),
        imag: mirrored(dice, size, -1.0).scaled(imaginary_scale),
    }
}

fn load(dice: &mut Dice, len: usize, scenario: Scenario) -> Vec<f64> {
    let shares = dice.numbers(len, -1.0..1.0);
    shares
        .iter()
        .map(|share| scenario.strength * share)
        .collect()
}

/// `q` is a formula in the index, or a list.
fn draw_position(dice: &mut Dice, size: usize, description: &mut Description) -> Vec<f64> {
    if dice.chance(0.3) {
        description.set_quoted("q", "cos(2*i)");
        return (0..size).map(|i| (2.0 * i as f64).cos()).collect();
    }
    let q = dice.numbers(size, 0.2..1.0);
    description.set("q", format_args!("{q:?}"));
    q
}

fn draw_start(dice: &mut Dice, size: usize, description: &mut Description) -> Vec<f64> {
    let (q, p) = (
        draw_position(dice, size, description),
        dice.numbers(size, -1.0..1.0),
    );
    description.set("p", format_args!("{p:?}"));
    [q, p].concat()
}

fn draw_probe(dice: &mut Dice, size: usize, description: &mut Description) -> Option<usize> {
    let index = dice.chance(0.4).then(|| dice.count(0..=size - 1))?;
    description.set("probes", format_args!("{{\"probe\": [{index}]}}"));
    Some(index)
}

/// `y' = Hy + c`
struct Linear {
    matrix: Matrix,
    constant: Vec<f64>,
    is_hamiltonian: bool,
}

pub fn draw_linear(dice: &mut Dice, scenario: Scenario, description: &mut Description) -> Problem {
    description.set_quoted("equation", "linear");
    let half = dice.pick(&SIZES);
    let hessian = definite(dice, 2 * half).scaled(dice.pick(&[1.0, 16.0]));
    let mut matrix = Matrix::from_fn(2 * half, |i, j| match i < half {
        true => hessian[(i + half, j)],
        false => -hessian[(i - half, j)],
    });
    let is_hamiltonian = dice.chance(0.8);
    if !is_hamiltonian {
        description.is_damped = true;
        matrix = matrix.plus(-0.125, &definite(dice, 2 * half));
        description.set_quoted("method", "arnoldi");
    }
    description.set("matrix", matrix.text());
    let mut constant = vec![0.0; 2 * half];
    if dice.chance(0.5) {
        constant = load(dice, 2 * half, scenario);
        description.set("constant", format_args!("{constant:?}"));
    }
    description.fastest_rate = matrix.norm() + 1.0;
    description.linear_frequency = matrix.norm() / 2.0;
    Problem {
        start: draw_start(dice, half, description),
        equation: Box::new(Linear {
            matrix,
            constant,
            is_hamiltonian,
        }),
    }
}

impl Equation for Linear {
    fn add_rate(&self, _: f64, state: [&[f64]; 2], [dq, dp]: [&mut [f64]; 2]) {
        let mut rate = self.constant.clone();
        self.matrix.add_product(1.0, &state.concat(), &mut rate);
        add_scaled(dq, 1.0, halves(&rate).0);
        add_scaled(dp, 1.0, halves(&rate).1);
    }

    /// The rate is `J∇E`, and `E(y) = y·∇E(y/2)` for a quadratic `E` that vanishes at 0.
    fn energy(&self, _: f64, [q, p]: [&[f64]; 2]) -> Option<f64> {
        let mut rate = self.constant.clone();
        self.matrix.add_product(0.5, &[q, p].concat(), &mut rate);
        let (dq, dp) = halves(&rate);
        self.is_hamiltonian.then(|| dot(p, dq) - dot(q, dp))
    }

    fn columns(&self, _: f64, _: [&[f64]; 2]) -> Vec<(String, f64)> {
        Vec::new()
    }
}

/// `Mq'' + Cq' + Kq = a(t)·f`, with `p = Mq'`
struct Structure {
    inverse_mass: Matrix,
    damping: Matrix,
    stiffness: Matrix,
    force: Vec<f64>,
    amplitude: Amplitude,
    probe: Option<usize>,
}

fn draw_damping(
    dice: &mut Dice,
    scenario: Scenario,
    mass: &Matrix,
    stiffness: &Matrix,
    description: &mut Description,
) -> Matrix {
    let (size, rate) = (mass.size(), 0.25 * scenario.strength);
    let (text, mut damping) = match dice.count(0..=7) {
        0 => (Some(format!("{rate:?}")), mass.scaled(rate)),
        1 => {
            let rates = Vec::from_iter(
                dice.numbers(size, 0.1..1.0)
                    .iter()
                    .map(|share| share * rate),
            );
            let entry = |i: usize, j: usize| (rates[i] * rates[j]).sqrt() * mass[(i, j)];
            (Some(format!("{rates:?}")), Matrix::from_fn(size, entry))
        }
        2 => {
            let gyroscopic = mirrored(dice, size, -1.0);
            let matrix = definite(dice, size)
                .plus(dice.pick(&[0.0, 1.0]), &gyroscopic)
                .scaled(rate / 2.0);
            (Some(matrix.text()), matrix)
        }
        _ => (None, mass.scaled(0.0)),
    };
    if let Some(text) = text {
        description.set("damping", text);
    }
    if dice.chance(0.25) {
        let [of_mass, of_stiffness] = [
            rate,
            dice.pick(&[0.0, rate / stiffness.norm().ceil().max(1.0)]),
        ];
        description.set("rayleigh", format_args!("{:?}", [of_mass, of_stiffness]));
        damping = damping.plus(of_mass, mass).plus(of_stiffness, stiffness);
    }
    damping
}

pub fn draw_structure(
    dice: &mut Dice,
    scenario: Scenario,
    description: &mut Description,
) -> Problem {
    description.set_quoted("equation", "mechanical");
    let size = dice.pick(&SIZES);
    let free_body = Matrix::from_fn(size, |i, j| size as f64 * f64::from(i == j) - 1.0);
    let stiffness = if dice.chance(0.2) {
        free_body
    } else {
        definite(dice, size)
    };
    let stiffness = stiffness.scaled(dice.pick(&[1.0, 4.0, 256.0]));
    description.set("stiffness", stiffness.text());
    let mut mass = Matrix::identity(size);
    if dice.chance(0.7) {
        let (full, is_lumped) = (definite(dice, size), dice.chance(0.5));
        mass = Matrix::from_fn(size, |i, j| {
            if is_lumped && i != j {
                0.0
            } else {
                full[(i, j)]
            }
        });
        description.set("mass", mass.text());
    }
    let damping = draw_damping(dice, scenario, &mass, &stiffness, description);
    let (mut force, mut amplitude) = (vec![0.0; size], Amplitude::constant(1.0));
    if dice.chance(0.7) {
        force = load(dice, size, scenario);
        description.set("force", format_args!("{force:?}"));
        if dice.chance(0.8) {
            amplitude = Amplitude::draw(dice, scenario, description);
            description.set("amplitude", &amplitude.text);
        }
    }
    let start = if dice.chance(0.3) {
        let (q, velocity) = (
            draw_position(dice, size, description),
            dice.numbers(size, -1.0..1.0),
        );
        description.set("velocity", format_args!("{velocity:?}"));
        [q, mass.times(&velocity)].concat()
    } else {
        draw_start(dice, size, description)
    };

    let inverse_mass = mass.inverse_of_definite();
    description.fastest_rate = (inverse_mass.norm() * stiffness.norm()).sqrt() + MAX_FREQUENCY;
    description.linear_frequency = (stiffness[(0, 0)] / mass[(0, 0)]).sqrt();
    description.is_damped = damping.norm() > 0.0;
    description.is_separable = !description.is_damped;
    let probe = draw_probe(dice, size, description);
    Problem {
        start,
        equation: Box::new(Structure {
            inverse_mass,
            damping,
            stiffness,
            force,
            amplitude,
            probe,
        }),
    }
}

impl Equation for Structure {
    fn add_rate(&self, t: f64, [q, p]: [&[f64]; 2], [dq, dp]: [&mut [f64]; 2]) {
        let velocity = self.inverse_mass.times(p);
        add_scaled(dq, 1.0, &velocity);
        add_scaled(dp, self.amplitude.at(t), &self.force);
        self.stiffness.add_product(-1.0, q, dp);
        self.damping.add_product(-1.0, &velocity, dp);
    }

    fn energy(&self, t: f64, [q, p]: [&[f64]; 2]) -> Option<f64> {
        let twice = dot(p, &self.inverse_mass.times(p)) + dot(q, &self.stiffness.times(q));
        Some(twice / 2.0 - self.amplitude.at(t) * dot(&self.force, q))
    }

    fn columns(&self, _: f64, [q, _]: [&[f64]; 2]) -> Vec<(String, f64)> {
        Vec::from_iter(self.probe.map(|index| ("probe".to_owned(), q[index])))
    }
}

/// `iu' = (H₀ + Σ aⱼ(t)·Hⱼ)u`
struct Quantum {
    /// `H₀` is the first, with the amplitude 1.
    terms: Vec<(Hermitian, Amplitude)>,
    observable: Option<Hermitian>,
    probe: Option<usize>,
}

pub fn draw_quantum(dice: &mut Dice, scenario: Scenario, description: &mut Description) -> Problem {
    description.set_quoted("equation", "quantum");
    let (size, scale) = (dice.pick(&SIZES), dice.pick(&[1.0, 2.0, 32.0]));
    let hamiltonian = hermitian(dice, size, scale);
    description.set("hamiltonian", hamiltonian.text());
    description.linear_frequency = hamiltonian.real.largest_diagonal_entry();
    let mut terms = vec![(hamiltonian, Amplitude::constant(1.0))];
    for _ in 0..dice.pick(&[0, 1, 1, 2]) {
        let matrix = hermitian(dice, size, scenario.strength);
        terms.push((matrix, Amplitude::draw(dice, scenario, description)));
    }
    let drives = Vec::from_iter(terms[1..].iter().map(|(matrix, amplitude)| {
        format!("(matrix: {}, amplitude: {})", matrix.text(), amplitude.text)
    }));
    if !drives.is_empty() {
        description.set("drives", format_args!("[{}]", drives.join(", ")));
    }
    description.fastest_rate = terms.iter().map(|term| term.0.norm()).sum::<f64>() + MAX_FREQUENCY;
    let observable = dice.chance(0.4).then(|| hermitian(dice, size, 1.0));
    if let Some(matrix) = &observable {
        description.set("observe", format_args!("{{\"mean\": {}}}", matrix.text()));
    }
    let probe = draw_probe(dice, size, description);
    Problem {
        start: draw_start(dice, size, description),
        equation: Box::new(Quantum {
            terms,
            observable,
            probe,
        }),
    }
}

impl Equation for Quantum {
    fn add_rate(&self, t: f64, state: [&[f64]; 2], [dq, dp]: [&mut [f64]; 2]) {
        for (matrix, amplitude) in &self.terms {
            matrix.add_rate(amplitude.at(t), state, [dq, dp]);
        }
    }

    fn energy(&self, t: f64, [q, p]: [&[f64]; 2]) -> Option<f64> {
        let terms = self.terms.iter();
        Some(
            terms
                .map(|(matrix, amplitude)| amplitude.at(t) * matrix.expectation(q, p) / 2.0)
                .sum(),
        )
    }

    fn columns(&self, _: f64, [q, p]: [&[f64]; 2]) -> Vec<(String, f64)> {
        let mut columns = vec![("mass", dot(q, q) + dot(p, p))];
        if let Some(matrix) = &self.observable {
            columns.push(("mean", matrix.expectation(q, p)));
        }
        if let Some(index) = self.probe {
            columns.extend([("probe", q[index]), ("probe_imag", p[index])]);
        }
        columns
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect()
    }
}
