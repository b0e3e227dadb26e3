//! Stack code as plain values.
