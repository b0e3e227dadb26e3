//! Adds an image to a player for Linux.
//!
//! The table of segments cannot grow where it is, so the image's takes the place of one for notes, which no loader
//! needs. The image gets a section too, without which `strip` would drop it.
//!
//! A player keeps its symbols and its unwind tables outside what is loaded. They go into a `-g` build alone.

use super::records::{self, Result, Strings, Unfit};
use super::{Addresses, renew_identity};
use crate::codegen::native::Image;
use object::LittleEndian as LE;
use object::elf::{self, NoteHeader64};
use object::pod::bytes_of_slice;
use std::ops::Range;
use uxnc_runtime::abi::MAIN_SYMBOL;
use uxnc_runtime::image::ALIGNMENT;

type Header = elf::FileHeader64<LE>;
type Segment = elf::ProgramHeader64<LE>;
type Section = elf::SectionHeader64<LE>;
type Symbol = elf::Sym64<LE>;

struct Player<'a> {
    file: &'a [u8],
    header: Header,
    segments: &'a [Segment],
    sections: &'a [Section],
    section_names: Strings,
}

/// The file so far, and the sections that will be listed at its end.
struct Output {
    file: Vec<u8>,
    sections: Vec<Section>,
    section_names: Strings,
}

pub fn add_image(player: &[u8], anchor: usize, image: &Image) -> Result<Vec<u8>> {
    let player = Player::parse(player)?;
    let mut output = Output::start(&player)?;
    let loaded_size = output.file.len();

    let offset = records::append(&mut output.file, ALIGNMENT, &image.bytes);
    let segment = player.next_segment(offset as u64, image.bytes.len() as u64);
    let addresses = Addresses { anchor: player.address_of(anchor as u64)?, image: segment.p_vaddr.get(LE) };
    addresses.fill_anchor(&mut output.file, anchor)?;
    records::write(&mut output.file, player.header.e_phoff.get(LE) as usize, &player.segments_with(segment)?)?;
    let image_section = output.add_code_section(&segment);

    if let Some(unwind_tables) = player.unloaded_section(".eh_frame").filter(|_| !image.debug.is_empty()) {
        output.add_section(".eh_frame", *unwind_tables, player.contents(unwind_tables)?);
    }
    for section in &image.debug {
        output.add_section(section.name, section_of_type(elf::SHT_PROGBITS), &addresses.resolve(section));
    }
    output.add_symbols(&player, image, addresses.image, image_section)?;

    let (loaded, added) = output.file.split_at_mut(loaded_size);
    if let Some(build_id) = player.build_id().and_then(|range| loaded.get_mut(range)) {
        renew_identity(build_id, added);
    }
    output.finish(player.header)
}

impl<'a> Player<'a> {
    fn parse(file: &'a [u8]) -> Result<Self> {
        let header: Header = records::read(file, 0)?;
        let identity = header.e_ident;
        if (identity.magic, identity.class, identity.data) != (elf::ELFMAG, elf::ELFCLASS64, elf::ELFDATA2LSB) {
            return Err(Unfit("it is not a 64-bit ELF file"));
        }
        let segments = records::read_many(file, header.e_phoff.get(LE) as usize, header.e_phnum.get(LE).into())?;
        let sections = records::read_many(file, header.e_shoff.get(LE) as usize, header.e_shnum.get(LE).into())?;
        let mut player = Self { file, header, segments, sections, section_names: Strings(Vec::new()) };
        player.section_names = player.strings(header.e_shstrndx.get(LE).into())?;
        Ok(player)
    }

    fn contents(&self, section: &Section) -> Result<&'a [u8]> {
        records::read_many(self.file, section.sh_offset.get(LE) as usize, section.sh_size.get(LE) as usize)
    }

    fn strings(&self, index: u32) -> Result<Strings> {
        let section = self.sections.get(index as usize).ok_or(Unfit("it lacks a table of names"))?;
        Ok(Strings(self.contents(section)?.to_vec()))
    }

    fn section(&self, name: &str) -> Option<&'a Section> {
        self.sections.iter().find(|section| self.section_names.get(section.sh_name.get(LE)) == name.as_bytes())
    }

    fn unloaded_section(&self, name: &str) -> Option<&'a Section> {
        self.section(name).filter(|section| !is_loaded(section))
    }

    fn loaded_segments(&self) -> impl Iterator<Item = &'a Segment> {
        self.segments.iter().filter(|segment| segment.p_type.get(LE) == elf::PT_LOAD)
    }

    /// Where that byte of the file is loaded.
    fn address_of(&self, offset: u64) -> Result<u64> {
        let address = self.loaded_segments().find_map(|segment| {
            let within = offset.checked_sub(segment.p_offset.get(LE))?;
            (within < segment.p_filesz.get(LE)).then(|| segment.p_vaddr.get(LE) + within)
        });
        address.ok_or(Unfit("its anchor is not loaded"))
    }

    /// A segment that puts that part of the file after all the player's memory.
    fn next_segment(&self, offset: u64, size: u64) -> Segment {
        // The largest page that the player was linked for. An address and its offset must lie alike within theirs.
        let page = self.loaded_segments().map(|segment| segment.p_align.get(LE)).fold(ALIGNMENT as u64, u64::max);
        let ends = self.loaded_segments().map(|segment| segment.p_vaddr.get(LE) + segment.p_memsz.get(LE));
        let address = ends.fold(0, u64::max).next_multiple_of(page) + offset % page;
        Segment {
            p_type: elf::PT_LOAD.into(),
            p_flags: (elf::PF_R | elf::PF_X).into(),
            p_offset: offset.into(),
            p_vaddr: address.into(),
            p_paddr: address.into(),
            p_filesz: size.into(),
            p_memsz: size.into(),
            p_align: page.into(),
        }
    }

    /// The table of segments, with one more to load. Those must be in the order of their addresses.
    fn segments_with(&self, added: Segment) -> Result<Vec<Segment>> {
        let mut segments = self.segments.to_vec();
        let note = segments.iter().position(|segment| segment.p_type.get(LE) == elf::PT_NOTE);
        segments.remove(note.ok_or(Unfit("it has no segment of notes to give up"))?);
        let last_loaded = segments.iter().rposition(|segment| segment.p_type.get(LE) == elf::PT_LOAD);
        segments.insert(last_loaded.map_or(0, |last| last + 1), added);
        Ok(segments)
    }

    /// Its place in the file.
    fn build_id(&self) -> Option<Range<usize>> {
        let offset = self.section(".note.gnu.build-id")?.sh_offset.get(LE) as usize;
        let note: NoteHeader64<LE> = records::read(self.file, offset).ok()?;
        let start = offset + size_of_val(&note) + (note.n_namesz.get(LE) as usize).next_multiple_of(4);
        Some(start..start + note.n_descsz.get(LE) as usize)
    }

    /// The symbols of what is loaded, with their names.
    fn symbols(&self) -> Result<(Vec<Symbol>, Strings)> {
        let Some(table) = self.section(".symtab") else { return Ok((Vec::new(), Strings(Vec::new()))) };
        let bytes = self.contents(table)?;
        let all: &[Symbol] = records::read_many(bytes, 0, bytes.len() / size_of::<Symbol>())?;
        let is_kept = |symbol: &&Symbol| self.sections.get(usize::from(symbol.st_shndx.get(LE))).is_some_and(is_loaded);
        Ok((all.iter().filter(is_kept).copied().collect(), self.strings(table.sh_link.get(LE))?))
    }
}

impl Output {
    /// All of the player that is loaded. Its sections keep their numbers, by which symbols refer to them.
    fn start(player: &Player) -> Result<Self> {
        let ends = player.loaded_segments().map(|segment| segment.p_offset.get(LE) + segment.p_filesz.get(LE));
        let file = records::read_many(player.file, 0, ends.fold(0, u64::max) as usize)?.to_vec();
        let count = player.sections.iter().rposition(is_loaded).ok_or(Unfit("it has no sections"))? + 1;
        let mut output = Self { file, sections: Vec::new(), section_names: Strings(player.section_names.0.clone()) };
        for mut section in player.sections[..count].iter().copied() {
            if !is_loaded(&section) {
                section = records::blank();
            }
            if section.sh_link.get(LE) as usize >= count {
                section.sh_link = 0.into();
            }
            // `perf annotate` and valgrind look for code only in the section of this name, so the image must have it.
            if player.section_names.get(section.sh_name.get(LE)) == b".text" {
                section.sh_name = output.section_names.add(".text.runtime").into();
            }
            output.sections.push(section);
        }
        Ok(output)
    }

    /// Returns its number.
    fn add_code_section(&mut self, segment: &Segment) -> u16 {
        self.sections.push(Section {
            sh_name: self.section_names.add(".text").into(),
            sh_flags: u64::from(elf::SHF_ALLOC | elf::SHF_EXECINSTR).into(),
            sh_addr: segment.p_vaddr,
            sh_offset: segment.p_offset,
            sh_size: segment.p_filesz,
            sh_addralign: (ALIGNMENT as u64).into(),
            ..section_of_type(elf::SHT_PROGBITS)
        });
        self.sections.len() as u16 - 1
    }

    /// Adds one that is not loaded, and returns its number.
    fn add_section(&mut self, name: &str, section: Section, contents: &[u8]) -> u32 {
        let offset = records::append(&mut self.file, section.sh_addralign.get(LE).min(8) as usize, contents);
        self.sections.push(Section {
            sh_name: self.section_names.add(name).into(),
            sh_offset: (offset as u64).into(),
            sh_size: (contents.len() as u64).into(),
            ..section
        });
        self.sections.len() as u32 - 1
    }

    /// Those of the image, which lies at `address` in the section of that number, and then the player's.
    fn add_symbols(&mut self, player: &Player, image: &Image, address: u64, section: u16) -> Result<()> {
        let (mut symbols, mut names) = (vec![records::blank::<Symbol>()], Strings(vec![0]));
        symbols.extend(image.symbols.iter().map(|symbol| Symbol {
            st_name: names.add(&symbol.name).into(),
            st_info: elf::STB_LOCAL << 4 | elf::STT_FUNC,
            st_other: elf::STV_DEFAULT,
            st_shndx: section.into(),
            st_value: (address + symbol.offset).into(),
            st_size: symbol.size.into(),
        }));
        let (players, players_names) = player.symbols()?;
        for symbol in players {
            let name = String::from_utf8_lossy(players_names.get(symbol.st_name.get(LE)));
            // A profiler would count all that follows a symbol of no size as part of it.
            let is_entry = ["main", MAIN_SYMBOL].contains(&&*name) && symbol.st_size.get(LE) != 0;
            if is_entry || !image.debug.is_empty() {
                symbols.push(Symbol { st_name: names.add(&name).into(), ..symbol });
            }
        }

        let names = self.add_section(".strtab", section_of_type(elf::SHT_STRTAB), &names.0);
        let locals = symbols.iter().take_while(|symbol| symbol.st_bind() == elf::STB_LOCAL).count();
        let table = Section {
            sh_link: names.into(),
            sh_info: (locals as u32).into(),
            sh_addralign: 8.into(),
            sh_entsize: (size_of::<Symbol>() as u64).into(),
            ..section_of_type(elf::SHT_SYMTAB)
        };
        self.add_section(".symtab", table, bytes_of_slice(&symbols));
        Ok(())
    }

    fn finish(mut self, mut header: Header) -> Result<Vec<u8>> {
        // This table must hold its own name before it is written.
        let name = self.section_names.add(".shstrtab");
        let names = self.section_names.0.clone();
        let index = self.add_section("", section_of_type(elf::SHT_STRTAB), &names);
        self.sections[index as usize].sh_name = name.into();

        header.e_shstrndx = (index as u16).into();
        header.e_shnum = (self.sections.len() as u16).into();
        header.e_shoff = (records::append(&mut self.file, 8, &self.sections) as u64).into();
        records::write(&mut self.file, 0, &[header])?;
        Ok(self.file)
    }
}

fn section_of_type(kind: u32) -> Section {
    Section { sh_type: kind.into(), sh_addralign: 1.into(), ..records::blank() }
}

fn is_loaded(section: &Section) -> bool {
    section.sh_flags.get(LE) & u64::from(elf::SHF_ALLOC) != 0
}
