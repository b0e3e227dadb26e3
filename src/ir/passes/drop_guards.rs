//! Removes the guards that have nothing left to protect.
//!
//! **Idea.** The translator guards a store by what it knows of the address then, and for every variable that might be
//! pinned. By now more is known of addresses, and the pins are chosen. Only this function's own pins matter, because
//! no caller keeps anything that this function might write. And the guard map cannot change while a function
//! runs, so an address that has passed once need not be looked up again, such as that of a local in a frame.
//!
//! **Assumes** that load elimination has run, if it is going to.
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
use crate::ir::{BlockId, End, Function};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;

pub fn run(function: &mut Function, facts: &Facts) {
    let cfg = function.cfg();
    let dominance = OnceCell::new();
    // For each address and width, the blocks that are reached only when it is not guarded.
    let mut cleared: FxHashMap<_, Vec<BlockId>> = FxHashMap::default();
    for &id in &cfg.order {
        let End::Guard { address, width, byte, clear, .. } = function.blocks[id].end else { continue };
        let reaches = |bytes| may_reach(&function.values, address, width, bytes);
        let earlier = cleared.entry((address, width)).or_default();
        let rule = if !reaches(&facts.guardable.assumable) && !reaches(&function.pinned) {
            Rule::DropGuard
        } else if earlier.iter().any(|&block| dominance.get_or_init(|| cfg.dominance()).dominates(block, id)) {
            Rule::RepeatedGuard
        } else {
            // A guard with a byte also passes if the store changes nothing, so it does not prove the address unguarded.
            earlier.extend(byte.is_none().then_some(clear));
            continue;
        };
        function.values.fired.note(rule);
        function.blocks[id].end = End::Jump(clear, Vec::new());
    }
}
