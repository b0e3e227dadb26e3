//! Adds an image to a player for Windows.
//!
//! The image, the resources and each kind of DWARF get a section after the player's. The functions are named in a COFF
//! symbol table, as MinGW's linker would leave them.

use super::Addresses;
use super::records::{self, Result, Strings, Unfit};
use crate::codegen::native::{Image, Symbol};
use crate::link::{icon, resources};
use object::LittleEndian as LE;
use object::pe::{self, ImageDataDirectory, ImageDebugDirectory, ImageNtHeaders64, ImageSectionHeader, ImageSymbol};
use object::read::pe::PeFile64;

const CODE: u32 = pe::IMAGE_SCN_CNT_CODE | pe::IMAGE_SCN_MEM_READ | pe::IMAGE_SCN_MEM_EXECUTE;
const DATA: u32 = pe::IMAGE_SCN_CNT_INITIALIZED_DATA | pe::IMAGE_SCN_MEM_READ;

/// An executable, with its headers taken out to be changed.
struct Executable {
    file: Vec<u8>,
    /// Of the three that follow, which lie one after another.
    headers_offset: usize,
    headers: ImageNtHeaders64,
    directories: Vec<ImageDataDirectory>,
    sections: Vec<ImageSectionHeader>,
    /// Those too long for their records. The table starts with its own size.
    names: Strings,
}

pub fn add_image(player: &[u8], anchor: usize, image: &Image, rom: &[u8]) -> Result<Vec<u8>> {
    let player = PeFile64::parse(player).map_err(|_| Unfit("it is not a 64-bit PE file"))?;
    let mut executable = Executable::copy_of(&player)?;
    let base = executable.headers.optional_header.image_base.get(LE);
    let addresses = Addresses {
        anchor: base + u64::from(executable.address_of(anchor as u32)?),
        image: base + u64::from(executable.next_address()),
    };
    addresses.fill_anchor(&mut executable.file, anchor)?;

    let icon = icon::images(rom);
    executable.make_room_for_sections(1 + usize::from(icon.is_some()) + image.debug.len())?;
    executable.add_section(".uxn", CODE, &image.bytes);
    let image_section = executable.sections.len() as u16;
    if let Some(icon) = icon {
        let mut all = resources::of_executable(&player).ok_or(Unfit("its resources cannot be read"))?;
        all.extend(resources::of_icon(&icon));
        let address = executable.next_address();
        let tree = resources::section(all, address);
        executable.add_section(".rsrc", DATA, &tree);
        executable.directories[pe::IMAGE_DIRECTORY_ENTRY_RESOURCE] =
            ImageDataDirectory { virtual_address: address.into(), size: (tree.len() as u32).into() };
    }
    for section in &image.debug {
        executable.add_section(section.name, DATA | pe::IMAGE_SCN_MEM_DISCARDABLE, &addresses.resolve(section));
    }
    executable.add_symbols(&image.symbols, image_section)?;
    executable.finish()
}

impl Executable {
    /// The player's headers and sections, without the symbols that may follow them.
    fn copy_of(player: &PeFile64) -> Result<Self> {
        let sections: Vec<_> = player.section_table().iter().copied().collect();
        let directories: Vec<_> = player.data_directories().iter().copied().collect();
        let headers = *player.nt_headers();
        let alignments = [headers.optional_header.file_alignment, headers.optional_header.section_alignment];
        if directories.len() != pe::IMAGE_NUMBEROF_DIRECTORY_ENTRIES || alignments.contains(&0.into()) {
            return Err(Unfit("its headers are not the usual ones"));
        }
        let size = player.section_table().max_section_file_offset() as usize;
        // A section with a long name has it among the symbols' names.
        let names = long_names(player).unwrap_or(&[0; 4]);
        Ok(Self {
            file: records::read_many(player.data(), 0, size)?.to_vec(),
            headers_offset: player.dos_header().nt_headers_offset() as usize,
            headers,
            directories,
            sections,
            names: Strings(names.to_vec()),
        })
    }

    /// Where that byte of the file is loaded, from the start of the executable.
    fn address_of(&self, offset: u32) -> Result<u32> {
        let address = self.sections.iter().find_map(|section| {
            let within = offset.checked_sub(section.pointer_to_raw_data.get(LE))?;
            (within < section.size_of_raw_data.get(LE)).then(|| section.virtual_address.get(LE) + within)
        });
        address.ok_or(Unfit("its anchor is not loaded"))
    }

    /// Where the next section will be loaded.
    fn next_address(&self) -> u32 {
        let ends = self.sections.iter().map(|section| section.virtual_address.get(LE) + section.virtual_size.get(LE));
        ends.fold(0, u32::max).next_multiple_of(self.headers.optional_header.section_alignment.get(LE))
    }

    fn file_alignment(&self) -> usize {
        self.headers.optional_header.file_alignment.get(LE) as usize
    }

    fn directories_offset(&self) -> usize {
        self.headers_offset + size_of::<ImageNtHeaders64>()
    }

    fn sections_offset(&self) -> usize {
        self.directories_offset() + size_of_val(&*self.directories)
    }

    /// Moves the sections along in the file if their table needs more room. In memory it has a page to itself.
    fn make_room_for_sections(&mut self, count: usize) -> Result<()> {
        let table_end = self.sections_offset() + (self.sections.len() + count) * size_of::<ImageSectionHeader>();
        let old_size = self.headers.optional_header.size_of_headers.get(LE) as usize;
        let new_size = table_end.next_multiple_of(self.file_alignment()).max(old_size);
        let first_address = self.sections.first().map_or(0, |first| first.virtual_address.get(LE));
        if new_size > first_address as usize || old_size > self.file.len() {
            return Err(Unfit("it has no room for more sections"));
        }
        let shift = (new_size - old_size) as u32;
        self.shift_debug_records(shift)?;
        self.file.splice(old_size..old_size, vec![0; shift as usize]);
        self.headers.optional_header.size_of_headers = (new_size as u32).into();
        for section in &mut self.sections {
            shift_offset(&mut section.pointer_to_raw_data, shift);
        }
        Ok(())
    }

    /// Outside the headers, these alone hold offsets in the file.
    fn shift_debug_records(&mut self, shift: u32) -> Result<()> {
        let (address, size) = self.directories[pe::IMAGE_DIRECTORY_ENTRY_DEBUG].address_range();
        let Some((start, _)) = self.sections.iter().find_map(|section| section.pe_file_range_at(address)) else {
            return Ok(());
        };
        for offset in (0..size as usize).step_by(size_of::<ImageDebugDirectory>()) {
            let record: &mut ImageDebugDirectory = records::edit(&mut self.file, start as usize + offset)?;
            shift_offset(&mut record.pointer_to_raw_data, shift);
        }
        Ok(())
    }

    fn add_section(&mut self, name: &str, characteristics: u32, contents: &[u8]) {
        let alignment = self.file_alignment();
        let offset = records::append(&mut self.file, alignment, contents);
        records::pad(&mut self.file, alignment);
        let stored_size = (self.file.len() - offset) as u32;
        let name = match name.len() {
            ..=pe::IMAGE_SIZEOF_SHORT_NAME => name.to_owned(),
            _ => format!("/{}", self.names.add(name)),
        };
        self.sections.push(ImageSectionHeader {
            name: records::padded(&name),
            virtual_size: (contents.len() as u32).into(),
            virtual_address: self.next_address().into(),
            size_of_raw_data: stored_size.into(),
            pointer_to_raw_data: (offset as u32).into(),
            characteristics: characteristics.into(),
            ..records::blank()
        });
        let sizes = &mut self.headers.optional_header;
        let total = if characteristics == CODE { &mut sizes.size_of_code } else { &mut sizes.size_of_initialized_data };
        total.set(LE, total.get(LE) + stored_size);
    }

    /// `section` is the number of the image's, counted from 1.
    fn add_symbols(&mut self, symbols: &[Symbol], section: u16) -> Result<()> {
        self.headers.file_header.pointer_to_symbol_table = (self.file.len() as u32).into();
        self.headers.file_header.number_of_symbols = (symbols.len() as u32).into();
        for symbol in symbols {
            // Four zeros say that the offset of the name follows.
            let name = u64::from(self.names.add(&symbol.name)) << 32;
            let record = ImageSymbol {
                name: name.to_le_bytes(),
                value: (symbol.offset as u32).into(),
                section_number: section.into(),
                typ: (pe::IMAGE_SYM_DTYPE_FUNCTION << pe::IMAGE_SYM_DTYPE_SHIFT).into(),
                storage_class: pe::IMAGE_SYM_CLASS_STATIC,
                number_of_aux_symbols: 0,
            };
            records::append(&mut self.file, 1, &[record]);
        }
        let names = records::append(&mut self.file, 1, &self.names.0);
        records::write(&mut self.file, names, &(self.names.0.len() as u32).to_le_bytes())
    }

    fn finish(mut self) -> Result<Vec<u8>> {
        self.headers.file_header.number_of_sections = (self.sections.len() as u16).into();
        self.headers.optional_header.size_of_image = self.next_address().into();
        self.headers.optional_header.check_sum = 0.into();
        let (directories, sections) = (self.directories_offset(), self.sections_offset());
        records::write(&mut self.file, self.headers_offset, &[self.headers])?;
        records::write(&mut self.file, directories, &self.directories)?;
        records::write(&mut self.file, sections, &self.sections)?;

        self.headers.optional_header.check_sum = checksum(&self.file).into();
        records::write(&mut self.file, self.headers_offset, &[self.headers])?;
        Ok(self.file)
    }
}

/// The table of names after the symbols, if any section needs it.
fn long_names<'a>(player: &PeFile64<'a>) -> Option<&'a [u8]> {
    player.section_table().iter().find(|section| section.name.starts_with(b"/"))?;
    let header = player.nt_headers().file_header;
    let symbols_size = header.number_of_symbols.get(LE) as usize * size_of::<ImageSymbol>();
    let rest = player.data().get(header.pointer_to_symbol_table.get(LE) as usize + symbols_size..)?;
    rest.get(..(u32::from_le_bytes(*rest.first_chunk()?) as usize).max(4))
}

/// Zero stands for no offset at all.
fn shift_offset(offset: &mut object::U32<LE>, shift: u32) {
    if offset.get(LE) != 0 {
        offset.set(LE, offset.get(LE) + shift);
    }
}

/// The ones' complement sum of the file's shorts, plus its size. Windows ignores it, but virus scanners do not.
fn checksum(file: &[u8]) -> u32 {
    let short = |pair: &[u8]| u64::from(u16::from_le_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]));
    let mut sum: u64 = file.chunks(2).map(short).sum();
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    sum as u32 + file.len() as u32
}
