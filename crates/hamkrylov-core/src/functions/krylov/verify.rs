//! Holds each result to the tolerance by Krylov's own means. That serves steppers, and operators
//! that no other algorithm can afford.
//!
//! Local estimates suffice while errors cannot grow, and round-off is far below the tolerance.
//! Otherwise the result must agree with a cross-check: another sweep, at a tighter tolerance, from a
//! slightly changed vector and with other substeps.

use super::findings::{Account, Doubts, Findings};
use super::policy::Policy;
use super::sweep::{Plan, Sweeper};
use crate::functions::call::{Call, Purpose};
use crate::functions::evaluator::{Outputs, TINY, Tally};
use crate::functions::request::Request;
use crate::kernels::mix;
use crate::memory::resize;
use crate::reduction::norm;
use crate::{Error, Info, Structure};

/// The part of the tolerance that a sweep aims at: the estimates are sharp to a factor of two.
const AIM: f64 = 0.4;
/// Rounding errors of a call with a small `|t|·ρ`, in units of the machine precision.
const BASE_ROUNDING: f64 = 16.0;
/// Round-off can exceed its estimate by about this factor.
const ROUNDING_MARGIN: f64 = 16.0;
/// What inexact products cost a result for each unit of `|t|·ρ`, in units of their own error.
const INEXACTNESS_GAIN: f64 = 32.0;
/// A cross-check that still disagrees after so many ever tighter sweeps has met round-off.
const ROUNDS: usize = 3;

/// The worst output.
#[derive(Clone, Copy, Debug, Default)]
struct Verdict {
    /// The error over the allowed error.
    excess: f64,
    /// The same for the round-off floor alone, which no further sweep can lower.
    floor_excess: f64,
    /// Whether round-off alone may come near the allowed error.
    is_marginal: bool,
    relative: f64,
    absolute: f64,
}

fn plan(call: &Call<'_>, policy: Policy, request: &Request<'_>, share: f64) -> Plan {
    Plan {
        policy,
        tol: share * AIM * call.options.tol,
        floor: share * AIM * request.floor / request.vectors.len().max(1) as f64,
        perturbation: 0.0,
        strict: false,
    }
}

/// Sweeps once, at a share of the tolerance, and bounds the errors that need no cross-check.
pub(super) fn estimate(
    sweeper: &mut Sweeper<'_>,
    policy: Policy,
    share: f64,
    request: &Request<'_>,
    outputs: &mut Outputs<'_>,
) -> Result<Info, Error> {
    let call = sweeper.projection.call;
    let findings = sweeper.sweep(
        &plan(call, policy, request, share),
        Doubts::default(),
        request,
        outputs.values,
    )?;
    let Doubts {
        may_grow,
        underresolved,
        angle,
        ..
    } = findings.doubts;
    outputs.measure(call)?;
    for ((tally, account), &t) in outputs
        .tallies
        .iter_mut()
        .zip(&*sweeper.accounts)
        .zip(request.times)
    {
        if findings.substeps == 0 || t == 0.0 {
            continue;
        }
        let error = account.at_least(round_off_floor(angle, tally.size, account));
        let growth = match call.is_hamiltonian() {
            _ if underresolved => None,
            true => (!may_grow).then_some(1.0),
            false => call
                .growth(t)
                .map(|growth| growth.over(t).max(growth.factor)),
        };
        let bound = growth.map_or(f64::INFINITY, |growth| {
            growth * error.max(ROUNDING_MARGIN * account.rounding)
        });
        *tally = Tally {
            error,
            bound,
            gross: account.gross,
            ..*tally
        };
    }
    Ok(findings.info(policy.method, 0))
}

fn round_off_floor(angle: f64, size: f64, account: &Account) -> f64 {
    f64::EPSILON * ((BASE_ROUNDING + angle) * size + account.gross)
}

/// Sweeps, and makes sure of the result. `cross_check` is room for a second one.
pub(super) fn solve(
    sweeper: &mut Sweeper<'_>,
    policy: Policy,
    request: &Request<'_>,
    out: &mut [f64],
    cross_check: &mut Vec<f64>,
) -> Result<Info, Error> {
    let (call, tol) = (sweeper.projection.call, sweeper.projection.call.options.tol);
    let plan = plan(call, policy, request, 1.0);
    let mut findings = sweeper.sweep(&plan, Doubts::default(), request, out)?;
    let mut verdict = judge(call, request, &findings, sweeper.accounts, out)?;
    if policy.dim.is_none() {
        let Doubts {
            may_grow,
            underresolved,
            ..
        } = findings.doubts;
        let is_unsure = may_grow || underresolved || verdict.is_marginal || verdict.excess > 1.0;
        if verdict.floor_excess <= 1.0 && is_unsure {
            resize(cross_check, out.len(), 0.0);
            (findings, verdict) = confirm(
                sweeper,
                plan,
                request,
                (findings, verdict),
                [out, cross_check],
            )?;
        }
        if verdict.excess.max(verdict.floor_excess) > 1.0 {
            return Err(Error::ToleranceNotMet {
                tol,
                estimate: verdict.relative,
                absolute: verdict.absolute,
            });
        }
    }
    Ok(Info {
        error_estimate: verdict.relative,
        ..findings.info(policy.method, call.products.get())
    })
}

/// Compares `out` with a cross-check; if they differ, redoes `out` at the cross-check's tolerance.
fn confirm(
    sweeper: &mut Sweeper<'_>,
    first: Plan,
    request: &Request<'_>,
    (mut findings, mut verdict): (Findings, Verdict),
    [out, cross_check]: [&mut [f64]; 2],
) -> Result<(Findings, Verdict), Error> {
    let (call, doubts) = (sweeper.projection.call, findings.doubts);
    let len = call.operator.dim();
    // Rounding errors that cannot grow add up like a random walk.
    let roundings = match doubts.may_grow && doubts.indefinite {
        true => BASE_ROUNDING + doubts.angle,
        false => BASE_ROUNDING + 0.25 * doubts.angle.sqrt(),
    };
    let perturbation = (roundings * f64::EPSILON).min(call.options.tol / ROUNDING_MARGIN);
    // An underresolved basis can miss a growing mode, and so would another like it.
    let strict = doubts.may_grow && call.structure == Structure::Hamiltonian;
    let mut plan = Plan { strict, ..first };
    // One sample of round-off may be small by luck.
    let margin = if verdict.is_marginal { 4.0 } else { 2.0 };
    for round in 0..ROUNDS {
        if round > 0 {
            findings = sweeper.sweep(&plan, findings.doubts, request, out)?;
        }
        // Two digits tighter, or as many as were missing and one more.
        let tighter = (0.1 / verdict.excess).clamp(1e-6, 0.01);
        plan = Plan {
            tol: tighter * plan.tol,
            floor: tighter * plan.floor,
            ..plan
        };
        let second = Plan {
            policy: plan.policy.cross_check(),
            perturbation,
            ..plan
        };
        sweeper.sweep(&second, findings.doubts, request, cross_check)?;
        for (output, account) in sweeper.accounts.iter_mut().enumerate() {
            let difference = &mut cross_check[output * len..][..len];
            mix(difference, 1.0, [(-1.0, &out[output * len..][..len])]);
            account.error = margin * norm(call.operator.reduction(), difference);
        }
        let before = verdict.excess;
        verdict = judge(call, request, &findings, sweeper.accounts, out)?;
        // Without progress the difference is round-off, and another try could only be lucky.
        if verdict.excess <= 1.0 || round > 0 && verdict.excess > 0.1 * before {
            break;
        }
    }
    Ok((findings, verdict))
}

fn judge(
    call: &Call<'_>,
    request: &Request<'_>,
    findings: &Findings,
    accounts: &[Account],
    out: &[f64],
) -> Result<Verdict, Error> {
    let (len, angle) = (call.operator.dim(), findings.doubts.angle);
    let inexactness = INEXACTNESS_GAIN * call.details.inexactness() * (1.0 + angle);
    let mut verdict = Verdict::default();
    for (output, account) in accounts.iter().enumerate() {
        let size = norm(call.operator.reduction(), &out[output * len..][..len]);
        if !size.is_finite() {
            return Err(Error::Overflow);
        }
        let is_exact = findings.substeps == 0 || request.times[output] == 0.0;
        if is_exact {
            continue;
        }
        if size.max(account.gross) < TINY && request.floor == 0.0 && call.options.dim.is_none() {
            return Err(Error::Underflow);
        }
        let floor = round_off_floor(angle, size, account);
        let allowed = (call.options.tol + inexactness) * size + request.floor;
        let error = account.at_least(floor);
        verdict.excess = verdict.excess.max(error / allowed);
        verdict.floor_excess = verdict.floor_excess.max(floor / allowed);
        // A stepper's tolerance is a share of one step, and has a floor of its own.
        verdict.is_marginal |=
            call.purpose == Purpose::Answer && ROUNDING_MARGIN * account.rounding > allowed;
        verdict.absolute = verdict.absolute.max(error);
        verdict.relative = verdict.relative.max(error / size);
    }
    Ok(verdict)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::functions::krylov::fixtures::{call, exponential, oscillators};

    #[test]
    fn a_verdict_weighs_the_account_against_the_tolerance() {
        let h = oscillators(1);
        let call = call(&h, Options::default().with_tol(1e-6));
        let findings = Findings {
            substeps: 1,
            ..Findings::default()
        };
        let verdict = |error, out: [f64; 2]| {
            let accounts = [Account {
                error,
                ..Account::default()
            }];
            judge(&call, &exponential(&[1.0], &[]), &findings, &accounts, &out)
                .map(|verdict| verdict.excess)
        };
        assert!((verdict(1e-5, [3.0, 4.0]).unwrap() - 2.0).abs() < 1e-12);
        assert_eq!(verdict(f64::NAN, [3.0, 4.0]), Ok(f64::INFINITY));
        assert_eq!(verdict(0.0, [f64::NAN, 4.0]), Err(Error::Overflow));
        assert_eq!(verdict(0.0, [0.0, 1e-310]), Err(Error::Underflow));
    }
}
