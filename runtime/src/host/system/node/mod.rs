//! Node as an operating system. [`env`] and [`fs`] copy just as much of the standard library's as the hosts use.

mod call;
pub mod env;
pub mod fs;

pub mod process;
