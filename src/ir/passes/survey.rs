//! What the memory cache needs to know of all the other functions, worked out just before it runs.

use crate::ir::ranges::Ranges;
use crate::ir::{Effect, Module, Place};
use uxnc_runtime::ports::{self, Write};

#[derive(Default)]
pub(in crate::ir) struct Survey {
    /// For each function, the memory that a call of it may write.
    pub writes: Vec<Ranges>,
    /// The ports whose action may write memory.
    pub writing_ports: Ranges,
    /// The addresses where a short would be made of two variables, or of parts of them: some store writes one of its
    /// bytes and not the other. A processor stalls on loading it whole soon after that.
    pub seams: Ranges,
}

impl Survey {
    pub fn new(module: &Module) -> Self {
        let mut seams = Ranges::default();
        for function in &module.functions {
            for inst in function.blocks.iter().flat_map(|block| &block.insts) {
                if let Effect::Store { place: Place::Memory(address), value } = inst.effect
                    && let Some(first) = function.values.as_constant(address)
                {
                    let before = first.wrapping_sub(1);
                    seams.extend([before, before.wrapping_add(function.values.ty(value).width().bytes() as u16)]);
                }
            }
        }
        let writes = module.footprints().into_iter().map(|footprint| footprint.writes.memory).collect();
        let writes_memory = |&port: &u8| ports::write(module.isa.dialect, port) == Write::Memory;
        Self { writes, writing_ports: (0..=u8::MAX).filter(writes_memory).map(u16::from).collect(), seams }
    }
}
