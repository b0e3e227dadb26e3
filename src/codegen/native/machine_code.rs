//! One compiled function, with the Uxn instruction that each part of it comes from.

use super::lower;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_codegen::{CodegenResult, Context, Final, MachSrcLoc};
use cranelift_module::{FuncId, ModuleReloc};
use std::ops::Range;

pub struct MachineCode {
    pub bytes: Vec<u8>,
    pub alignment: u64,
    pub relocations: Vec<ModuleReloc>,
    /// In the order of their offsets.
    pub origins: Vec<Provenance>,
    /// Only with `-g`.
    pub unwind: Option<UnwindInfo>,
}

/// A run of machine code that comes from one Uxn instruction.
pub struct Provenance {
    pub offsets: Range<u32>,
    pub pc: u16,
    pub is_stop: bool,
}

impl MachineCode {
    pub fn compile(isa: &dyn TargetIsa, function: Function) -> CodegenResult<Self> {
        let mut context = Context::for_function(function);
        context.compile(isa, &mut ControlPlane::default()).map_err(|error| error.inner)?;
        let compiled = context.compiled_code().expect("it has just been compiled");
        // The id is for relocations within the function itself, which none of these has.
        let relocate = |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, FuncId::from_u32(0));
        Ok(Self {
            bytes: compiled.buffer.data().to_vec(),
            alignment: compiled.buffer.alignment.into(),
            relocations: compiled.buffer.relocs().iter().map(relocate).collect(),
            origins: compiled.buffer.get_srclocs_sorted().iter().filter_map(Provenance::of).collect(),
            unwind: if isa.flags().unwind_info() { compiled.create_unwind_info(isa)? } else { None },
        })
    }
}

impl Provenance {
    fn of(run: &MachSrcLoc<Final>) -> Option<Self> {
        let location = (!run.loc.is_default()).then(|| run.loc.bits())?;
        Some(Self { offsets: run.start..run.end, pc: location as u16, is_stop: location & lower::STOP != 0 })
    }
}
