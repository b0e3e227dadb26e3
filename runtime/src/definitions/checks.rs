//! What `--checked` knows of a program's memory, and what it does about a fault there.

use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checks<'a> {
    /// `--strict`: every instruction is checked, and the first fault stops the program.
    pub is_strict: bool,
    /// Runs of addresses in bank 0 that have the same usage, each given by its last address. They ascend, and cover the
    /// whole bank.
    pub stretches: Vec<(u16, Usage)>,
    /// One for each label.
    #[serde(borrow)]
    pub buffers: Vec<Buffer<'a>>,
    /// Each byte of the ROM that is part of a label's address, and that label's index in `buffers`.
    pub references: Vec<(u16, u16)>,
}

/// What the source put at an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Usage {
    /// Nothing.
    Blank,
    /// Text, raw hex or a raw address.
    Data,
    /// An instruction that is not meant to change.
    Code,
    /// What may be both run and written: a labelled instruction, a raw operand, or any byte of a ROM with no source.
    Open,
}

/// The memory that a pointer may write if it was made from one label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Buffer<'a> {
    pub name: &'a str,
    pub start: u16,
    /// The address just past the buffer. `None` if nothing follows it, or if the label does not name a buffer.
    pub end: Option<u16>,
}
