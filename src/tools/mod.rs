//! The commands that read a program rather than build it. None of them imports a back end.

pub mod debug;
pub mod dis;
pub mod explain;
pub mod fmt;
mod framing;
pub mod hang;
pub mod lint;
pub mod lsp;
pub mod memory_map;
mod vocabulary;
pub mod workspace;
