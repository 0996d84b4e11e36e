//! hamkrylov-plot
