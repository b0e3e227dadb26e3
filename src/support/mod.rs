//! What any stage may use, and what knows nothing of Uxn: graphs, threads, memory, files and pipes.

pub mod cfg;
pub mod cpu_time;
pub mod file_error;
pub mod input;
pub mod memory;
pub mod output;
pub mod parallel;
pub mod pipes;
pub mod scratch;
pub mod watched;
