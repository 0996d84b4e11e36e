//! The periodic grid that a grid makes with its mirror images: its points and its modes.

use super::images::{Images, Mirror};
use crate::Grid;
use crate::space::transform::{HalfSpectrum, RingOrder};
use hamkrylov_core::internal::Column;
use std::f64::consts::PI;

/// The two-thirds rule keeps the modes that turn by less than this a cell.
const DEALIASED_ANGLE: f64 = 2.0 * PI / 3.0 * (1.0 - 1e-12);

/// Values at its points are kept in the order of the transform. An index in that order is a *place*.
pub(in crate::fields) struct Domain {
    pub grid: Grid,
    pub mirrors: Vec<Mirror>,
    /// How far each mode turns from point to point along each axis.
    pub angles: [Vec<f64>; 3],
    /// Whether the two-thirds rule holds.
    pub is_dealiased: bool,
    images: Vec<Images>,
    order: RingOrder,
    /// The point at each place, counted with `x` fastest. A gap has none.
    points: Vec<Option<usize>>,
    reflection: Option<Reflection>,
}

/// How a field on a grid with walls is continued.
struct Reflection {
    /// For each place, the point of the grid that it is an image of, and the sign there.
    sources: Vec<(usize, f64)>,
    /// The place of each point of the grid.
    places: Vec<usize>,
}

impl Domain {
    pub fn new(grid: &Grid, is_dealiased: bool) -> (Self, HalfSpectrum) {
        let axes = grid.axes().iter().enumerate();
        let (images, mirrors): (Vec<_>, Vec<_>) = axes.map(|(k, axis)| Images::of(k, axis)).unzip();
        let shape = Vec::from_iter(images.iter().map(|images| images.sources.len()));
        let (spectrum, angles) = HalfSpectrum::new(&shape);
        let order = spectrum.order();
        let numbers = Vec::from_iter((1..=shape.iter().product::<usize>()).map(|n| n as f64));
        let mut arranged = Column::zeros(order.len());
        order.arrange(&numbers, &mut arranged);
        let mut this = Self {
            grid: grid.clone(),
            mirrors: mirrors.into_iter().flatten().collect(),
            angles,
            is_dealiased,
            images,
            order,
            points: (arranged.iter().map(|n| (*n as usize).checked_sub(1))).collect(),
            reflection: None,
        };
        this.reflection = (!this.mirrors.is_empty()).then(|| this.reflect());
        (this, spectrum)
    }

    fn reflect(&self) -> Reflection {
        let mut places = vec![0; self.grid.len()];
        let sources = Vec::from_iter(self.indices().enumerate().map(|(place, index)| {
            let signs = (self.mirrors.iter()).map(|m| (m.is_dirichlet, m.signs[index[m.axis]]));
            let source = self.source(index);
            if signs.clone().all(|(_, sign)| sign == 1.0) && self.points[place].is_some() {
                places[source] = place;
            }
            let odd = signs.filter(|(is_dirichlet, _)| *is_dirichlet);
            (source, odd.map(|(_, sign)| sign).product())
        }));
        Reflection { sources, places }
    }

    /// The index along each axis at each place. A gap repeats the first point.
    fn indices(&self) -> impl Iterator<Item = [usize; 3]> {
        let [width, height] = [0, 1].map(|axis| self.points_along(axis));
        self.points.iter().map(move |point| {
            let point = point.unwrap_or(0);
            [
                point % width,
                point / width % height,
                point / (width * height),
            ]
        })
    }

    fn source(&self, index: [usize; 3]) -> usize {
        let axes = self.images.iter().zip(self.grid.axes()).zip(index).rev();
        axes.fold(0, |point, ((images, axis), index)| {
            point * axis.points + images.sources[index]
        })
    }

    /// With the images.
    pub fn points_along(&self, axis: usize) -> usize {
        (self.images.get(axis)).map_or(1, |images| images.sources.len())
    }

    pub fn places(&self) -> usize {
        self.order.len()
    }

    pub fn modes(&self) -> usize {
        self.angles[0].len()
    }

    /// The weight of a point in an integral over the grid, which its images share.
    pub fn point_volume(&self) -> f64 {
        self.grid.cell_volume() / f64::from(1 << self.mirrors.len())
    }

    /// Whether the two-thirds rule, if it holds, keeps a mode.
    pub fn keeps(&self, mode: usize) -> bool {
        let is_long = |angles: &Vec<f64>| angles[mode].abs() < DEALIASED_ANGLE;
        !self.is_dealiased || self.angles.iter().all(is_long)
    }

    /// The largest angle of a mode that is kept.
    pub fn largest_angle(&self) -> f64 {
        if self.is_dealiased {
            DEALIASED_ANGLE
        } else {
            PI
        }
    }

    /// A coordinate at each place. An image has that of its source.
    pub fn coordinates(&self, axis: usize) -> Vec<f64> {
        let along = &self.images[axis].coordinates;
        self.indices().map(|index| along[index[axis]]).collect()
    }

    /// The product of the signs of some mirrors at each place.
    pub fn signs(&self, counts: impl Fn(usize, &Mirror) -> bool) -> Vec<f64> {
        let mirrors = self.mirrors.iter().enumerate();
        let mirrors = Vec::from_iter(mirrors.filter(|(index, mirror)| counts(*index, mirror)));
        let sign = |index: [usize; 3]| {
            mirrors
                .iter()
                .map(|(_, m)| m.signs[index[m.axis]])
                .product()
        };
        self.indices().map(sign).collect()
    }

    /// 1 at one place of each point, and 0 at its repetitions and in the gaps.
    pub fn first_places(&self) -> Vec<f64> {
        let mut is_new = vec![true; self.places()];
        let is_first =
            |point: &Option<usize>| point.is_some_and(|n| std::mem::take(&mut is_new[n]));
        self.points.iter().map(is_first).map(f64::from).collect()
    }

    /// A coefficient on the grid at each place. Its images keep its sign.
    pub fn coefficient(&self, values: &[f64]) -> Vec<f64> {
        (self.indices().map(|index| values[self.source(index)])).collect()
    }

    /// Writes a field on the grid at each place.
    pub fn load(&self, field: &[f64], arranged: &mut [f64]) {
        let Some(reflection) = &self.reflection else {
            return self.order.arrange(field, arranged);
        };
        for (value, (source, sign)) in arranged.iter_mut().zip(&reflection.sources) {
            *value = sign * field[*source];
        }
    }

    /// The reverse.
    pub fn store(&self, arranged: &[f64], field: &mut [f64]) {
        let Some(reflection) = &self.reflection else {
            return self.order.restore(arranged, field);
        };
        for (value, place) in field.iter_mut().zip(&reflection.places) {
            *value = arranged[*place];
        }
    }

    /// How far some values are from being a field with its images, relative to the largest.
    pub fn asymmetry(&self, arranged: &[f64]) -> f64 {
        let (mut field, mut continued) = (vec![0.0; self.grid.len()], arranged.to_vec());
        self.store(arranged, &mut field);
        self.load(&field, &mut continued);
        let (mut gap, mut size) = (0.0_f64, f64::MIN_POSITIVE);
        for place in (0..self.places()).filter(|place| self.points[*place].is_some()) {
            gap = gap.max((arranged[place] - continued[place]).abs());
            size = size.max(arranged[place].abs());
        }
        gap / size
    }
}
