//! Removes the guards that have nothing left to protect.
//!
//! **Idea.** The translator guards a store by what it knows of the address then, and for every variable that might be
//! pinned. By now more is known of addresses, and the pins are chosen. Only this function's own pins matter, because
//! no cache outlives a call.
//!
//! **Assumes** that the memory cache has run, if it is going to.
//!
//! **Guarantees** a guard before each store that could reach an assumable byte, a variable that this function has
//! pinned, or the end of memory.
//!
//! ```text
//! v1 = join #80, v0                               v1 = join #80, v0
//! guard byte v1 hit b1 else b2       becomes      jump b2()
//! ```

use super::Facts;
use crate::ir::guards::may_reach;
use crate::ir::rules::Rule;
use crate::ir::{End, Function};

pub fn run(function: &mut Function, facts: &Facts) {
    for id in function.cfg().order {
        let End::Guard { address, width, clear, .. } = function.blocks[id].end else { continue };
        let reaches = |bytes| may_reach(&function.values, address, width, bytes);
        if !reaches(&facts.guardable.assumable) && !reaches(&function.pinned) {
            function.values.fired.note(Rule::DropGuard);
            function.blocks[id].end = End::Jump(clear, Vec::new());
        }
    }
}
