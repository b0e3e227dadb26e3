//! DWARF's sections, before it is known where the image will lie.

use gimli::LittleEndian;
use gimli::write::{Address, EndianVec, RelocateWriter, Relocation, RelocationTarget, Sections};
use std::convert::Infallible;

pub struct DebugSection {
    pub name: &'static str,
    /// With zeros in the place of each reference.
    pub bytes: Vec<u8>,
    pub references: Vec<Reference>,
}

/// A relocation: `size` bytes that are to hold the address of `to`, plus `addend`.
#[derive(Clone, Copy)]
pub struct Reference {
    pub offset: usize,
    pub size: u8,
    pub to: Referent,
    pub addend: i64,
}

#[derive(Clone, Copy)]
pub enum Referent {
    Image,
    /// The runtime's [`Locator`](uxnc_runtime::image::Locator).
    Locator,
    /// The start of this program's part of a debug section.
    Section(&'static str),
}

// The symbol numbers that gimli is given for the image and the locator.
const IMAGE: usize = 0;
const LOCATOR: usize = 1;

pub fn in_image(offset: usize) -> Address {
    Address::Symbol { symbol: IMAGE, addend: offset as i64 }
}

pub fn in_locator(offset: usize) -> Address {
    Address::Symbol { symbol: LOCATOR, addend: offset as i64 }
}

/// A section while gimli writes it.
#[derive(Clone)]
pub struct Writer {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl Default for Writer {
    fn default() -> Self {
        Self { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Writer {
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

/// The sections that are not empty.
pub fn finish(sections: &Sections<Writer>) -> Vec<DebugSection> {
    let mut finished = Vec::new();
    let Ok(()) = sections.for_each(|kind, section| {
        let references = section.relocations.iter().map(reference).collect();
        finished.push(DebugSection { name: kind.name(), bytes: section.bytes.slice().to_vec(), references });
        Ok::<_, Infallible>(())
    });
    finished.retain(|section| !section.bytes.is_empty());
    finished
}

fn reference(relocation: &Relocation) -> Reference {
    let to = match relocation.target {
        RelocationTarget::Symbol(IMAGE) => Referent::Image,
        RelocationTarget::Symbol(_) => Referent::Locator,
        RelocationTarget::Section(section) => Referent::Section(section.name()),
    };
    Reference { offset: relocation.offset, size: relocation.size, to, addend: relocation.addend }
}
