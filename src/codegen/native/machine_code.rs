//! One compiled function, with the Uxn instruction that each part of it comes from.

use super::callee::Callee;
use super::relocation::Relocation;
use super::{CodegenError, lower};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, Function};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_codegen::{Context, Final, FinalizedMachReloc, FinalizedRelocTarget, MachSrcLoc};
use std::ops::Range;

pub struct MachineCode {
    pub bytes: Vec<u8>,
    pub alignment: usize,
    pub relocations: Vec<Relocation>,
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
    /// `name` is for the message, should it fail.
    pub fn compile(isa: &dyn TargetIsa, function: Function, name: &str) -> Result<Self, CodegenError> {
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
        Some(Self { offsets: run.start..run.end, pc: location as u16, is_stop: location & lower::STOP != 0 })
    }
}
