//! hamkrylov-core
