//! The complex Fourier modes of a real field on a periodic grid, without the conjugates of most.
//!
//! The transform along `y` gives a cosine and a sine for each frequency, which make one complex
//! line along `x`. The cosines and sines along `z` are joined last, among the modes.

use super::layout::Layout;
use super::line::Line;
use super::rows::Rows;
use super::{Sheets, Transform, lanes, once_a_point};
use crate::space::axis::{Axis, Boundary};
use hamkrylov_core::internal::{Column, Shared, halves, halves_mut, map_blocks, vectorized_with};

/// The order in which a [`HalfSpectrum`] wants the points. It repeats some, and has gaps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RingOrder(Layout);

impl RingOrder {
    pub fn len(self) -> usize {
        self.0.len()
    }

    /// From the order of the grid. It leaves the gaps alone.
    pub fn arrange(self, values: &[f64], arranged: &mut [f64]) {
        (self.0).load([values, &[]], &mut Column::default(), arranged);
    }

    /// The reverse.
    pub fn restore(self, arranged: &[f64], values: &mut [f64]) {
        (self.0).store(arranged, &mut Column::default(), [values, &mut []]);
    }
}

/// A vector of modes has their real parts as its first half. Each mode has a factor of its own,
/// which no multiplier notices.
pub(crate) struct HalfSpectrum {
    transform: Transform,
    /// The first so many modes have a cosine along `z`, and as many after them its sine.
    paired_modes: usize,
}

/// A complex line along `x`.
#[derive(Clone, Copy)]
struct ModeLine {
    /// The places along `y` of its real and its imaginary part, and its place along `z`.
    rows: [usize; 2],
    plane: usize,
    angles: [f64; 2],
}

impl HalfSpectrum {
    /// For so many points along each axis. It also gives how far each mode turns from point to point.
    pub fn new(points: &[usize]) -> (Self, [Vec<f64>; 3]) {
        let axes = points
            .iter()
            .map(|&n| Axis::new(n, 0.0, 1.0, Boundary::Periodic));
        let axes = Vec::from_iter(axes);
        if axes.len() > 1 {
            return Self::of_several_axes(axes);
        }
        let transform = Transform::new(&axes, false, 1);
        let along_x = once_a_point(&transform.symbol(|angles| angles[0])).to_vec();
        let zeros = vec![0.0; along_x.len()];
        let this = Self {
            transform,
            paired_modes: 0,
        };
        (this, [along_x, zeros.clone(), zeros])
    }

    fn of_several_axes(axes: Vec<Axis>) -> (Self, [Vec<f64>; 3]) {
        let shape = [0, 1, 2].map(|k| axes.get(k).map_or(1, |axis| axis.points));
        let mut lines = Vec::from_iter((0..3).map(|k| Line::periodic(shape[k], k > 0)));
        let (mode_lines, paired_lines) = mode_lines(&lines[1], &lines[2]);
        let (layout, lanes) = (Layout::new(&axes, shape, false), lanes());
        let rows = Rows::new(layout, [mode_lines.len(), lanes], |line, part| {
            2 * (mode_lines[line].plane * layout.pitch + mode_lines[line].rows[part])
        });
        let (along_x, mut angles) = (
            Vec::from_iter(lines[0].angles(&axes[0])),
            [const { Vec::new() }; 3],
        );
        for bundle in mode_lines.chunks(lanes) {
            for &angle in &along_x {
                angles[0].extend(bundle.iter().map(|_| angle));
                angles[1].extend(bundle.iter().map(|line| line.angles[0]));
                angles[2].extend(bundle.iter().map(|line| line.angles[1]));
            }
        }
        lines.truncate(axes.len());
        let transform = Transform {
            sheets: Sheets::new(layout, lines, rows, 1),
            axes,
            fold: None,
            signs: None,
        };
        let this = Self {
            transform,
            paired_modes: paired_lines * shape[0],
        };
        (this, angles)
    }

    pub fn order(&self) -> RingOrder {
        RingOrder(self.transform.sheets.layout)
    }

    /// It spoils `points`.
    pub fn forward(&mut self, points: &mut Column, modes: &mut [f64]) {
        let transform = &mut self.transform;
        let (norm, parts) = (transform.norm(), halves_mut(modes).map(Shared::new));
        transform.sheets.swap_fields(points);
        transform.at_points([false, true], &|_, _| ());
        transform.at_modes([true, false], &|first, fields| {
            let own = first / 2..(first + fields[0].len()) / 2;
            // SAFETY: each visit has modes of its own.
            let [re, im] = parts
                .each_ref()
                .map(|part| unsafe { part.write(own.clone()) });
            vectorized_with(
                #[inline(always)]
                |math| {
                    let lanes = math.lanes();
                    let registers = re.chunks_exact_mut(lanes).zip(im.chunks_exact_mut(lanes));
                    for ((re, im), point) in registers.zip(fields[0].chunks_exact(2 * lanes)) {
                        re.copy_from_slice(&point[..lanes]);
                        im.copy_from_slice(&point[lanes..]);
                    }
                    // Within the copy, this would not be vectorised.
                    re.iter_mut().for_each(|value| *value *= norm);
                    im.iter_mut().for_each(|value| *value *= norm);
                },
            );
        });
        self.update_pairs(modes, |[c_re, c_im, s_re, s_im]| {
            [c_re - s_im, c_im + s_re, c_re + s_im, c_im - s_re]
        });
    }

    /// It spoils `modes`.
    pub fn backward(&mut self, modes: &mut [f64], points: &mut Column) {
        self.update_pairs(modes, |[a_re, a_im, b_re, b_im]| {
            [a_re + b_re, a_im + b_im, a_im - b_im, b_re - a_re].map(|sum| 0.5 * sum)
        });
        let (transform, parts) = (&mut self.transform, halves(modes));
        transform.at_modes([false, true], &|first, fields| {
            let [re, im] = parts.map(|part| &part[first / 2..]);
            vectorized_with(
                #[inline(always)]
                |math| {
                    let lanes = math.lanes();
                    let registers = re.chunks_exact(lanes).zip(im.chunks_exact(lanes));
                    for ((re, im), point) in registers.zip(fields[0].chunks_exact_mut(2 * lanes)) {
                        point[..lanes].copy_from_slice(re);
                        point[lanes..].copy_from_slice(im);
                    }
                },
            );
        });
        transform.at_points([true, false], &|_, _| ());
        transform.sheets.swap_fields(points);
    }

    /// Maps the real and imaginary parts of each cosine along `z` and of its sine.
    fn update_pairs(&self, modes: &mut [f64], map: impl Fn([f64; 4]) -> [f64; 4] + Sync) {
        let pairs = self.paired_modes;
        let [re, im] = halves_mut(modes).map(|part| &mut part[..2 * pairs]);
        let ([a, c], [b, d]) = (halves_mut(re), halves_mut(im));
        map_blocks(pairs, [a, b, c, d], |_, [a, b, c, d]| {
            for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
                [*a, *b, *c, *d] = map([*a, *b, *c, *d]);
            }
            []
        });
    }
}

/// The lines with a cosine along `z`, those with its sine, and those that have no such partner.
/// Each kind fills whole bundles. It also gives the number of the first kind.
fn mode_lines(along_y: &Line, along_z: &Line) -> (Vec<ModeLine>, usize) {
    let (height, depth) = (along_y.points, along_z.points);
    let angle = |frequency: usize, points: usize| {
        Axis::new(points, 0.0, 1.0, Boundary::Periodic).angle(frequency % points)
    };
    // A cosine plus `i` times its sine is the mode of the opposite frequency.
    let kind = |frequencies: &[usize], part: usize| {
        let mut lines = Vec::new();
        for &kz in frequencies {
            lines.extend((0..=height / 2).map(|ky| ModeLine {
                rows: along_y.real_mode(ky),
                plane: along_z.real_mode(kz)[part],
                angles: [
                    angle(height - ky, height),
                    angle([depth - kz, kz][part], depth),
                ],
            }));
        }
        // A line is repeated within its own bundle only, so no two threads write it.
        if let Some(&last) = lines.last() {
            lines.resize(lines.len().next_multiple_of(lanes()), last);
        }
        lines
    };
    let (single, paired): (Vec<usize>, Vec<usize>) =
        (0..=depth / 2).partition(|kz| (2 * kz).is_multiple_of(depth));
    let kinds = [kind(&paired, 0), kind(&paired, 1), kind(&single, 0)];
    (kinds.concat(), kinds[0].len())
}

#[test]
fn a_phase_factor_shifts_the_field() {
    use hamkrylov_core::Complex64;
    use hamkrylov_core::internal::noise;
    let lines = (1..=40).chain([128, 131, 384, 1000]).map(|n| vec![n]);
    let planes = [[1, 1], [2, 7], [9, 2], [32, 32], [131, 6]].map(Vec::from);
    let boxes = [[3, 1, 4], [4, 5, 1], [6, 4, 2], [5, 7, 9], [8, 32, 6]].map(Vec::from);
    for shape in lines.chain(planes).chain(boxes) {
        let (mut spectrum, angles) = HalfSpectrum::new(&shape);
        let field = Vec::from_iter((0..shape.iter().product()).map(|i| noise(1, i)));
        let (mut points, mut modes) = (Column::default(), vec![0.0; 2 * angles[0].len()]);
        let order = spectrum.order();
        order.arrange(&field, points.fit(order.len()));
        spectrum.forward(&mut points, &mut modes);
        let [re, im] = halves_mut(&mut modes);
        for (mode, (re, im)) in re.iter_mut().zip(im).enumerate() {
            let phase = angles[0][mode] + 2.0 * angles[1][mode] + 3.0 * angles[2][mode];
            Complex64 { re: *re, im: *im } = Complex64::new(*re, *im) * Complex64::cis(phase);
        }
        spectrum.backward(&mut modes, &mut points);
        let mut shifted = field.clone();
        order.restore(&points, &mut shifted);
        for (point, value) in shifted.iter().enumerate() {
            let (mut source, mut stride) = (0, 1);
            for (axis, n) in shape.iter().enumerate() {
                source += (point / stride + axis + 1) % n * stride;
                stride *= n;
            }
            assert!((value - field[source]).abs() < 1e-13, "{shape:?}");
        }
    }
}
