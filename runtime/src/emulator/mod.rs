//! The second layer: a whole Varvara computer that needs no operating system.
//!
//! A host sends events to a [`session::Session`], which runs vectors on the [`machine`], which calls the [`devices`].
//! The outside world reaches them only through these traits, which the host implements:
//!
//! | Trait | Gives |
//! |---|---|
//! | [`Terminal`](devices::console::Terminal) | Somewhere to print |
//! | [`Clock`](devices::datetime::Clock) | The local time |
//! | [`Disk`](devices::file::Disk) | Files and folders |
//! | [`Journal`](journal::Journal) | Somewhere to record a replay or a [`trace`] |

pub mod checker;
pub mod devices;
pub mod faults;
pub mod journal;
pub mod machine;
pub mod rehearsal;
pub mod session;
pub mod trace;
