//! What `uxnc run` and the player that it has started tell each other, over two pipes.
//!
//! The player starts with no code. It orders some whenever its interpreter has had much to do, and uxnc delivers an
//! image. With `--watch`, uxnc also delivers each new build of the program. Programs are numbered from zero, so that
//! either side can drop what was meant for an earlier one.

use super::profile::Profile;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// Holds the numbers of the player's pipes for reading and for writing, and `1` if it may order code, between commas.
pub const VARIABLE: &str = "UXNC_SUPPLY";

/// What a machine saw while it watched itself for a moment.
#[derive(Clone, Debug)]
pub struct Study {
    /// Bank 0, as the study ended.
    pub memory: Vec<u8>,
    pub profile: Profile,
}

/// From the player.
#[derive(Serialize, Deserialize)]
pub enum Report {
    /// A [`Study`], with its profile [encoded](Profile::encode). The next waits until some code has been delivered.
    Order { program: u32, memory: Vec<u8>, profile: Vec<u8> },
    /// That program runs in a window, and will make way for another.
    InWindow { program: u32 },
    /// The system will not run code that was delivered.
    CannotMap,
}

/// From uxnc. Each is followed on the pipe by the bytes of its image.
#[derive(Serialize, Deserialize)]
pub struct Delivery {
    pub program: u32,
    pub kind: Kind,
    pub size: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Kind {
    /// To take the place of the program's code. It keeps popped bytes, so no result depends on when it arrives.
    Code { serial: u32 },
    /// To take the place of the program.
    Program,
}
