//! An image as an object file, for a linker to join with the runtime's static library.
//!
//! The image is one section, which the linker cannot take apart. The only thing left for it to fill in is the call
//! from `main`, and with `-g` the addresses in the DWARF.

use super::CodegenError;
use super::callee::Callee;
use super::debug::{self, Referent};
use super::image::Image;
use super::machine_code::MachineCode;
use object::write::{self, MachOBuildVersion, Object, StandardSection, StandardSegment, SymbolId, SymbolSection};
use object::{Architecture, BinaryFormat, Endianness, SectionKind, SymbolFlags, SymbolKind, SymbolScope};
use object::{RelocationEncoding, RelocationFlags, RelocationKind};
use rustc_hash::FxHashMap;
use target_lexicon::Triple;
use uxnc_runtime::abi::MAIN_SYMBOL;
use uxnc_runtime::image::{ALIGNMENT, Locator};

pub fn write(triple: &Triple, image: &Image, mut main: MachineCode) -> Result<Vec<u8>, CodegenError> {
    let mut object = empty_object(triple)?;
    let text = object.section_id(StandardSection::Text);
    let function = |name: &str, value, size, scope| write::Symbol {
        value,
        size,
        scope,
        section: SymbolSection::Section(text),
        ..undefined(name, SymbolKind::Text)
    };
    object.append_section_data(text, &image.bytes, ALIGNMENT as u64);
    for symbol in &image.symbols {
        object.add_symbol(function(&symbol.name, symbol.offset, symbol.size, SymbolScope::Compilation));
    }

    let main_start = image.bytes.len().next_multiple_of(main.alignment);
    let (to_image, to_runtime): (Vec<_>, _) = main.relocations.iter().partition(|it| it.target == Callee::Image);
    for relocation in to_image {
        relocation.apply(&mut main.bytes, main_start, 0)?;
    }
    object.append_section_data(text, &main.bytes, main.alignment as u64);
    object.add_symbol(function("main", main_start as u64, main.bytes.len() as u64, SymbolScope::Dynamic));
    let runtime = object.add_symbol(undefined(MAIN_SYMBOL, SymbolKind::Text));
    let flags = call_flags(object.architecture());
    for call in to_runtime {
        let offset = (main_start + call.offset) as u64;
        object.add_relocation(text, write::Relocation { offset, symbol: runtime, addend: call.addend, flags })?;
    }

    // The linker of macOS leaves DWARF in the object file, which does not outlive the build.
    if !image.debug.is_empty() && object.format() != BinaryFormat::MachO {
        let start = object.section_symbol(text);
        add_debug_sections(&mut object, image, start)?;
    }
    Ok(object.write()?)
}

fn empty_object(triple: &Triple) -> Result<Object<'static>, CodegenError> {
    let unknown = || CodegenError::Platform(format!("cannot write an object file for {triple}"));
    let format = match triple.binary_format {
        target_lexicon::BinaryFormat::Elf => BinaryFormat::Elf,
        target_lexicon::BinaryFormat::Coff => BinaryFormat::Coff,
        target_lexicon::BinaryFormat::Macho => BinaryFormat::MachO,
        _ => return Err(unknown()),
    };
    let architecture = match triple.architecture {
        target_lexicon::Architecture::X86_64 => Architecture::X86_64,
        target_lexicon::Architecture::Aarch64(_) => Architecture::Aarch64,
        _ => return Err(unknown()),
    };
    let mut object = Object::new(format, architecture, Endianness::Little);
    object.add_file_symbol(b"uxn".into());
    match format {
        // Without this section, the linker would make the stack executable.
        BinaryFormat::Elf => drop(object.add_section(Vec::new(), b".note.GNU-stack".into(), SectionKind::Linker)),
        // Apple's linker refuses an object that does not say what it is for.
        BinaryFormat::MachO => {
            let mut version = MachOBuildVersion::default();
            version.platform = object::macho::PLATFORM_MACOS;
            object.set_macho_build_version(version);
        }
        _ => {}
    }
    Ok(object)
}

fn undefined(name: &str, kind: SymbolKind) -> write::Symbol {
    write::Symbol {
        name: name.into(),
        value: 0,
        size: 0,
        kind,
        scope: SymbolScope::Unknown,
        weak: false,
        section: SymbolSection::Undefined,
        flags: SymbolFlags::None,
    }
}

fn call_flags(architecture: Architecture) -> RelocationFlags {
    let (encoding, size) = match architecture {
        Architecture::Aarch64 => (RelocationEncoding::AArch64Call, 26),
        _ => (RelocationEncoding::X86Branch, 32),
    };
    RelocationFlags::Generic { kind: RelocationKind::Relative, encoding, size }
}

/// `start` is the symbol at the start of the image.
fn add_debug_sections(object: &mut Object, image: &Image, start: SymbolId) -> Result<(), CodegenError> {
    let locator = object.add_symbol(undefined(Locator::SYMBOL, SymbolKind::Data));
    let mut ids = FxHashMap::default();
    for section in &image.debug {
        let segment = object.segment_name(StandardSegment::Debug).to_vec();
        let id = object.add_section(segment, section.name.into(), SectionKind::Debug);
        object.set_section_data(id, section.bytes.clone(), 1);
        ids.insert(section.name, id);
    }
    let within_section =
        if object.format() == BinaryFormat::Coff { RelocationKind::SectionOffset } else { RelocationKind::Absolute };
    for section in &image.debug {
        for &debug::Reference { offset, size, to, addend } in &section.references {
            let (symbol, kind) = match to {
                Referent::Image => (start, RelocationKind::Absolute),
                Referent::Locator => (locator, RelocationKind::Absolute),
                Referent::Section(name) => (object.section_symbol(ids[name]), within_section),
            };
            let flags = RelocationFlags::Generic { kind, encoding: RelocationEncoding::Generic, size: 8 * size };
            let relocation = write::Relocation { offset: offset as u64, symbol, addend, flags };
            object.add_relocation(ids[section.name], relocation)?;
        }
    }
    Ok(())
}

impl From<write::Error> for CodegenError {
    fn from(error: write::Error) -> Self {
        Self::Internal(format!("cannot write an object file: {error}"))
    }
}
