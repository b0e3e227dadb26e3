//! The DWARF that `-g` adds.
//!
//! Such a build has only fragments, so each Uxn call is a native call. The fragments of one routine are described as
//! one function in several pieces. Each source line starts with a stop, and only stops count as statements: the rest of
//! a line's code may have been folded away, or moved to where its result is needed. At a stop both stacks are in
//! memory, where the `variables` describe them.

mod lines;
mod sections;
mod variables;

pub use sections::{DebugSection, Reference, Referent};

use super::CodegenError;
use super::callee::Callee;
use super::image::{Layout, PlacedFunction};
use crate::ir::{Module, SourceLines};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use gimli::write::{Address, AttributeValue, DwarfUnit, FrameTable, Range, RangeList, Sections};
use gimli::{Encoding, Format, constants};
use lines::Lines;
use std::collections::BTreeMap;
use std::mem::offset_of;
use uxnc_runtime::image::Locator;

const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };

impl PlacedFunction {
    fn start(&self) -> Address {
        sections::in_image(self.offset)
    }

    fn range(&self) -> Range {
        Range::StartLength { begin: self.start(), length: self.code.bytes.len() as u64 }
    }
}

pub(super) fn describe(
    isa: &dyn TargetIsa,
    module: &Module,
    source: &SourceLines,
    layout: &Layout,
) -> Result<Vec<DebugSection>, CodegenError> {
    let mut dwarf = DwarfUnit::new(ENCODING);
    let mut lines = Lines::new(source);
    // Code that the program moved has no source. The functions are in the order of their addresses, so that each
    // routine's first piece is its entry.
    let mut routines: BTreeMap<u16, Vec<&PlacedFunction>> = BTreeMap::new();
    for (id, function) in module.functions.iter().filter(|(_, function)| function.snapshot == 0) {
        let piece = layout.find(Callee::Function(id));
        routines.entry(source.routine_around(function.entry)).or_default().push(piece);
        lines.add(function.entry, piece);
    }

    let root = dwarf.unit.root();
    let all = routines.values().flatten().map(|function| function.range()).collect();
    let string = |text: &str| AttributeValue::String(text.into());
    for (name, value) in [
        (constants::DW_AT_producer, string(concat!("uxnc ", env!("CARGO_PKG_VERSION")))),
        // DWARF has no code for Uxntal. This one makes a debugger read expressions as C.
        (constants::DW_AT_language, AttributeValue::Language(constants::DW_LANG_C99)),
        (constants::DW_AT_name, string(&lines.main_file)),
        (constants::DW_AT_comp_dir, string(&lines.folder)),
        (constants::DW_AT_low_pc, AttributeValue::Address(Address::Constant(0))),
        (constants::DW_AT_ranges, AttributeValue::RangeListRef(dwarf.unit.ranges.add(RangeList(all)))),
    ] {
        dwarf.unit.get_mut(root).set(name, value);
    }
    for (&entry, pieces) in &routines {
        let ranges = dwarf.unit.ranges.add(RangeList(pieces.iter().map(|piece| piece.range()).collect()));
        let id = dwarf.unit.add(root, constants::DW_TAG_subprogram);
        let routine = dwarf.unit.get_mut(id);
        routine.set(constants::DW_AT_name, string(&module.names.routine(entry)));
        routine.set(constants::DW_AT_external, AttributeValue::Flag(true));
        routine.set(constants::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
    }
    let address = sections::in_locator(offset_of!(Locator, state));
    variables::describe(&mut dwarf.unit, address, module.isa.dialect, &source.variables);
    dwarf.unit.line_program = lines.program;

    let mut sections = Sections::new(sections::Writer::default());
    dwarf.write(&mut sections)?;
    frames(isa, &layout.functions).write_debug_frame(&mut sections.debug_frame)?;
    Ok(sections::finish(&sections))
}

/// The call frame information. Windows has a format of its own, so there debuggers must rely on frame pointers.
fn frames(isa: &dyn TargetIsa, functions: &[PlacedFunction]) -> FrameTable {
    let mut table = FrameTable::default();
    let Some(common) = isa.create_systemv_cie().map(|common| table.add_cie(common)) else { return table };
    for function in functions {
        if let Some(UnwindInfo::SystemV(unwind)) = &function.code.unwind {
            table.add_fde(common, unwind.to_fde(function.start()));
        }
    }
    table
}
