//! One compiled function, with the Uxn instruction that each part of it comes from.

use super::CodegenError;
use super::callee::Callee;
use super::relocation::Relocation;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{Block, ExternalName, Function, Opcode, SourceLoc};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_codegen::{Context, Final, FinalizedMachReloc, FinalizedRelocTarget, MachSrcLoc};
use std::ops::Range;

/// A source location is an instruction's address, with this bit set on the code of an [`Effect::Stop`].
///
/// [`Effect::Stop`]: crate::ir::Effect::Stop
pub const STOP: u32 = 1 << 16;
/// This bit is set on a tail call. On x86 that is an indirect jump, which the bytes alone do not tell from any other.
const TAIL_CALL: u32 = 1 << 17;
/// The bits from here up hold the number of the Cranelift block, plus one. Source locations are the only way to tell
/// which block a piece of machine code came from.
const BLOCK_SHIFT: u32 = 18;

#[derive(Clone, Default)]
pub struct MachineCode {
    pub bytes: Vec<u8>,
    pub alignment: usize,
    /// The relocations and the origins are both sorted by offset.
    pub relocations: Vec<Relocation>,
    pub origins: Vec<Provenance>,
    /// Only with `-g`.
    pub unwind: Option<UnwindInfo>,
}

/// A run of machine code that comes from one Uxn instruction.
#[derive(Clone)]
pub struct Provenance {
    pub offsets: Range<u32>,
    pub pc: u16,
    pub is_stop: bool,
    pub is_tail_call: bool,
    /// The Cranelift block that it came from. Post-emission layout clears this.
    pub block: Option<Block>,
}

impl MachineCode {
    /// `name` appears only in an error message.
    pub fn compile(isa: &dyn TargetIsa, mut function: Function, name: &str) -> Result<Self, CodegenError> {
        mark_locations(&mut function);
        let failed = |cause: &dyn std::fmt::Debug| CodegenError::Internal(format!("in {name}: {cause:?}"));
        let mut context = Context::for_function(function);
        context.compile(isa, &mut ControlPlane::default()).map_err(|error| failed(&error.inner))?;
        let compiled = context.compiled_code().expect("it has just been compiled");
        let relocate = |needed| relocation(needed, &context.func).ok_or_else(|| failed(needed));
        let unwind = if isa.flags().unwind_info() { compiled.create_unwind_info(isa) } else { Ok(None) };
        Ok(Self {
            bytes: compiled.buffer.data().to_vec(),
            alignment: compiled.buffer.alignment as usize,
            relocations: compiled.buffer.relocs().iter().map(relocate).collect::<Result<_, _>>()?,
            origins: compiled.buffer.get_srclocs_sorted().iter().filter_map(Provenance::of).collect(),
            unwind: unwind.map_err(|error| failed(&error))?,
        })
    }

    /// Where the byte at an offset came from.
    pub fn origin_at(&self, offset: usize) -> Option<&Provenance> {
        let next = self.origins.partition_point(|origin| origin.offsets.start as usize <= offset);
        self.origins[..next].last().filter(|origin| offset < origin.offsets.end as usize)
    }
}

fn mark_locations(function: &mut Function) {
    let layout = &function.layout;
    let insts = layout.blocks().flat_map(|block| layout.block_insts(block).map(move |inst| (block, inst)));
    for (block, inst) in insts.collect::<Vec<_>>() {
        let (location, number) = (function.srcloc(inst), block.as_u32() + 1);
        // The greatest number is left out, since a location of all ones means none.
        if !location.is_default() && number < u32::MAX >> BLOCK_SHIFT {
            let is_tail_call = function.dfg.insts[inst].opcode() == Opcode::ReturnCallIndirect;
            let marks = number << BLOCK_SHIFT | if is_tail_call { TAIL_CALL } else { 0 };
            function.set_srcloc(inst, SourceLoc::new(location.bits() | marks));
        }
    }
}

/// `None` if Cranelift wants something that an image does not have, such as a function of the C library.
fn relocation(needed: &FinalizedMachReloc, function: &Function) -> Option<Relocation> {
    let FinalizedRelocTarget::ExternalName(ExternalName::User(name)) = needed.target else { return None };
    let target = Callee::from_external_name(&function.params.user_named_funcs()[name])?;
    Some(Relocation { offset: needed.offset as usize, kind: needed.kind, target, addend: needed.addend })
}

impl Provenance {
    fn of(run: &MachSrcLoc<Final>) -> Option<Self> {
        let location = (!run.loc.is_default()).then(|| run.loc.bits())?;
        let block = (location >> BLOCK_SHIFT).checked_sub(1).map(Block::from_u32);
        let [is_stop, is_tail_call] = [STOP, TAIL_CALL].map(|bit| location & bit != 0);
        Some(Self { offsets: run.start..run.end, pc: location as u16, is_stop, is_tail_call, block })
    }
}
