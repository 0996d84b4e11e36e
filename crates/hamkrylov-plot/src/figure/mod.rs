//! The standard pictures of a run.

mod field;
mod movie;
mod planes;
mod still;

use std::path::{Path, PathBuf};

use hamkrylov_trajectory::Reader;

use self::field::Field;
pub use self::field::Quantity;
use crate::curve::{Point, envelope};
use crate::render::{Animation, Format};
use crate::{Error, Panel, Series};

/// Enough points of a curve for several in each pixel column.
const CURVE_POINTS: usize = 40_000;

/// The field of one run above the energy drift and the estimated error of one or more.
///
/// A 1-D field is drawn over space and time, a 2-D field as up to six snapshots, and a 3-D field
/// as snapshots of its middle z slice. Each pixel shows the nearest grid point of the nearest
/// saved frame, in grey if that is not finite. Only the frames shown are read, one at a time.
///
/// ```no_run
/// use hamkrylov_plot::Figure;
///
/// Figure::open(&["avf.h5", "euler.h5"])?
///     .title("Sine-Gordon")
///     .labels(["exp-avf", "exp-euler"])
///     .subtract_mean(true)
///     .save("comparison.png")?;
/// # Ok::<(), hamkrylov_plot::Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Figure {
    path: PathBuf,
    reader: Reader,
    quantity: Quantity,
    component: usize,
    /// The columns of the first file that get a panel each.
    columns: Vec<String>,
    subtracts_mean: bool,
    title: String,
    labels: Vec<String>,
    drifts: Vec<Vec<Point>>,
    /// Empty for a file that has none.
    estimates: Vec<Vec<Point>>,
    extra_drifts: Vec<Series>,
    extra_errors: Vec<Series>,
}

impl Figure {
    /// Opens trajectory files. The first gives the field, and each gives its curves.
    ///
    /// # Errors
    ///
    /// There is no path, or a file is not a readable trajectory.
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let (&path, others) = paths.split_first().ok_or(Error::NothingToDraw)?;
        let reader = Reader::open(path)?;
        let mut curves = vec![read_curves(&reader)?];
        for other in others {
            curves.push(read_curves(&Reader::open(other)?)?);
        }
        let (drifts, estimates) = curves.into_iter().unzip();
        Ok(Self {
            path: path.to_owned(),
            reader,
            quantity: Quantity::default(),
            component: 0,
            columns: Vec::new(),
            subtracts_mean: false,
            title: String::new(),
            labels: default_labels(&paths),
            drifts,
            estimates,
            extra_drifts: Vec::new(),
            extra_errors: Vec::new(),
        })
    }

    /// Chooses the field to show. The default is [`Quantity::Q`].
    #[must_use]
    pub fn quantity(mut self, quantity: Quantity) -> Self {
        self.quantity = quantity;
        self
    }

    /// Chooses among several components or named fields, counted from 0.
    #[must_use]
    pub fn component(mut self, component: usize) -> Self {
        self.component = component;
        self
    }

    /// Adds a panel of one of the first file's diagnostics, such as a probe.
    #[must_use]
    pub fn with_column(mut self, name: impl Into<String>) -> Self {
        self.columns.push(name.into());
        self
    }

    /// Subtracts from each frame its mean over the whole grid, which brings out the structure of
    /// a field whose mean runs away. The label of the field says so.
    #[must_use]
    pub fn subtract_mean(mut self, subtract: bool) -> Self {
        self.subtracts_mean = subtract;
        self
    }

    /// Sets the title above the picture. By default there is none.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Names the files in the legend, one label for each. The default is the file's stem, or its
    /// whole path where stems coincide.
    #[must_use]
    pub fn labels(mut self, labels: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.labels = labels
            .into_iter()
            .map(|label| label.as_ref().to_owned())
            .collect();
        self
    }

    /// Adds a curve of `(time, drift)` that is in no file. Its absolute value is drawn.
    #[must_use]
    pub fn with_drift(mut self, mut series: Series) -> Self {
        for point in &mut series.points {
            point.1 = point.1.abs();
        }
        self.extra_drifts.push(series);
        self
    }

    /// Adds a curve of `(time, error)`. The files' own estimates are drawn dashed beside it.
    #[must_use]
    pub fn with_error(mut self, series: Series) -> Self {
        self.extra_errors.push(series);
        self
    }

    /// Writes the picture as PNG or SVG, by the extension of `path`. An existing file is replaced.
    ///
    /// # Errors
    ///
    /// The extension is another, the labels do not match the files, the first file has no frame
    /// or cannot be read, or the picture cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let format = Format::of(path)?;
        let mut panels = self
            .columns
            .iter()
            .map(|name| self.column_panel(name))
            .collect::<Result<Vec<_>, _>>()?;
        // A system without an energy logs NaN.
        let lacks_energy =
            (self.reader.diagnostic("energy")?.first()).is_some_and(|energy| energy.is_nan());
        let has_drift = !lacks_energy || self.drifts.len() + self.extra_drifts.len() > 1;
        let drift = Some(self.drift_panel()?).filter(|_| has_drift);
        panels.extend(drift.into_iter().chain(self.error_panel()));
        format.save(
            &still::page(&self.title, &mut self.field()?, &panels)?,
            path,
        )
    }

    /// Writes the field as a looping GIF of at most 100 pictures, evenly spaced in time and on one
    /// scale. A 1-D field is shown as a curve. An existing file is replaced.
    ///
    /// # Errors
    ///
    /// The extension is not `.gif`, the first file has no frame or cannot be read, or the
    /// animation cannot be written.
    pub fn save_animation(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut animation = Animation::new(path.as_ref())?;
        movie::record(&self.title, &mut self.field()?, &mut animation)?;
        animation.save()
    }

    fn field(&self) -> Result<Field<'_>, Error> {
        Field::new(
            &self.reader,
            (self.quantity, self.component),
            self.subtracts_mean,
        )
        .map_err(|reason| Error::NoField {
            path: self.path.clone(),
            reason,
        })
    }

    fn column_panel(&self, name: &str) -> Result<Panel, Error> {
        let points = Vec::from_iter(
            self.reader
                .diagnostic("time")?
                .into_iter()
                .zip(self.reader.diagnostic(name)?),
        );
        let label = self.labels.first().cloned().unwrap_or_default();
        Ok(Panel::new("", "time t", name)
            .series(Series::new(label, envelope(&points, CURVE_POINTS))))
    }

    fn drift_panel(&self) -> Result<Panel, Error> {
        let (labels, files) = (self.labels.len(), self.drifts.len());
        if labels != files {
            return Err(Error::LabelCount { labels, files });
        }
        let named = self.labels.iter().zip(&self.drifts);
        Ok(named
            .map(|(label, points)| Series::new(label, points.clone()))
            .chain(self.extra_drifts.iter().cloned())
            .fold(
                Panel::new(
                    "",
                    "time t",
                    if self.reader.balance_defects()?.is_some() {
                        "defect of the balance"
                    } else {
                        "energy drift"
                    },
                )
                .log_y(),
                Panel::series,
            ))
    }

    fn error_panel(&self) -> Option<Panel> {
        let is_mixed = !self.extra_errors.is_empty();
        let named = self.labels.iter().zip(&self.estimates);
        let estimates = named
            .filter(|(_, points)| !points.is_empty())
            .map(|(label, points)| match is_mixed {
                true => Series::new(format!("{label}, as estimated"), points.clone()).dashed(),
                false => Series::new(label, points.clone()),
            });
        let curves = Vec::from_iter(self.extra_errors.iter().cloned().chain(estimates));
        let panel = Panel::new(
            "",
            "time t",
            if is_mixed { "error" } else { "estimated error" },
        )
        .log_y();
        (!curves.is_empty()).then(|| curves.into_iter().fold(panel, Panel::series))
    }
}

/// The drift or the defect of the balance, and the estimated error.
fn read_curves(reader: &Reader) -> Result<(Vec<Point>, Vec<Point>), Error> {
    let times = reader.diagnostic("time")?;
    let curve = |sizes: Vec<f64>| {
        envelope(
            &Vec::from_iter(times.iter().copied().zip(sizes.into_iter().map(f64::abs))),
            CURVE_POINTS,
        )
    };
    let drift = reader
        .balance_defects()?
        .map_or_else(|| reader.diagnostic("energy_drift"), Ok)?;
    let estimate = reader
        .header()
        .is_checked
        .then(|| reader.diagnostic("error_estimate"));
    Ok((
        curve(drift),
        estimate.transpose()?.map(curve).unwrap_or_default(),
    ))
}

fn default_labels(paths: &[&Path]) -> Vec<String> {
    let label = |path: &&Path| {
        let namesakes = paths
            .iter()
            .filter(|other| other.file_stem() == path.file_stem());
        let stem = path.file_stem().filter(|_| namesakes.count() == 1);
        stem.unwrap_or(path.as_os_str())
            .to_string_lossy()
            .into_owned()
    };
    paths.iter().map(label).collect()
}
