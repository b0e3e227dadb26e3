//! A folder for each command that is not a build, and what several of them share.

pub mod bench;
pub mod check;
pub mod debug;
pub mod dis;
pub mod explain;
pub mod fmt;
pub mod lsp;
pub mod new;
pub mod profile;
mod report_file;
pub mod run;
mod scenario;
pub mod ship;
pub mod test;
mod vocabulary;
pub mod workspace;
