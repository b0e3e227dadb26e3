//! Node as an operating system. [`env`] and [`fs`] copy just as much of the standard library's as the hosts use.

mod call;
pub mod env;
pub mod fs;
pub mod gatherer;
pub mod process;

pub use env::absolute;
pub use process::id as process_id;
