//! Integration tests. They share one program, since linking is the slow part.

mod bases;
mod complex;
mod config;
mod conservation;
mod contract;
mod edge_cases;
mod error_estimates;
mod fused;
mod gallery;
mod operators;
mod orders;
mod other_matrices;
mod own_equations;
mod parallel;
mod problems;
mod recording;
mod round_off;
mod run_loop;
mod splitting;
mod substeps;
mod support;
mod systems;
mod vectors;
mod work_counts;
