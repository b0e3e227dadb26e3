//! The JIT channel: the messages between `uxnc run` and the player that it has started, over two pipes.
//!
//! The player starts with no code. Whenever it has interpreted many instructions it sends a profile sample, and uxnc
//! answers with a compiled image. With `--watch`, uxnc also sends each new build of the program. Programs are numbered
//! from zero, so that either side can drop a message that was meant for an earlier one.

use super::profile::Profile;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// Holds three fields between commas: the numbers of the player's pipes for reading and for writing, and `1` if it may
/// request code.
pub const VARIABLE: &str = "UXNC_JIT_CHANNEL";

/// A profile of a short period of a run, with the memory to compile.
#[derive(Clone, Debug)]
pub struct ProfileSample {
    /// Bank 0, as it was at the end of the period.
    pub memory: Vec<u8>,
    pub profile: Profile,
}

/// From the player.
#[derive(Serialize, Deserialize)]
pub enum PlayerMessage {
    /// A [`ProfileSample`], with its profile [encoded](Profile::encode). The player sends no other until it has
    /// received code.
    CodeRequest { program: u32, memory: Vec<u8>, profile: Vec<u8> },
    /// That program has a window, so the player can replace it with a new build and keep the window open.
    InWindow { program: u32 },
    /// The system refuses to make the received code executable.
    CannotMap,
    /// The program is about to read a file, which may be missing, or to change one.
    UsesFile { path: Vec<u8>, is_changed: bool },
}

/// From uxnc. The bytes of the image follow it on the pipe.
#[derive(Serialize, Deserialize)]
pub struct ImageHeader {
    pub program: u32,
    pub kind: ImageKind,
    pub size: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum ImageKind {
    /// Replaces the program's code. It keeps popped bytes, so no result depends on when it arrives.
    Code { serial: u32 },
    /// Replaces the whole program.
    Program,
}
