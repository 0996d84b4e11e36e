//! The stepper and the times of a run, and the error that they allow.

use super::case::{Description, Scenario};
use super::dice::Dice;
use hamkrylov::{Method, Scheme};

/// A longer run could let nearby solutions drift apart.
const MAX_DURATION: f64 = 2.0;
const MAX_STEPS: f64 = 300.0;
const DEFAULT_ACCURACY: f64 = 1e-6;
/// The order that `auto` has at least, and that of the stepper which a `method` implies.
const AUTO_ORDER: u32 = 4;
const IMPLIED_ORDER: u32 = 2;

/// The Krylov methods that refuse any other matrix.
const HAMILTONIAN_METHODS: [&str; 6] = [
    "hamiltonian-lanczos",
    "symplectic-arnoldi",
    "isotropic-arnoldi",
    "extended",
    "block-j",
    "energy-arnoldi",
];

/// What bounds the error of a run.
#[derive(Clone, Copy, Debug)]
pub enum Promise {
    /// The step resolves the fastest rate `ω`, so the error is below a multiple of `ωT·(ωh)ᵖ`.
    Order { error_term: f64 },
    /// The linear part is solved exactly, so the error is below a multiple of the weak rest's effect.
    ExactLinearPart { effect_of_rest: f64 },
    /// Each step errs by at most this share of the state.
    StepTolerance(f64),
    /// The relative error at the end.
    Accuracy(f64),
}

impl Promise {
    pub fn name(self) -> &'static str {
        match self {
            Self::Order { .. } => "order",
            Self::ExactLinearPart { .. } => "exact linear part",
            Self::StepTolerance(_) => "step_tol",
            Self::Accuracy(_) => "accuracy",
        }
    }
}

pub struct Settings {
    pub t_end: f64,
    pub output_time: Option<f64>,
    pub promise: Promise,
}

/// Whether the manual says that it solves the constant linear part exactly, on every system.
fn is_exponential(stepper: Option<Scheme>, description: &Description) -> bool {
    match stepper {
        Some(Scheme::Verlet | Scheme::Gauss2 | Scheme::Gauss4 | Scheme::Gauss6) => false,
        // These leave the force of the walls in the remainder.
        Some(Scheme::Symplectic2 | Scheme::Symplectic4 | Scheme::Symplectic6) => {
            !description.config().contains("values")
        }
        // On a structure these may stand for a Gauss stepper.
        None | Some(Scheme::Auto | Scheme::Modal) => {
            !description.has("stiffness") || !description.has("damping")
        }
        Some(_) => true,
    }
}

fn draw_stepper(
    dice: &mut Dice,
    has_step_tol: bool,
    description: &mut Description,
) -> Option<Scheme> {
    let controlled = [
        Scheme::Auto,
        Scheme::Exprb32,
        Scheme::Exprb43,
        Scheme::Exprb54,
    ];
    let splittings = [
        Scheme::Split2,
        Scheme::Split4,
        Scheme::Split6,
        Scheme::Split8,
    ];
    if dice.chance(0.25) {
        return None;
    }
    let stepper = match dice.count(0..=9) {
        1.. if has_step_tol => dice.pick(&controlled),
        1..=2 => dice.pick(&splittings),
        _ => dice.pick(Scheme::ALL),
    };
    description.set_quoted("stepper", stepper);
    if has_step_tol && !controlled.contains(&stepper) {
        description.limitations.push("step_tol");
    }
    if stepper == Scheme::Verlet && !description.is_separable {
        description.limitations.extend(["separable", "damping"]);
    }
    if stepper == Scheme::ExpAvf && description.is_damped {
        description.limitations.push("damping");
    }
    if stepper == Scheme::Modal && description.has("stiffness") && description.has("damping") {
        description.limitations.push("couples the modes");
    }
    Some(stepper)
}

pub fn draw(dice: &mut Dice, scenario: Scenario, description: &mut Description) -> Settings {
    let has_step_tol = dice.chance(0.12);
    let stepper = draw_stepper(dice, has_step_tol, description);
    if !description.has("method") && dice.chance(0.2) {
        let method = dice.pick(Method::ALL).to_string();
        if description.is_damped && HAMILTONIAN_METHODS.contains(&method.as_str()) {
            description.limitations.push("not Hamiltonian");
        }
        description.set_quoted("method", method);
    }
    for name in ["conserve", "check"] {
        if dice.chance(0.3) {
            description.set(name, dice.chance(0.7));
        }
    }
    let order = match stepper {
        None if description.has("method") => IMPLIED_ORDER,
        None | Some(Scheme::Auto) => AUTO_ORDER,
        Some(stepper) => stepper.order(),
    };

    let rate = description.fastest_rate;
    let mut duration = (dice.number(3.0..20.0) / rate).min(MAX_DURATION);
    let takes_long_steps = scenario.is_weak()
        && description.linear_frequency > rate / 4.0
        && description.breakpoints.is_empty()
        && is_exponential(stepper, description);
    let promise = if has_step_tol {
        let step_tol = dice.pick(&[1e-6, 1e-8]);
        description.set("step_tol", step_tol);
        Promise::StepTolerance(step_tol)
    } else if takes_long_steps {
        // From `h·ω = 3` down, splitting may treat the linear part explicitly.
        let step = dice.number(3.5..6.0) / description.linear_frequency;
        duration = step * dice.count(1..=3) as f64;
        description.set("step", step);
        Promise::ExactLinearPart {
            effect_of_rest: scenario.strength * duration * duration.max(1.0),
        }
    } else if dice.chance(0.4) {
        let accuracy = match order {
            1 => 1e-2,
            2..=3 => 1e-4,
            _ => dice.pick(&[1e-4, DEFAULT_ACCURACY, DEFAULT_ACCURACY, 1e-8]),
        };
        if accuracy != DEFAULT_ACCURACY {
            description.set("accuracy", accuracy);
        }
        Promise::Accuracy(accuracy)
    } else {
        let error_per_radian: f64 = dice.pick(&[1e-4, 1e-6, 1e-6]);
        let phase_per_step = error_per_radian.powf(1.0 / f64::from(order)).max(0.005);
        let step = phase_per_step / rate;
        duration = duration.min(dice.number(0.8..1.0) * MAX_STEPS * step);
        description.set("step", step);
        Promise::Order {
            error_term: rate * duration * phase_per_step.powi(order as i32),
        }
    };

    let time_after = |share: f64| scenario.t_start + scenario.direction * share * duration;
    let has_output = !takes_long_steps && dice.chance(0.2);
    let output_time = has_output.then(|| time_after(dice.number(0.2..0.8)));
    if let Some(time) = output_time {
        description.set("output_times", format_args!("[{time:?}]"));
    }
    if scenario.t_start != 0.0 {
        description.set("t_start", scenario.t_start);
    }
    description.set("t_end", time_after(1.0));
    Settings {
        t_end: time_after(1.0),
        output_time,
        promise,
    }
}
