//! Splitting methods `kick(b₀h) flow(a₀h) kick(b₁h) … flow(aₛ₋₁h) kick(bₛh)` with optimised coefficients.
//!
//! Each reads the same backwards, and is given by the coefficients before its middle. The middle
//! ones make the sum 1.

use hamkrylov_core::internal::{Kick, Stage};

#[derive(Debug)]
pub(super) struct Method {
    /// `s`.
    flow_count: usize,
    /// The leading `bⱼ` and `aⱼ`.
    kicks: &'static [f64],
    flows: &'static [f64],
    /// For the first half of the kicks, the weight of `h³·F'F` beside the force `F`; or none.
    gradients: &'static [f64],
    /// The `h·ω` up to which it is stable, and nearly as accurate, with a mere drift for its flow.
    pub drift_limit: f64,
}

/// The methods of one order.
#[derive(Debug)]
pub(super) struct Methods {
    /// For any two parts.
    pub general: &'static Method,
    /// For a kick whose triple commutator with the flow vanishes.
    pub nystrom: &'static Method,
    /// The same, if the kick can apply its force gradient.
    pub with_gradients: &'static Method,
}

impl Methods {
    pub fn of_order(order: u32) -> Self {
        let [general, nystrom, with_gradients] = match order {
            2 => [&STRANG; 3],
            4 => [&GENERAL_4, &NYSTROM_4, &NYSTROM_4],
            6 => [&GENERAL_6, &NYSTROM_6, &FORCE_GRADIENT_6],
            _ => [&GENERAL_8, &NYSTROM_8, &NYSTROM_8],
        };
        Self {
            general,
            nystrom,
            with_gradients,
        }
    }
}

impl Method {
    /// Overwrites `stages` with those of a step of `h`.
    pub fn write_stages(&self, h: f64, stages: &mut Vec<Stage>) {
        let (flows, mut first_part) = (self.flow_count, 0.0);
        stages.clear();
        for index in 0..=flows {
            let kick = palindrome(self.kicks, flows + 1, index);
            let flow = if index < flows {
                palindrome(self.flows, flows, index)
            } else {
                0.0
            };
            let gradient = self.gradients.get(index.min(flows - index));
            stages.push(Stage {
                kick: Kick {
                    duration: kick * h,
                    gradient_weight: gradient.map_or(0.0, |c| c * h * h * h),
                    first_part: first_part * h,
                },
                flow: flow * h,
            });
            first_part = flow - (kick - first_part);
        }
    }
}

/// An entry of the palindrome of `len` numbers that begins with `leading`, and has the sum 1.
fn palindrome(leading: &[f64], len: usize, index: usize) -> f64 {
    let middle = || (1.0 - 2.0 * leading.iter().sum::<f64>()) / (len - 2 * leading.len()) as f64;
    leading
        .get(index.min(len - 1 - index))
        .copied()
        .unwrap_or_else(middle)
}

/// Strang, *On the construction and comparison of difference schemes* (1968).
pub(super) const STRANG: Method = Method {
    flow_count: 1,
    kicks: &[],
    flows: &[],
    gradients: &[],
    drift_limit: 0.0,
};

/// `S₆` of Blanes and Moan, *Practical symplectic partitioned Runge–Kutta and Runge–Kutta–Nyström
/// methods* (2002).
const GENERAL_4: Method = Method {
    flow_count: 6,
    kicks: &[0.0792036964311957, 0.353172906049774, -0.0420650803577195],
    flows: &[0.209515106613362, -0.143851773179818],
    gradients: &[],
    drift_limit: 2.0,
};

/// Their `SRKN₆ᵇ`. It has order 4 for any two parts, since the commutator that it neglects is of order 5.
const NYSTROM_4: Method = Method {
    kicks: &[0.0829844064174052, 0.396309801498368, -0.0390563049223486],
    flows: &[0.245298957184271, 0.60487266571108],
    ..GENERAL_4
};

/// Their `S₁₀`.
#[rustfmt::skip]
const GENERAL_6: Method = Method {
    flow_count: 10,
    kicks: &[0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569, 0.54196067845078],
    flows: &[0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175],
    gradients: &[],
    drift_limit: 3.0,
};

/// Their `SRKN₁₁ᵇ`.
#[rustfmt::skip]
const NYSTROM_6: Method = Method {
    flow_count: 11,
    kicks: &[0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879],
    flows: &[0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928],
    gradients: &[],
    drift_limit: 3.0,
};

/// This project's own, in the form of Omelyan, Mryglod and Folk (2003). Its seven stages are about as
/// accurate as the eleven above where the exact flow carries most of the motion.
///
/// `benches/derive_split6.py` checks its order conditions, and minimises the error terms of order 7
/// over its four free coefficients. These values lie near that minimum.
#[rustfmt::skip]
const FORCE_GRADIENT_6: Method = Method {
    flow_count: 7,
    kicks: &[0.03522733084167268, 0.16313791089680846, 0.17493144916954867],
    flows: &[0.11315266648886886, 0.16891376767184532, 0.25090359168364385],
    gradients: &[0.00031469025425190936, -0.0006304784544885497, 0.0019922954291441484, 0.0004956533461663539],
    drift_limit: 0.0,
};

/// The 17 steps of Strang's method that Kahan and Li compose in *Composition constants for raising the
/// orders of unconventional schemes for ordinary differential equations* (1997).
#[rustfmt::skip]
const KAHAN_LI: [f64; 8] = [
    0.13020248308889007, 0.5611629817751084, -0.3894749626448473, 0.1588419065551556,
    -0.39590389413323757, 0.1845396409783157, 0.25837438768632204, 0.2950117236093103,
];

/// Each kick is the mean of the flows beside it.
const GENERAL_8: Method = Method {
    flow_count: 17,
    kicks: &{
        let (mut kicks, mut k) = ([0.5 * KAHAN_LI[0]; KAHAN_LI.len()], 1);
        while k < kicks.len() {
            kicks[k] = 0.5 * (KAHAN_LI[k - 1] + KAHAN_LI[k]);
            k += 1;
        }
        kicks
    },
    flows: &KAHAN_LI,
    gradients: &[],
    drift_limit: 2.0,
};

/// The method with 19 kicks of Blanes, Casas and Escorihuela-Tomàs, *Runge–Kutta–Nyström symplectic
/// splitting methods of order 8* (2022). It begins with a flow.
#[rustfmt::skip]
const NYSTROM_8: Method = Method {
    flow_count: 20,
    kicks: &[
        0.0, 0.12947860656053672, 0.22225726009267113, -0.05775148933251472, -0.05783122621039249,
        0.10308729743717536, -0.14081961255409076, 0.023446260349282627, 0.1348545173566841, 0.02879738210737793,
    ],
    flows: &[
        0.0505805, 0.149999, -0.05517955107716156, 0.42375589883533793, -0.21349535358465904,
        -0.06807697745740327, 0.22791705697401343, -0.2353736193810589, 0.387413869179878,
    ],
    gradients: &[],
    drift_limit: 3.0,
};
