//! Dimension scales for the `system-hdf5` back end, whose bindings lack the high-level library.

use super::base_name;
use hdf5::types::{Reference, TypeDescriptor, VarLenArray};
use hdf5::{Dataset, Datatype, File, H5Type, Result, h5check};
use hdf5_sys::h5a::{H5Aclose, H5Acreate2, H5Awrite};
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::h5r::{H5R_type_t, H5Rcreate};
use hdf5_sys::h5t::{H5T_str_t, H5Tset_size, H5Tset_strpad};
use std::ffi::{CStr, CString};

/// An object reference that, unlike the bindings' own, can go into a list.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Address(u64);

// SAFETY: an object reference is a 64-bit address.
unsafe impl H5Type for Address {
    fn type_descriptor() -> TypeDescriptor {
        TypeDescriptor::Reference(Reference::Object)
    }
}

#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Attachment {
    dataset: Address,
    dimension: u32,
}

/// Writes the attributes that tie each of `scales` to one dimension of all `datasets`.
pub fn attach(file: &File, datasets: &[&str], scales: &[&str]) -> Result<()> {
    let addresses = |names: &[&str]| {
        names
            .iter()
            .map(|name| address(file, name))
            .collect::<Result<Vec<_>>>()
    };
    let users = addresses(datasets)?;
    for (dimension, name) in (0..).zip(scales) {
        let scale = file.dataset(name)?;
        set_c_string(&scale, c"CLASS", "DIMENSION_SCALE")?;
        set_c_string(&scale, c"NAME", base_name(name))?;
        let list: Vec<_> = users
            .iter()
            .map(|&dataset| Attachment { dataset, dimension })
            .collect();
        scale
            .new_attr::<Attachment>()
            .shape(list.len())
            .create("REFERENCE_LIST")?
            .write_raw(&list)?;
    }
    let list: Vec<_> = addresses(scales)?
        .into_iter()
        .map(|scale| VarLenArray::from_slice(&[scale]))
        .collect();
    for name in datasets {
        let dataset = file.dataset(name)?;
        dataset
            .new_attr::<VarLenArray<Address>>()
            .shape(list.len())
            .create("DIMENSION_LIST")?
            .write_raw(&list)?;
    }
    Ok(())
}

fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|error| error.to_string().into())
}

fn address(file: &File, name: &str) -> Result<Address> {
    let (name, mut address) = (c_string(name)?, Address(0));
    hdf5::sync::sync(|| {
        // SAFETY: `address` has the size of an object reference, and `name` ends with a NUL.
        h5check(unsafe {
            H5Rcreate(
                (&raw mut address).cast(),
                file.id(),
                name.as_ptr(),
                H5R_type_t::H5R_OBJECT,
                -1,
            )
        })
    })?;
    Ok(address)
}

/// Readers recognise a scale only by a NUL-terminated string, and the bindings write padded ones.
fn set_c_string(dataset: &Dataset, name: &CStr, value: &str) -> Result<()> {
    let value = c_string(value)?;
    let kind = Datatype::from_descriptor(&TypeDescriptor::FixedAscii(1))?;
    let space = hdf5::Dataspace::try_new(())?;
    hdf5::sync::sync(|| {
        // SAFETY: the handles are open, and `kind` gets the size of `value` with its NUL.
        unsafe {
            h5check(H5Tset_size(kind.id(), value.count_bytes() + 1))?;
            h5check(H5Tset_strpad(kind.id(), H5T_str_t::H5T_STR_NULLTERM))?;
            let attribute = h5check(H5Acreate2(
                dataset.id(),
                name.as_ptr(),
                kind.id(),
                space.id(),
                H5P_DEFAULT,
                H5P_DEFAULT,
            ))?;
            let written = h5check(H5Awrite(attribute, kind.id(), value.as_ptr().cast()));
            written.and(h5check(H5Aclose(attribute))).map(drop)
        }
    })
}
