//! Numeric datasets of HDF5 files, and so of netCDF-4 and of MATLAB's `-v7.3`.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use num_complex::Complex64;
use rust_hdf5::{ByteOrder, DatatypeMessage, H5Dataset, H5File, H5Type};

use super::element::{Class, Element};
use super::variables::pick;
use crate::Cause;
use crate::array::{Array, compressed, count, indices};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// What netCDF leaves in floats that were never written, if the variable names no other.
const DEFAULT_FILL: f64 = 9.969_209_968_386_869e36;
/// How netCDF names a dimension that has no values.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable";

pub(crate) fn is_hdf5(start: &[u8]) -> bool {
    [0, 512, 1024, 2048, 4096].iter().any(|&at| {
        start
            .get(at..)
            .is_some_and(|rest| rest.starts_with(SIGNATURE))
    })
}

fn damaged(error: impl ToString) -> Cause {
    Cause::Damaged(error.to_string())
}

/// A variable of a file.
pub(crate) enum Variable {
    Dense(Dataset),
    Sparse(Array),
}

impl Variable {
    pub fn into_array(self, most: usize) -> Result<Array, Cause> {
        match self {
            Self::Dense(dataset) => dataset.read(
                &Vec::from_iter(dataset.shape().into_iter().map(|len| 0..len)),
                most,
            ),
            Self::Sparse(array) => Ok(array),
        }
    }
}

/// Calls `read` with the named variable, or with the only one.
pub(crate) fn with_variable<T>(
    path: &Path,
    name: Option<&str>,
    read: impl FnOnce(Variable) -> Result<T, Cause>,
) -> Result<T, Cause> {
    let open = || {
        let file = H5File::options().no_locking().open(path).map_err(damaged)?;
        // MATLAB keeps a sparse matrix as a group, and its bookkeeping under `#`.
        let datasets = file.dataset_names();
        let is_sparse = |group: &str| datasets.contains(&format!("{group}/jc"));
        let owner = |name: &String| {
            name.rsplit_once('/')
                .map(|(group, _)| group)
                .filter(|group| is_sparse(group))
                .unwrap_or(name)
                .to_owned()
        };
        let is_bare = |name: &str| {
            file.dataset(name)
                .and_then(|set| set.attr("NAME")?.read_string())
                .is_ok_and(|text| text.starts_with(BARE_DIMENSION))
        };
        let mut names = Vec::from_iter(
            datasets
                .iter()
                .filter(|name| !name.starts_with('#') && !is_bare(name))
                .map(owner),
        );
        names.sort();
        names.dedup();
        let as_path = name
            .map(|name| name.replace('.', "/"))
            .filter(|path| names.contains(path));
        let name = &names[pick(as_path.as_deref().or(name), &names)?];
        let dataset = |name: &str| {
            file.dataset(name).map(Dataset).map_err(|error| {
                Cause::Unsupported(format!("{error}; save it again, from MATLAB with -v7"))
            })
        };
        if !is_sparse(name) {
            return read(Variable::Dense(dataset(name)?));
        }
        let group = name
            .split('/')
            .try_fold(file.root_group(), |group, name| group.group(name))
            .map_err(damaged)?;
        let rows = group
            .attr("MATLAB_sparse")
            .and_then(|rows| rows.read_numeric_as::<u64>())
            .map_err(damaged)?;
        let part = |part: &str| match Some(format!("{name}/{part}"))
            .filter(|part| datasets.contains(part))
        {
            Some(part) => Variable::Dense(dataset(&part)?)
                .into_array(usize::MAX)
                .and_then(|array| Ok((array.is_complex, array.into_values(usize::MAX)?))),
            None => Ok((false, Vec::new())),
        };
        let (starts, (is_complex, values)) = (indices(part("jc")?.1), part("data")?);
        let entries = compressed(&starts, &indices(part("ir")?.1), &values, true)?;
        read(Variable::Sparse(Array::sparse(
            [
                rows.first().copied().unwrap_or(0) as usize,
                starts.len() - 1,
            ],
            entries,
            is_complex,
        )?))
    };
    // The library parses bytes that may be arbitrary.
    catch_unwind(AssertUnwindSafe(open))
        .unwrap_or_else(|_| Err(damaged("the HDF5 library cannot parse it")))
}

pub(crate) struct Dataset(H5Dataset);

/// The library turns a plain number into this machine's order of bytes, but not a `member` of a pair.
fn element(datatype: &DatatypeMessage, is_member: bool) -> Option<Element> {
    let (class, size, order) = match datatype {
        DatatypeMessage::FloatingPoint {
            size, byte_order, ..
        } => (Class::Float, size, byte_order),
        DatatypeMessage::FixedPoint {
            size,
            signed: true,
            byte_order,
            ..
        } => (Class::Signed, size, byte_order),
        DatatypeMessage::FixedPoint {
            size, byte_order, ..
        }
        | DatatypeMessage::BitField {
            size, byte_order, ..
        } => (Class::Unsigned, size, byte_order),
        DatatypeMessage::Enum { base, members } if members.len() == 2 => {
            return element(base, is_member);
        }
        _ => return None,
    };
    Element::new(
        class,
        *size as usize,
        if is_member {
            *order == ByteOrder::BigEndian
        } else {
            cfg!(target_endian = "big")
        },
    )
}

impl Dataset {
    /// As it is stored, which for MATLAB is the reverse of what its user sees.
    pub fn shape(&self) -> Vec<usize> {
        self.0.shape()
    }

    pub fn is_matlabs(&self) -> bool {
        self.0.attr("MATLAB_class").is_ok()
    }

    fn numbers(&self, attribute: &str) -> Vec<f64> {
        let attribute = self.0.attr(attribute).ok();
        let whole = || {
            Some(
                attribute
                    .as_ref()?
                    .read_numeric_as::<i64>()
                    .ok()?
                    .into_iter()
                    .map(|value| value as f64)
                    .collect(),
            )
        };
        attribute
            .as_ref()
            .and_then(|attribute| attribute.read_numeric_as().ok())
            .or_else(whole)
            .unwrap_or_default()
    }

    /// A block of it, with the axes as its author saw them.
    pub fn read(&self, block: &[Range<usize>], most: usize) -> Result<Array, Cause> {
        let (starts, mut counts): (Vec<_>, Vec<_>) =
            block.iter().map(|range| (range.start, range.len())).unzip();
        let class = self
            .0
            .attr("MATLAB_class")
            .and_then(|class| class.read_string())
            .ok();
        if count(&counts, most)? == 0 || self.0.attr("MATLAB_empty").is_ok() {
            return Err(Cause::Empty);
        }
        let datatype = self.0.datatype().map_err(damaged)?;
        let parts = match &datatype {
            _ if class
                .as_deref()
                .is_some_and(|class| matches!(class, "char" | "string" | "cell")) =>
            {
                None
            }
            DatatypeMessage::Compound { members, .. } if members.len() == 2 => {
                let named = |names: [&str; 3]| {
                    members
                        .iter()
                        .find(|member| names.contains(&member.name.to_lowercase().as_str()))
                };
                [["r", "re", "real"], ["i", "im", "imag"]]
                    .map(named)
                    .into_iter()
                    .map(|member| {
                        Some((member?.offset as usize, element(&member?.datatype, true)?))
                    })
                    .collect()
            }
            other => element(other, false).map(|element| vec![(0, element)]),
        };
        let unsupported = || {
            Cause::Unsupported(format!(
                "the dataset holds no real or complex numbers, but {}",
                class.clone().unwrap_or(datatype.to_string())
            ))
        };
        let (parts, size): (Vec<_>, _) = (parts.ok_or_else(unsupported)?, self.0.element_size());
        let part = |bytes: &[u8], index: usize| {
            parts
                .get(index)
                .map_or(0.0, |(offset, element)| element.read(&bytes[*offset..]))
        };
        let decode = |bytes: &[u8]| Complex64::new(part(bytes, 0), part(bytes, 1));
        let mut values = match size {
            _ if parts.len() == 2 && counts == self.shape() => self
                .0
                .read_raw_bytes()
                .map(|bytes| bytes.chunks_exact(size).map(decode).collect())
                .map_err(damaged),
            1 => self.slab(&starts, &counts, |x: u8| decode(&x.to_ne_bytes())),
            2 => self.slab(&starts, &counts, |x: u16| decode(&x.to_ne_bytes())),
            4 => self.slab(&starts, &counts, |x: u32| decode(&x.to_ne_bytes())),
            8 => self.slab(&starts, &counts, |x: u64| decode(&x.to_ne_bytes())),
            16 => self.slab(&starts, &counts, |x: rust_hdf5::Complex64| {
                decode([x.re, x.im].map(f64::to_ne_bytes).as_flattened())
            }),
            _ => Err(unsupported()),
        }?;
        self.unpack(&mut values)?;
        if class.is_none() {
            return Ok(Array::dense(counts, values, parts.len() == 2));
        }
        counts.reverse();
        Ok(Array::by_columns(counts, &values, parts.len() == 2))
    }

    fn slab<T: H5Type>(
        &self,
        starts: &[usize],
        counts: &[usize],
        decode: impl Fn(T) -> Complex64,
    ) -> Result<Vec<Complex64>, Cause> {
        let stored = if starts.is_empty() {
            self.0.read_raw()
        } else {
            self.0.read_slice(starts, counts)
        };
        Ok(stored
            .map_err(|error| Cause::Unsupported(format!("the dataset cannot be read: {error}")))?
            .into_iter()
            .map(decode)
            .collect())
    }

    /// Follows the conventions of netCDF for missing and for packed values.
    fn unpack(&self, values: &mut [Complex64]) -> Result<(), Cause> {
        let size = self.0.element_size();
        let is_netcdf =
            self.0.attr("DIMENSION_LIST").is_ok() || self.0.attr("_Netcdf4Dimid").is_ok();
        let span = 256.0_f64.powi(size as i32);
        let default =
            match self.0.datatype() {
                Ok(DatatypeMessage::FixedPoint { signed, .. }) if is_netcdf && size > 1 => {
                    if signed { 1.0 - 0.5 * span } else { span - 1.0 }
                }
                _ => DEFAULT_FILL,
            };
        let named = self.numbers("_FillValue");
        let marks = [
            if named.is_empty() {
                vec![default]
            } else {
                named
            },
            self.numbers("missing_value"),
        ]
        .concat();
        let is_unsigned = self
            .0
            .attr("_Unsigned")
            .and_then(|flag| flag.read_string())
            .is_ok_and(|flag| flag.eq_ignore_ascii_case("true"));
        let unsigned = |value: f64| {
            if is_unsigned && value < 0.0 {
                value + span
            } else {
                value
            }
        };
        let bound = |name: &str, end: usize| {
            self.numbers(name)
                .first()
                .or(self.numbers("valid_range").get(end))
                .map(|bound| unsigned(*bound))
        };
        let (least, most) = (bound("valid_min", 0), bound("valid_max", 1));
        let is_mark = |value: f64| {
            marks.iter().any(|&mark| {
                value == mark
                    || value.is_nan() && mark.is_nan()
                    || size == 4 && value == f64::from(mark as f32)
            })
        };
        let is_invalid = |value: f64| {
            least.is_some_and(|least| value < least) || most.is_some_and(|most| value > most)
        };
        let [scale, offset] =
            ["scale_factor", "add_offset"].map(|name| self.numbers(name).first().copied());
        for value in values {
            if is_mark(value.re) || is_invalid(unsigned(value.re)) {
                return Err(Cause::FillValue(format!("{:?}", value.re)));
            }
            value.re = unsigned(value.re);
            *value = scale.map_or(*value, |scale| *value * scale);
            *value = offset.map_or(*value, |offset| *value + offset);
        }
        Ok(())
    }
}
