//! The commands that read a program rather than build it. None of them imports a back end.

pub mod dis;
pub mod explain;
pub mod lint;
