//! A summary of what every function may write, for load elimination. It is computed just before that pass runs.

use crate::ir::ranges::Ranges;
use crate::ir::{Effect, FunctionId, Module, Place};
use cranelift_entity::PrimaryMap;
use uxnc_runtime::ports::{self, Write};

#[derive(Default)]
pub(in crate::ir) struct MemorySummary {
    /// For each function, the memory that a call of it may write.
    pub writes: PrimaryMap<FunctionId, Ranges>,
    /// The ports whose action may write memory.
    pub writing_ports: Ranges,
    /// The addresses of the shorts of which some store writes only one byte. Loading such a short whole soon after that
    /// store would stall the processor, since store forwarding fails.
    pub split_shorts: Ranges,
}

impl MemorySummary {
    pub fn new(module: &Module) -> Self {
        let mut split_shorts = Ranges::default();
        for function in module.functions.values() {
            for inst in function.blocks.values().flat_map(|block| &block.insts) {
                if let Effect::Store { place: Place::Memory(address), value } = inst.effect
                    && let Some(first) = function.values.as_constant(address)
                {
                    let before = first.wrapping_sub(1);
                    split_shorts.extend([before, before.wrapping_add(function.values.size(value))]);
                }
            }
        }
        let writes = module.footprints().into_iter().map(|(_, footprint)| footprint.writes.memory).collect();
        let writes_memory = |&port: &u8| ports::write(module.isa.dialect, port) == Write::Memory;
        Self { writes, writing_ports: (0..=u8::MAX).filter(writes_memory).map(u16::from).collect(), split_shorts }
    }
}
