//! The calls under way, as the return stack shows them.

use super::timeline::Timeline;
use uxnc_runtime::emulator::faults::calls_among;
use uxnc_runtime::isa::Side;

#[derive(Clone, Copy)]
pub struct Call {
    /// The address of the calling instruction.
    pub site: u16,
    pub return_address: u16,
    /// Where on the return stack that address starts.
    pub slot: u8,
}

/// Innermost first. Programs keep data on that stack too, so a short counts only if it points just past a call.
pub fn calls(timeline: &Timeline) -> Vec<Call> {
    let stack = &timeline.state().stacks[Side::Return];
    let (mut height, mut calls) = (stack.pointer(), Vec::new());
    while let Some(slot) = height.checked_sub(2) {
        let short = [stack.slot(slot), stack.slot(slot + 1)];
        match calls_among(timeline.isa(), timeline.state().memory(), &short).pop() {
            Some(site) => {
                calls.push(Call { site, return_address: u16::from_be_bytes(short), slot });
                height = slot;
            }
            None => height -= 1,
        }
    }
    calls
}
