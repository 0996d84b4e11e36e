//! hamkrylov-formats
