//! `LDLᵀ` of a sparse matrix that is real or complex symmetric, by the multifrontal method.
//!
//! `faer` has it for Hermitian matrices only, and its LU has over twice the entries. No pivots are
//! needed, since the terms of `M + σC + σ²K` lie within a quarter of the complex plane: Higham,
//! *Factorizing complex symmetric matrices with positive definite real and imaginary parts* (1998).

use super::elimination::{Pencil, Supernode, Tree};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Arithmetic, check_interrupt, reserve, vectorized_with};
use std::sync::Arc;

/// Columns that update the rest of a front together.
const PANEL: usize = 32;
const LANES: usize = 4;
/// The fill of a mass matrix decays without end. This keeps it from becoming subnormal, and slow.
const NEGLIGIBLE: f64 = 1e-100;

/// Some rows of a column, by their `P` parts: the real one, and perhaps the imaginary.
type Chunk<const P: usize> = [[f64; LANES]; P];

#[derive(Debug)]
pub(super) struct Ldlt<const P: usize> {
    tree: Arc<Tree>,
    /// Each column of each front, from the chunk below its diagonal on, padded with zeros.
    chunks: Vec<Chunk<P>>,
    inverse_pivots: Vec<[f64; P]>,
    /// The least share of a diagonal entry that is left in its pivot, in real parts.
    pub definiteness: f64,
}

impl<const P: usize> Ldlt<P> {
    /// Of the pencil's matrices with these weights. `None` if a pivot is zero.
    pub fn new(pencil: &Pencil, weights: &[[f64; P]]) -> Option<Self> {
        let (tree, dim) = (&pencil.tree, pencil.tree.order.len());
        let mut this = Self {
            tree: tree.clone(),
            chunks: Vec::new(),
            inverse_pivots: Vec::with_capacity(dim),
            definiteness: 1.0,
        };
        let columns = tree
            .nodes
            .iter()
            .flat_map(|node| (0..node.columns.len()).map(|j| stored(node, j).len()));
        reserve(&mut this.chunks, columns.sum());
        // Each update waits under the first column that it touches.
        let mut waiting =
            Vec::from_iter((0..dim).map(|_| Vec::<(&Supernode, [Mat<f64>; P])>::new()));
        let mut local = vec![0; dim];
        for node in &tree.nodes {
            let (width, size) = (node.columns.len(), node.columns.len() + node.below.len());
            node.columns
                .clone()
                .chain(node.below.iter().map(|&row| row as usize))
                .enumerate()
                .for_each(|(i, row)| local[row] = i);
            let mut front: [_; P] = std::array::from_fn(|_| Mat::<f64>::zeros(size, size));
            for (j, col) in node.columns.clone().enumerate() {
                for entry in pencil.column(col) {
                    for (part, weight) in front.iter_mut().zip(weights[entry.matrix as usize]) {
                        part[(local[entry.row as usize], j)] += weight * entry.value;
                    }
                }
            }
            let diagonal = Vec::from_iter((0..width).map(|j| front[0][(j, j)].abs()));
            for (child, update) in node
                .columns
                .clone()
                .flat_map(|col| std::mem::take(&mut waiting[col]))
            {
                let places = Vec::from_iter(child.below.iter().map(|&row| local[row as usize]));
                front
                    .iter_mut()
                    .zip(&update)
                    .for_each(|(front, update)| extend_add(front, update, &places));
            }
            eliminate(&mut front, width);
            for (j, diagonal) in diagonal.into_iter().enumerate() {
                let inverse = invert(front.each_ref().map(|part| part[(j, j)]));
                inverse.iter().all(|part| part.is_finite()).then_some(())?;
                this.definiteness = this.definiteness.min(front[0][(j, j)] / diagonal);
                this.inverse_pivots.push(inverse);
                let column = front.each_ref().map(|part| part.col_as_slice(j));
                let entry = |part: &[f64], i: usize| if j < i && i < size { part[i] } else { 0.0 };
                this.chunks.extend(stored(node, j).map(|chunk| {
                    column.map(|part| std::array::from_fn(|lane| entry(part, LANES * chunk + lane)))
                }));
            }
            if let Some(&first) = node.below.first() {
                waiting[first as usize].push((node, front));
            }
        }
        Some(this)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.chunks)
    }

    /// Overwrites `b` with the solution.
    pub fn solve(&self, b: &mut [[f64; P]]) {
        let mut x = Vec::from_iter(self.tree.order.iter().map(|&old| b[old]));
        let front = &mut Vec::new();
        vectorized_with(
            #[inline(always)]
            |arithmetic| {
                self.forward(arithmetic, &mut x, front);
                self.backward(arithmetic, &mut x, front);
            },
        );
        self.tree
            .order
            .iter()
            .zip(x)
            .for_each(|(&old, x)| b[old] = x);
    }

    /// `x ← D⁻¹L⁻¹x`.
    #[inline(always)]
    fn forward(&self, arithmetic: Arithmetic, x: &mut [[f64; P]], front: &mut Vec<Chunk<P>>) {
        let mut rest = &self.chunks[..];
        for node in &self.tree.nodes {
            gather(node, x, front);
            for (j, col) in node.columns.clone().enumerate() {
                let (own, rows) = (get(front, j), stored(node, j));
                x[col] = product(own, self.inverse_pivots[col]);
                let factor = own.map(|part| [-part; LANES]);
                let column;
                (column, rest) = rest.split_at(rows.len());
                for (sum, entries) in front[rows].iter_mut().zip(column) {
                    add_product(arithmetic, sum, entries, &factor);
                }
            }
            for (i, &row) in node.below.iter().enumerate() {
                x[row as usize] = get(front, node.columns.len() + i);
            }
        }
    }

    /// `x ← L⁻ᵀx`.
    #[inline(always)]
    fn backward(&self, arithmetic: Arithmetic, x: &mut [[f64; P]], front: &mut Vec<Chunk<P>>) {
        let mut rest = &self.chunks[..];
        for node in self.tree.nodes.iter().rev() {
            gather(node, x, front);
            for (j, col) in node.columns.clone().enumerate().rev() {
                let (rows, column);
                rows = stored(node, j);
                (rest, column) = rest.split_at(rest.len() - rows.len());
                // Downwards in memory throughout, and the newest value last.
                let [mut sum, mut other] = [[[0.0; LANES]; P]; 2];
                for (known, entries) in front[rows].iter().zip(column).rev() {
                    add_product(arithmetic, &mut sum, entries, known);
                    (sum, other) = (other, sum);
                }
                for part in 0..P {
                    let ([a, b, c, d], [e, f, g, h]) = (sum[part], other[part]);
                    x[col][part] -= ((a + e) + (c + g)) + ((b + f) + (d + h));
                    front[j / LANES][part][j % LANES] = x[col][part];
                }
            }
        }
    }
}

/// The chunks of a front that are kept of its column `j`.
#[inline(always)]
fn stored(node: &Supernode, j: usize) -> std::ops::Range<usize> {
    (j + 1) / LANES..(node.columns.len() + node.below.len()).div_ceil(LANES)
}

#[inline(always)]
fn gather<const P: usize>(node: &Supernode, x: &[[f64; P]], front: &mut Vec<Chunk<P>>) {
    front.clear();
    front.resize(stored(node, 0).end, [[0.0; LANES]; P]);
    let mut set = |i: usize, value: [f64; P]| {
        (0..P).for_each(|part| front[i / LANES][part][i % LANES] = value[part])
    };
    x[node.columns.clone()]
        .iter()
        .enumerate()
        .for_each(|(i, value)| set(i, *value));
    node.below
        .iter()
        .enumerate()
        .for_each(|(i, &row)| set(node.columns.len() + i, x[row as usize]));
}

#[inline(always)]
fn get<const P: usize>(front: &[Chunk<P>], i: usize) -> [f64; P] {
    std::array::from_fn(|part| front[i / LANES][part][i % LANES])
}

/// The part of a product that the parts `a` and `b` add to, and their sign there.
#[inline(always)]
fn times_table(a: usize, b: usize) -> (usize, f64) {
    (a ^ b, if a & b == 1 { -1.0 } else { 1.0 })
}

#[inline(always)]
fn add_product<const P: usize>(
    arithmetic: Arithmetic,
    sum: &mut Chunk<P>,
    x: &Chunk<P>,
    y: &Chunk<P>,
) {
    let mut total = *sum;
    for (a, x) in x.iter().enumerate() {
        for (b, y) in y.iter().enumerate() {
            let (part, sign) = times_table(a, b);
            for lane in 0..LANES {
                total[part][lane] = arithmetic.fused(sign * x[lane], y[lane], total[part][lane]);
            }
        }
    }
    *sum = total;
}

#[inline(always)]
fn complex<const P: usize>(x: [f64; P]) -> Complex64 {
    Complex64::new(x[0], x.get(1).copied().unwrap_or(0.0))
}

#[inline(always)]
fn product<const P: usize>(x: [f64; P], y: [f64; P]) -> [f64; P] {
    let z = complex(x) * complex(y);
    std::array::from_fn(|part| [z.re, z.im][part])
}

fn invert<const P: usize>(x: [f64; P]) -> [f64; P] {
    let z = complex(x).finv();
    std::array::from_fn(|part| [z.re, z.im][part])
}

/// Adds the lower triangle at the end of a child's front to these rows and columns of its parent's.
fn extend_add(front: &mut Mat<f64>, child: &Mat<f64>, places: &[usize]) {
    let first = child.nrows() - places.len();
    for (j, &col) in places.iter().enumerate() {
        let (target, source) = (
            front.col_as_slice_mut(col),
            &child.col_as_slice(first + j)[first + j..],
        );
        places[j..]
            .iter()
            .zip(source)
            .for_each(|(&row, value)| target[row] += value);
    }
}

/// Turns the first `width` columns into those of `L`, with `D` on the diagonal, and updates the rest.
fn eliminate<const P: usize>(front: &mut [Mat<f64>; P], width: usize) {
    let size = front[0].nrows();
    for first in (0..width).step_by(PANEL) {
        check_interrupt();
        let end = width.min(first + PANEL);
        // The panel's columns before their division by the pivots.
        let mut undivided: [_; P] = std::array::from_fn(|_| Mat::<f64>::zeros(size, end - first));
        vectorized_with(
            #[inline(always)]
            |_| {
                for j in first..end {
                    for earlier in first..j {
                        let factor = front.each_ref().map(|part| part[(j, earlier)]);
                        for (a, b) in (0..P * P).map(|pair| (pair / P, pair % P)) {
                            let (part, sign) = times_table(a, b);
                            let source = &undivided[a].col_as_slice(earlier - first)[j..];
                            for (target, source) in
                                front[part].col_as_slice_mut(j)[j..].iter_mut().zip(source)
                            {
                                *target -= sign * factor[b] * source;
                            }
                        }
                    }
                    let inverse = invert(front.each_ref().map(|part| part[(j, j)]));
                    let (column, kept) = (
                        front.each_mut().map(|part| part.col_as_slice_mut(j)),
                        undivided
                            .each_mut()
                            .map(|part| part.col_as_slice_mut(j - first)),
                    );
                    for i in j + 1..size {
                        let entry = std::array::from_fn(|part| column[part][i]);
                        let divided: [_; P] = product(entry, inverse);
                        let counts = divided
                            .iter()
                            .any(|part| part.abs() > NEGLIGIBLE || part.is_nan());
                        for part in 0..P {
                            (kept[part][i], column[part][i]) = if counts {
                                (entry[part], divided[part])
                            } else {
                                (0.0, 0.0)
                            };
                        }
                    }
                }
            },
        );
        let panel = front.each_ref().map(|part| {
            part.submatrix(end, first, size - end, end - first)
                .to_owned()
        });
        for (a, b) in (0..P * P).map(|pair| (pair / P, pair % P)) {
            let ((part, sign), full) = (times_table(a, b), BlockStructure::Rectangular);
            let (rest, left) = (
                front[part].submatrix_mut(end, end, size - end, size - end),
                undivided[a].subrows(end, size - end),
            );
            matmul(
                rest,
                BlockStructure::TriangularLower,
                Accum::Add,
                left,
                full,
                panel[b].transpose(),
                full,
                -sign,
                Par::Seq,
            );
        }
    }
}

#[test]
fn complex_symmetric_systems_are_solved() {
    use hamkrylov_core::internal::noise;
    for (dim, links) in [(1, 0), (5, 0), (7, 9), (150, 2000), (400, 900)] {
        let pick = |seed, k| (0.5 * (noise(seed, k) + 1.0) * dim as f64) as usize;
        let springs = (0..links).map(|k| (pick(1, k), pick(2, k), 1.5 + noise(3, k)));
        let stiffness = Vec::from_iter(
            springs.flat_map(|(i, j, k)| [(i, i, k), (j, j, k), (i, j, -k), (j, i, -k)]),
        );
        let matrices = [
            Vec::from_iter((0..dim).map(|i| (i, i, 2.0 + noise(4, i)))),
            stiffness,
        ];
        let weights = [[1.0, 0.0], [0.3, 0.8]];
        let exact = Vec::from_iter((0..dim).map(|i| Complex64::new(noise(5, i), noise(6, i))));
        let mut x = vec![Complex64::ZERO; dim];
        for (entries, weight) in matrices.iter().zip(weights) {
            entries
                .iter()
                .for_each(|&(i, j, a)| x[i] += complex(weight) * a * exact[j]);
        }
        Ldlt::new(&Pencil::new(dim, &matrices).unwrap(), &weights)
            .unwrap()
            .solve(bytemuck::cast_slice_mut(&mut x));
        assert!(
            x.iter()
                .zip(&exact)
                .all(|(x, exact)| (x - exact).norm() < 1e-13),
            "{dim}"
        );
    }
}
