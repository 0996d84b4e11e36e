//! libhdf5
