//! Steps made of any other `Step`.

mod composed;
mod controlled;

pub(crate) use composed::Composed;
pub(crate) use controlled::{Control, Controlled};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linear_flows::LinearFlows;
    use crate::propagator::Settings;
    use crate::step::Step;
    use crate::work::Work;
    use crate::{Scheme, StepInfo};
    use hamkrylov_core::System;
    use hamkrylov_core::internal::SystemAdapter;

    struct Spring;

    impl System for Spring {
        fn dim(&self) -> usize {
            2
        }

        fn energy(&self, _: f64, y: &[f64]) -> f64 {
            0.5 * (y[0] * y[0] + y[1] * y[1])
        }

        fn gradient(&self, _: f64, y: &[f64], out: &mut [f64]) {
            out.copy_from_slice(y);
        }

        fn is_separable(&self) -> bool {
            true
        }
    }

    /// The true error of one step, and its report.
    fn try_step(step: &mut dyn Step, h: f64) -> (f64, StepInfo) {
        let (mut info, mut next) = (StepInfo::of(h), [0.0; 2]);
        let (settings, system) = (Settings::default(), SystemAdapter(&Spring));
        let (dynamics, flows) = (
            system.dynamics(),
            &mut LinearFlows::new(settings.options, false),
        );
        let work = &mut Work::new(&dynamics, flows, &settings, &mut info, 1.0);
        step.step(work, (0.0, h), &[1.0, 0.0], &mut next).unwrap();
        (
            (next[0] - info.step.cos()).hypot(next[1] + info.step.sin()),
            info,
        )
    }

    #[test]
    fn composition_lifts_verlet_to_order_four() {
        let step = &mut Composed::suzuki(Scheme::Verlet.build());
        let ratio = try_step(step, 0.1).0 / try_step(step, 0.05).0;
        assert!((ratio - 32.0).abs() < 1.0, "{ratio}");
    }

    #[test]
    fn control_serves_steps_without_an_estimate() {
        let composed = Box::new(Composed::suzuki(Scheme::Verlet.build()));
        for (inner, order) in [(Scheme::Verlet.build(), 2), (composed, 4)] {
            let control = Control {
                tol: 1e-9,
                resolves_forces: None,
            };
            let (error, info) = try_step(&mut Controlled::new(inner, order, control), 1.0);
            assert!(
                info.rejections > 0 && (1e-11..=1e-9).contains(&error),
                "{error} {info:?}"
            );
        }
    }
}
