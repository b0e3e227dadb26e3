//! DWARF's sections in an object file.

use crate::codegen::CodegenError;
use cranelift_module::{DataId, FuncId};
use cranelift_object::ObjectProduct;
use cranelift_object::object::write::{self, StandardSegment};
use cranelift_object::object::{BinaryFormat, RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use gimli::LittleEndian;
use gimli::write::{EndianVec, RelocateWriter, Relocation, RelocationTarget, Sections};
use rustc_hash::FxHashMap;
use std::convert::Infallible;

/// A relocation's symbol is this, or the number of a [`FuncId`].
pub const STATE_POINTER: usize = usize::MAX;

#[derive(Clone)]
pub struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl Default for Section {
    fn default() -> Self {
        Self { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

pub fn add(
    sections: &Sections<Section>,
    state_pointer: DataId,
    product: &mut ObjectProduct,
) -> Result<(), CodegenError> {
    // The linker of macOS leaves DWARF in the object file, which does not outlive the build.
    let format = product.object.format();
    if format == BinaryFormat::MachO {
        return Ok(());
    }
    let mut ids = FxHashMap::default();
    let Ok(()) = sections.for_each(|kind, section| {
        if !section.bytes.slice().is_empty() {
            let segment = product.object.segment_name(StandardSegment::Debug).to_vec();
            let id = product.object.add_section(segment, kind.name().into(), SectionKind::Debug);
            product.object.set_section_data(id, section.bytes.slice().to_vec(), 1);
            ids.insert(kind, id);
        }
        Ok::<_, Infallible>(())
    });
    sections.for_each(|kind, section| {
        for relocation in &section.relocations {
            let (symbol, relocation_kind) = match relocation.target {
                RelocationTarget::Symbol(STATE_POINTER) => {
                    (product.data_symbol(state_pointer), RelocationKind::Absolute)
                }
                RelocationTarget::Symbol(function) => {
                    (product.function_symbol(FuncId::from_u32(function as u32)), RelocationKind::Absolute)
                }
                RelocationTarget::Section(target) => (
                    product.object.section_symbol(ids[&target]),
                    if format == BinaryFormat::Coff { RelocationKind::SectionOffset } else { RelocationKind::Absolute },
                ),
            };
            let (encoding, size) = (RelocationEncoding::Generic, 8 * relocation.size);
            let flags = RelocationFlags::Generic { kind: relocation_kind, encoding, size };
            let placed =
                write::Relocation { offset: relocation.offset as u64, symbol, addend: relocation.addend, flags };
            product
                .object
                .add_relocation(ids[&kind], placed)
                .map_err(|error| CodegenError::Internal(error.to_string()))?;
        }
        Ok(())
    })
}
