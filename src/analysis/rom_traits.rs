//! The choice of runtime, which is made from the ROM alone, so that no hint can change it.

use super::{discovery, evidence};
use uxnc_runtime::isa::Isa;

/// Whether the program names the Screen, an Audio voice, the Controller or the Mouse.
pub fn needs_window(isa: Isa, rom: &[u8]) -> bool {
    evidence::gather(isa, rom, &[]).into_iter().any(|evidence| {
        let devices = discovery::discover(isa, evidence, &[]).devices;
        [2, 3, 4, 5, 6, 8, 9].into_iter().any(|device| devices[device])
    })
}
