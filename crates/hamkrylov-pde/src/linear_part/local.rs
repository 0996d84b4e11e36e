//! The terms of the linear part that act point by point.

use super::{Principal, Stencil};
use crate::space::transform::MAX_FIELDS;
use crate::space::{Table, Weights, sum_block};
use faer::Mat;
use hamkrylov_core::internal::{map_blocks, mix, symmetric_eigen};

/// `(Cq)ᵢ = Σⱼ Kᵢⱼqⱼ + dᵢ(x)·qᵢ` on the components `qᵢ`, and their source `sᵢ(x)`.
#[derive(Clone, Default)]
pub(crate) struct LocalTerms {
    pub coupling: Coupling,
    /// `dᵢ`, for as many components as have one.
    pub profiles: Vec<Table>,
    /// `sᵢ`, likewise.
    pub sources: Vec<Table>,
}

/// The constant symmetric `K = VΛVᵀ`. By default it is zero.
#[derive(Clone, Default)]
pub(crate) struct Coupling {
    /// The entries that are not zero.
    entries: Vec<(usize, usize, f64)>,
    /// `Λ`.
    pub eigenvalues: [f64; MAX_FIELDS],
    /// `V`, unless `K` is diagonal.
    eigenvectors: Option<Mat<f64>>,
}

impl Coupling {
    /// From entries that are not repeated. If one is not finite, so is the flow.
    pub fn new(components: usize, mut entries: Vec<(usize, usize, f64)>) -> Self {
        entries.retain(|entry| entry.2 != 0.0);
        let mut matrix = Mat::zeros(components, components);
        entries
            .iter()
            .for_each(|&(i, j, value)| matrix[(i, j)] = value);
        let mut eigenvalues = [0.0; MAX_FIELDS];
        let mut eigenvectors = None;
        if entries.iter().all(|(i, j, _)| i == j) {
            (0..components).for_each(|i| eigenvalues[i] = matrix[(i, i)]);
        } else if let Some((values, vectors)) = symmetric_eigen(&mut matrix) {
            eigenvalues[..components].copy_from_slice(&values);
            eigenvectors = Some(vectors);
        } else {
            eigenvalues.fill(f64::NAN);
        }
        Self {
            entries,
            eigenvalues,
            eigenvectors,
        }
    }

    /// Takes some values of each component to the normal coordinates `Vᵀq`.
    pub fn to_normal<F: AsMut<[f64]>>(&self, fields: impl IntoIterator<Item = F>) {
        if let Some(vectors) = &self.eigenvectors {
            combine(vectors.transpose(), fields);
        }
    }

    /// The inverse.
    pub fn to_components<F: AsMut<[f64]>>(&self, fields: impl IntoIterator<Item = F>) {
        if let Some(vectors) = &self.eigenvectors {
            combine(vectors.as_ref(), fields);
        }
    }
}

/// Multiplies the vector of the components at each point by `matrix`.
fn combine<F: AsMut<[f64]>>(matrix: faer::MatRef<'_, f64>, fields: impl IntoIterator<Item = F>) {
    let mut fields = Vec::from_iter(fields);
    let mut old = [0.0; MAX_FIELDS];
    for point in 0..fields[0].as_mut().len() {
        for (old, field) in old.iter_mut().zip(&mut fields) {
            *old = field.as_mut()[point];
        }
        for (i, field) in fields.iter_mut().enumerate() {
            field.as_mut()[point] = (0..matrix.ncols()).map(|j| matrix[(i, j)] * old[j]).sum();
        }
    }
}

impl LocalTerms {
    /// Whether `C` is the same at all points.
    pub fn is_uniform(&self) -> bool {
        self.profiles.iter().all(|profile| profile.is_empty())
    }

    /// `K` of a single field.
    pub fn shift(&self) -> f64 {
        self.coupling.eigenvalues[0]
    }

    /// `d` of a single field.
    pub fn profile(&self) -> Table {
        self.profiles.first().cloned().unwrap_or_default()
    }

    /// These terms on a single field, with the Laplacian of `principal`.
    pub fn stencil(&self, principal: &Principal) -> Stencil<'static> {
        let profile = self.profile().to_vec();
        let mut stencil = principal.laplacian.with_diagonals(profile.into(), None);
        stencil.coefficients.shift = self.shift();
        stencil
    }

    /// Encloses their eigenvalues on this rank, and zero.
    pub fn range(&self) -> [f64; 2] {
        [(0, f64::min as fn(f64, f64) -> f64), (1, f64::max)].map(|(end, pick)| {
            let of_profiles = self.profiles.iter().map(|profile| profile.range()[end]);
            self.coupling.eigenvalues.into_iter().fold(0.0, pick) + of_profiles.fold(0.0, pick)
        })
    }

    /// `out ← out + Cx`, for components of so many points. An empty `x` is left alone.
    pub fn add_product(&self, points: usize, x: &[f64], out: &mut [f64]) {
        for &(i, j, value) in self.coupling.entries.iter().filter(|_| !x.is_empty()) {
            let out = &mut out[i * points..][..points];
            mix(out, 1.0, [(value, &x[j * points..][..points])]);
        }
        let fields = x.chunks(points).zip(out.chunks_mut(points));
        for ((x, out), profile) in fields.zip(&self.profiles) {
            for ((out, x), d) in out.iter_mut().zip(x).zip(profile.iter()) {
                *out += d * x;
            }
        }
    }

    /// Adds the sources to a force, which is empty if it is zero.
    pub fn add_source(&self, points: usize, force: &mut Vec<f64>) {
        for (component, source) in self.sources.iter().enumerate() {
            if !source.is_empty() {
                force.resize(self.sources.len() * points, 0.0);
                mix(
                    &mut force[component * points..][..points],
                    1.0,
                    [(1.0, source)],
                );
            }
        }
    }

    /// This rank's `-xᵀCx/2 - sᵀx`, for a single field.
    pub fn energy(&self, x: &[f64], weights: &Weights) -> f64 {
        let mut energy = 0.0;
        if self.shift() != 0.0 {
            energy -= 0.5 * self.shift() * weights.dot(x, x);
        }
        for profile in self.profiles.iter().filter(|profile| !profile.is_empty()) {
            let [form] = map_blocks(x.len(), [], |rows, []| {
                let (x, profile) = (&x[rows.clone()], &profile[rows.clone()]);
                [sum_block(x.len(), |products| {
                    for ((product, x), d) in products.iter_mut().zip(x).zip(profile) {
                        *product = d * x * x;
                    }
                    weights.apply_from(rows.start, products);
                })]
            });
            energy -= 0.5 * form;
        }
        for source in self.sources.iter().filter(|source| !source.is_empty()) {
            energy -= weights.dot(source, x);
        }
        energy
    }
}
