//! Adds an image to a player for Windows, or an icon to any executable for Windows.
//!
//! The image, the resources and each kind of DWARF get a section after the player's. The functions are named in a COFF
//! symbol table, as MinGW's linker would leave them. `editpe` builds the resources, but cannot add other sections.

use super::records::{self, Result, Strings};
use super::{Addresses, Resources};
use crate::codegen::native::{Image, Symbol};
use editpe::ResourceDirectory;
use object::LittleEndian as LE;
use object::pe::{self, ImageDataDirectory, ImageDebugDirectory, ImageNtHeaders64, ImageSectionHeader, ImageSymbol};
use object::read::pe::PeFile64;

const CODE: u32 = pe::IMAGE_SCN_CNT_CODE | pe::IMAGE_SCN_MEM_READ | pe::IMAGE_SCN_MEM_EXECUTE;
const DATA: u32 = pe::IMAGE_SCN_CNT_INITIALIZED_DATA | pe::IMAGE_SCN_MEM_READ;

/// An executable, with its headers taken out to be changed.
struct Executable {
    file: Vec<u8>,
    /// The offset of `headers`. `directories` and `sections` follow them in the file.
    headers_offset: usize,
    headers: ImageNtHeaders64,
    directories: Vec<ImageDataDirectory>,
    sections: Vec<ImageSectionHeader>,
    /// The records of the COFF symbol table.
    symbols: Vec<ImageSymbol>,
    /// The string table, for names that are too long for their records. It starts with its own size.
    names: Strings,
}

pub fn add_image(player: &[u8], locator: usize, image: &Image, resources: &Resources) -> Result<Vec<u8>> {
    let mut executable = Executable::parse(player)?;
    let base = executable.headers.optional_header.image_base.get(LE);
    let addresses = Addresses {
        locator: base + u64::from(executable.address_of(locator as u32)?),
        image: base + u64::from(executable.next_address()),
    };
    addresses.fill_locator(&mut executable.file, locator)?;

    executable.make_room_for_sections(1 + usize::from(!resources.is_empty()) + image.debug.len())?;
    executable.add_section(".uxn", CODE, &image.bytes);
    executable.add_symbols(&image.symbols);
    if !resources.is_empty() {
        executable.add_resources(resources)?;
    }
    for section in &image.debug {
        executable.add_section(section.name, DATA | pe::IMAGE_SCN_MEM_DISCARDABLE, &addresses.resolve(section));
    }
    executable.finish()
}

pub fn add_resources(executable: &[u8], resources: &Resources) -> Result<Vec<u8>> {
    let mut executable = Executable::parse(executable)?;
    executable.make_room_for_sections(1)?;
    executable.add_resources(resources)?;
    executable.finish()
}

impl Executable {
    fn parse(file: &[u8]) -> Result<Self> {
        let player = PeFile64::parse(file)?;
        let sections: Vec<_> = player.section_table().iter().copied().collect();
        let directories: Vec<_> = player.data_directories().iter().copied().collect();
        let headers = *player.nt_headers();
        let alignments = [headers.optional_header.file_alignment, headers.optional_header.section_alignment];
        if directories.len() != pe::IMAGE_NUMBEROF_DIRECTORY_ENTRIES || alignments.contains(&0.into()) {
            return Err("its headers are not the usual ones".into());
        }
        let size = player.section_table().max_section_file_offset() as usize;
        let symbols_offset = headers.file_header.pointer_to_symbol_table.get(LE) as usize;
        let symbols = records::read_many(file, symbols_offset, headers.file_header.number_of_symbols.get(LE) as usize)?;
        // The string table is the last thing in a file that has symbols.
        let names = if symbols_offset == 0 { &[0; 4] } else { &file[symbols_offset + size_of_val(symbols)..] };
        Ok(Self {
            file: records::read_many(file, 0, size)?.to_vec(),
            headers_offset: player.dos_header().nt_headers_offset() as usize,
            headers,
            directories,
            sections,
            symbols: symbols.to_vec(),
            names: Strings(names.to_vec()),
        })
    }

    /// The relative virtual address at which that byte of the file is loaded.
    fn address_of(&self, offset: u32) -> Result<u32> {
        let address = self.sections.iter().find_map(|section| {
            let within = offset.checked_sub(section.pointer_to_raw_data.get(LE))?;
            (within < section.size_of_raw_data.get(LE)).then(|| section.virtual_address.get(LE) + within)
        });
        Ok(address.ok_or("its locator is not loaded")?)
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

    /// Moves the sections up in the file if the section table must grow. Their addresses stay, because the headers have a
    /// whole page in memory.
    fn make_room_for_sections(&mut self, count: usize) -> Result<()> {
        let table_end = self.sections_offset() + (self.sections.len() + count) * size_of::<ImageSectionHeader>();
        let old_size = self.headers.optional_header.size_of_headers.get(LE) as usize;
        let new_size = table_end.next_multiple_of(self.file_alignment()).max(old_size);
        let first_address = self.sections.first().map_or(0, |first| first.virtual_address.get(LE));
        if new_size > first_address as usize || old_size > self.file.len() {
            return Err("it has no room for more sections".into());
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

    /// The file offset, the address and the size of a data directory, if the executable has it.
    fn find_directory(&self, index: usize) -> Option<(u32, u32, u32)> {
        let (address, size) = self.directories[index].address_range();
        let (offset, _) = self.sections.iter().find_map(|section| section.pe_file_range_at(address))?;
        Some((offset, address, size))
    }

    /// Debug directory entries are the only records outside the headers that hold file offsets.
    fn shift_debug_records(&mut self, shift: u32) -> Result<()> {
        let Some((start, _, size)) = self.find_directory(pe::IMAGE_DIRECTORY_ENTRY_DEBUG) else { return Ok(()) };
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

    /// Adds a resource section that holds these, and a copy of any resources that were there, such as a manifest.
    fn add_resources(&mut self, added: &Resources) -> Result<()> {
        let mut resources = match self.find_directory(pe::IMAGE_DIRECTORY_ENTRY_RESOURCE) {
            Some((offset, address, _)) => ResourceDirectory::parse(&self.file, offset, address)?,
            None => ResourceDirectory::default(),
        };
        added.add_to(&mut resources)?;
        let address = self.next_address();
        let tree = resources.build(address);
        self.add_section(".rsrc", DATA, &tree);
        self.directories[pe::IMAGE_DIRECTORY_ENTRY_RESOURCE] =
            ImageDataDirectory { virtual_address: address.into(), size: (tree.len() as u32).into() };
        Ok(())
    }

    /// Names the functions in the last section.
    fn add_symbols(&mut self, symbols: &[Symbol]) {
        for symbol in symbols {
            // Four zeros say that the offset of the name follows.
            let name = u64::from(self.names.add(&symbol.name)) << 32;
            self.symbols.push(ImageSymbol {
                name: name.to_le_bytes(),
                value: (symbol.offset as u32).into(),
                section_number: (self.sections.len() as u16).into(),
                typ: (pe::IMAGE_SYM_DTYPE_FUNCTION << pe::IMAGE_SYM_DTYPE_SHIFT).into(),
                storage_class: pe::IMAGE_SYM_CLASS_STATIC,
                number_of_aux_symbols: 0,
            });
        }
    }

    fn finish(mut self) -> Result<Vec<u8>> {
        self.headers.file_header.pointer_to_symbol_table =
            (records::append(&mut self.file, 1, &self.symbols) as u32).into();
        self.headers.file_header.number_of_symbols = (self.symbols.len() as u32).into();
        let names = records::append(&mut self.file, 1, &self.names.0);
        records::write(&mut self.file, names, &(self.names.0.len() as u32).to_le_bytes())?;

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

/// An offset of zero means that there is no data, so it stays zero.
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
