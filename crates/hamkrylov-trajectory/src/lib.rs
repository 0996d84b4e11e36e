//! hamkrylov-trajectory
