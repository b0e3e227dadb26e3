//! The commands that read a program rather than build it. None of them imports a back end.

pub mod dis;
pub mod explain;
pub mod fmt;
pub mod lint;
pub mod lsp;
pub mod workspace;
