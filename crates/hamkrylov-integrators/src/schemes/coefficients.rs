//! Splitting methods with optimised coefficients.
//!
//! Orders 4 and 6 are from Blanes and Moan, *Practical symplectic partitioned Runge–Kutta and
//! Runge–Kutta–Nyström methods* (2002). Order 8 is the 19-stage Nyström method of Blanes, Casas and
//! Escorihuela-Tomàs (2022), and the 17-stage composition of Kahan and Li (1997).

use hamkrylov_core::internal::Splitting;

/// Nyström's with gradient terms, where there is one: Omelyan, Mryglod and Folk (2003) have the form.
///
/// Its four free coefficients minimise the error terms of order 7, each weighed by 0.3 for every
/// kick in it, since the exact flow carries most of a wave's motion. Seven stages are then about as
/// accurate as the eleven of Blanes and Moan.
pub(super) fn with_gradients(order: u32) -> Option<Splitting> {
    let half = [
        0.00031469025425190936,
        -0.0006304784544885497,
        0.0019922954291441484,
        0.0004956533461663539,
    ];
    (order == 6).then(|| Splitting {
        kicks: mirror(
            &[
                0.03522733084167268,
                0.16313791089680846,
                0.17493144916954867,
            ],
            8,
        ),
        flows: mirror(
            &[
                0.11315266648886886,
                0.16891376767184532,
                0.25090359168364385,
            ],
            7,
        ),
        gradients: half.into_iter().chain(half.into_iter().rev()).collect(),
    })
}

/// For a kick and a flow whose triple commutator vanishes, with its limit of `h·ω` under a mere drift.
pub(super) fn nystrom(order: u32) -> (Splitting, f64) {
    let (kicks, flows, stages, drift_limit): (&[f64], &[f64], _, _) = match order {
        2 => (&[], &[], 1, 0.0),
        4 => (
            &[0.0829844064174052, 0.396309801498368, -0.0390563049223486],
            &[0.245298957184271, 0.60487266571108],
            6,
            2.0,
        ),
        6 => (
            &[
                0.0414649985182624,
                0.198128671918067,
                -0.0400061921041533,
                0.0752539843015807,
                -0.0115113874206879,
            ],
            &[
                0.123229775946271,
                0.290553797799558,
                -0.127049212625417,
                -0.246331761062075,
                0.357208872795928,
            ],
            11,
            3.0,
        ),
        _ => (
            &[
                0.0,
                0.12947860656053672,
                0.22225726009267113,
                -0.05775148933251472,
                -0.05783122621039249,
                0.10308729743717536,
                -0.14081961255409076,
                0.023446260349282627,
                0.1348545173566841,
                0.02879738210737793,
            ],
            &[
                0.0505805,
                0.149999,
                -0.05517955107716156,
                0.42375589883533793,
                -0.21349535358465904,
                -0.06807697745740327,
                0.22791705697401343,
                -0.2353736193810589,
                0.387413869179878,
            ],
            20,
            3.0,
        ),
    };
    let (kicks, flows) = (mirror(kicks, stages + 1), mirror(flows, stages));
    (
        Splitting {
            kicks,
            flows,
            gradients: Vec::new(),
        },
        drift_limit,
    )
}

/// For any two parts.
pub(super) fn general(order: u32) -> Splitting {
    let (kicks, flows) = match order {
        2 => (mirror(&[], 2), mirror(&[], 1)),
        4 => (
            mirror(
                &[0.0792036964311957, 0.353172906049774, -0.0420650803577195],
                7,
            ),
            mirror(&[0.209515106613362, -0.143851773179818], 6),
        ),
        6 => (
            mirror(
                &[
                    0.0502627644003922,
                    0.413514300428344,
                    0.0450798897943977,
                    -0.188054853819569,
                    0.54196067845078,
                ],
                11,
            ),
            mirror(
                &[
                    0.148816447901042,
                    -0.132385865767784,
                    0.067307604692185,
                    0.432666402578175,
                ],
                10,
            ),
        ),
        _ => {
            let flows = mirror(
                &[
                    0.13020248308889007,
                    0.5611629817751084,
                    -0.3894749626448473,
                    0.1588419065551556,
                    -0.39590389413323757,
                    0.1845396409783157,
                    0.25837438768632204,
                    0.2950117236093103,
                ],
                17,
            );
            let at = |stage: usize| flows.get(stage).unwrap_or(&0.0);
            (
                (0..=17_usize)
                    .map(|stage| 0.5 * (at(stage.wrapping_sub(1)) + at(stage)))
                    .collect(),
                flows,
            )
        }
    };
    Splitting {
        kicks,
        flows,
        gradients: Vec::new(),
    }
}

/// A palindrome of `count` numbers that sum to 1, from all before its middle one or two.
fn mirror(half: &[f64], count: usize) -> Vec<f64> {
    let middle = count - 2 * half.len();
    let rest = (1.0 - 2.0 * half.iter().sum::<f64>()) / middle as f64;
    let before = half.iter().copied();
    before
        .clone()
        .chain(std::iter::repeat_n(rest, middle))
        .chain(before.rev())
        .collect()
}
