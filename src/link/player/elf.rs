//! Adds an image to a player for Linux.
//!
//! The program header table cannot grow in place, so the image's segment replaces a note segment, which no loader needs.
//! The image also gets a section, without which `strip` would drop it.
//!
//! A player has a symbol table and unwind tables that are not loaded. Only a `-g` build keeps them.

use super::records::Result;
use super::{Addresses, renew_build_id};
use crate::codegen::native::Image;
use object::build::elf::{Builder, Section, SectionData, SectionId};
use object::elf;
use uxnc_runtime::abi::MAIN_SYMBOL;
use uxnc_runtime::image::ALIGNMENT;

/// The size of the note header and the name `GNU`, which come before a build ID.
const BUILD_ID_OFFSET: u64 = 16;

pub fn add_image(player: &[u8], locator: usize, image: &Image) -> Result<Vec<u8>> {
    // The builder keeps every loaded section at its offset, so offsets into the player hold for the output too.
    let mut builder = Builder::read64(player)?;
    let locator_address = address_of(&builder, locator as u64)?;
    let build_id = builder.sections.iter().find(|section| section.name.as_slice() == b".note.gnu.build-id");
    let build_id =
        build_id.map(|note| (note.sh_offset + BUILD_ID_OFFSET) as usize..(note.sh_offset + note.sh_size) as usize);
    strip(&mut builder, !image.debug.is_empty());

    let code = add_code(&mut builder, &image.bytes)?;
    let &Section { sh_addr, sh_offset, .. } = builder.sections.get(code);
    let addresses = Addresses { locator: locator_address, image: sh_addr };
    for section in &image.debug {
        add_section(&mut builder, section.name, SectionData::Data(addresses.resolve(section).into()));
    }
    for function in &image.symbols {
        let symbol = builder.symbols.add();
        symbol.name = function.name.as_str().into();
        symbol.set_st_info(elf::STB_LOCAL, elf::STT_FUNC);
        symbol.section = Some(code);
        symbol.st_value = addresses.image + function.offset;
        symbol.st_size = function.size;
    }

    let mut file = Vec::new();
    builder.write(&mut file)?;
    addresses.fill_locator(&mut file, locator)?;
    let (player, added) = file.split_at_mut(sh_offset as usize);
    if let Some(build_id) = build_id.and_then(|range| player.get_mut(range)) {
        renew_build_id(build_id, added);
    }
    Ok(file)
}

/// The address at which that byte of the file is loaded.
fn address_of(builder: &Builder, offset: u64) -> Result<u64> {
    let address = builder.segments.iter().filter(|segment| segment.is_load()).find_map(|segment| {
        let within = offset.checked_sub(segment.p_offset)?;
        (within < segment.p_filesz).then_some(segment.p_vaddr + within)
    });
    Ok(address.ok_or("its locator is not loaded")?)
}

/// Deletes the sections and symbols of the player that the program does not need.
fn strip(builder: &mut Builder, keep_debug_info: bool) {
    for section in builder.sections.iter_mut().filter(|section| !section.is_alloc()) {
        let is_table = matches!(section.data, SectionData::Symbol | SectionData::String | SectionData::SectionString);
        section.delete = !(is_table || keep_debug_info && section.name.as_slice() == b".eh_frame");
    }
    for symbol in &mut builder.symbols {
        let is_loaded = symbol.section.is_some_and(|section| builder.sections.get(section).is_alloc());
        // A profiler would count all that follows a symbol of no size as part of it.
        let is_entry = [b"main", MAIN_SYMBOL.as_bytes()].contains(&symbol.name.as_slice()) && symbol.st_size != 0;
        symbol.delete = !(is_loaded && (is_entry || keep_debug_info));
    }
}

/// Adds a section and a segment for the image, after all the player's memory.
fn add_code<'a>(builder: &mut Builder<'a>, code: &'a [u8]) -> Result<SectionId> {
    // `perf annotate` and valgrind look for code only in `.text`, so the image must have that name.
    for section in builder.sections.iter_mut().filter(|section| section.name.as_slice() == b".text") {
        section.name = ".text.runtime".into();
    }
    let note = builder.segments.iter_mut().find(|segment| segment.p_type == elf::PT_NOTE);
    note.ok_or("it has no note segment to replace")?.delete = true;
    let page_size = builder.segments.iter().map(|segment| segment.p_align).fold(ALIGNMENT as u64, u64::max);

    let id = add_section(builder, ".text", SectionData::Data(code.into()));
    let section = builder.sections.get_mut(id);
    section.sh_flags = (elf::SHF_ALLOC | elf::SHF_EXECINSTR).into();
    section.sh_addralign = ALIGNMENT as u64;
    section.sh_size = code.len() as u64;
    builder.segments.add_load_segment(elf::PF_R | elf::PF_X, page_size).append_section(section);
    Ok(id)
}

fn add_section<'a>(builder: &mut Builder<'a>, name: &'a str, data: SectionData<'a>) -> SectionId {
    let section = builder.sections.add();
    section.name = name.into();
    section.sh_type = elf::SHT_PROGBITS;
    section.sh_addralign = 1;
    section.data = data;
    section.id()
}
