//! Adds an image to a player for macOS.
//!
//! The `__LINKEDIT` segment must be the last in the file and in memory. So the image's segment takes its place, and
//! `__LINKEDIT` moves up. The symbol table, the string table and the signature at its end are written again.

use super::records::{self, Result, Strings};
use super::{Addresses, renew_build_id, signature};
use crate::codegen::native::{Image, Symbol};
use object::pod::{Pod, bytes_of};
use object::{BigEndian, LittleEndian as LE, U32, macho};
use uxnc_runtime::image::ALIGNMENT;

type Header = macho::MachHeader64<LE>;
type Segment = macho::SegmentCommand64<LE>;
type Section = macho::Section64<LE>;
type SymbolTable = macho::SymtabCommand<LE>;
type DynamicSymbolTable = macho::DysymtabCommand<LE>;
type LinkeditData = macho::LinkeditDataCommand<LE>;
type SymbolRecord = macho::Nlist64<LE>;

/// The page size on Arm, which is a multiple of that on x86-64.
const PAGE_SIZE: usize = 0x4000;
const LINKEDIT: &str = "__LINKEDIT";

/// A load command.
struct Command {
    kind: u32,
    bytes: Vec<u8>,
}

struct Commands(Vec<Command>);

pub fn add_image(player: &[u8], locator: usize, image: &Image) -> Result<Vec<u8>> {
    let mut commands = Commands::parse(player)?;
    let (linkedit_index, linkedit) = commands.segment(LINKEDIT)?;
    let (_, code) = commands.segment("__TEXT")?;
    let addresses = Addresses { locator: commands.address_of(locator as u64)?, image: linkedit.vmaddr.get(LE) };
    let (image_offset, header_space) = (linkedit.fileoff.get(LE) as usize, commands.header_space()?);
    let symbols_offset = commands.find::<SymbolTable>(macho::LC_SYMTAB)?.symoff.get(LE) as usize;
    let before_symbols = symbols_offset.checked_sub(image_offset).ok_or("its symbols are misplaced")?;

    let mut file = records::read_many(player, 0, image_offset)?.to_vec();
    addresses.fill_locator(&mut file, locator)?;
    let shift = image.bytes.len().next_multiple_of(PAGE_SIZE);
    file.extend(&image.bytes);
    file.resize(image_offset + shift, 0);
    file.extend(records::read_many::<u8>(player, image_offset, before_symbols)?);
    commands.shift_linkedit_data(shift as u32, symbols_offset as u32)?;
    commands.write_symbols(player, &image.symbols, addresses.image, &mut file)?;
    if let Ok(command) = commands.find::<macho::UuidCommand<LE>>(macho::LC_UUID) {
        renew_build_id(&mut command.uuid, &file[image_offset..]);
    }

    // The signature covers the commands, so they must give its place and size before it is made.
    records::pad(&mut file, 16);
    let signature_size = signature::size(file.len());
    let linkedit_size = file.len() + signature_size - (image_offset + shift);
    commands.0[linkedit_index] = Command::of(&Segment {
        vmaddr: (addresses.image + shift as u64).into(),
        vmsize: (linkedit_size.next_multiple_of(PAGE_SIZE) as u64).into(),
        fileoff: ((image_offset + shift) as u64).into(),
        filesize: (linkedit_size as u64).into(),
        ..linkedit
    });
    commands.0.insert(linkedit_index, image_segment(&linkedit, image.bytes.len(), shift));
    commands.0.retain(|command| command.kind != macho::LC_CODE_SIGNATURE);
    commands.0.push(Command::of(&LinkeditData {
        cmd: macho::LC_CODE_SIGNATURE.into(),
        cmdsize: (size_of::<LinkeditData>() as u32).into(),
        dataoff: (file.len() as u32).into(),
        datasize: (signature_size as u32).into(),
    }));
    commands.write(&mut file, header_space)?;

    let signature = signature::ad_hoc(&file, code.fileoff.get(LE), code.filesize.get(LE));
    file.extend(signature);
    Ok(file)
}

/// A segment of one section, where `linkedit` was.
fn image_segment(linkedit: &Segment, size: usize, padded_size: usize) -> Command {
    let (name, protection) = (records::padded("__UXN"), macho::VM_PROT_READ | macho::VM_PROT_EXECUTE);
    let mut command = Command::of(&Segment {
        cmdsize: ((size_of::<Segment>() + size_of::<Section>()) as u32).into(),
        segname: name,
        vmsize: (padded_size as u64).into(),
        filesize: (padded_size as u64).into(),
        maxprot: protection.into(),
        initprot: protection.into(),
        nsects: 1.into(),
        flags: 0.into(),
        ..*linkedit
    });
    command.bytes.extend(bytes_of(&Section {
        sectname: records::padded("__text"),
        segname: name,
        addr: linkedit.vmaddr,
        size: (size as u64).into(),
        offset: (linkedit.fileoff.get(LE) as u32).into(),
        align: ALIGNMENT.ilog2().into(),
        flags: macho::S_ATTR_SOME_INSTRUCTIONS.into(),
        ..records::blank()
    }));
    command
}

impl Command {
    fn of<T: Pod>(record: &T) -> Self {
        let bytes = bytes_of(record).to_vec();
        Self { kind: u32::from_le_bytes(*bytes.first_chunk().expect("a command starts with its kind")), bytes }
    }

    fn as_segment(&self) -> Option<Segment> {
        records::read(&self.bytes, 0).ok().filter(|_| self.kind == macho::LC_SEGMENT_64)
    }
}

impl Commands {
    fn parse(file: &[u8]) -> Result<Self> {
        let header: Header = records::read(file, 0)?;
        if header.magic.get(BigEndian) != macho::MH_CIGAM_64 {
            return Err("it is not a 64-bit Mach-O file".into());
        }
        let (mut commands, mut offset) = (Vec::new(), size_of::<Header>());
        for _ in 0..header.ncmds.get(LE) {
            let start: macho::LoadCommand<LE> = records::read(file, offset)?;
            let size = (start.cmdsize.get(LE) as usize).max(size_of_val(&start));
            commands.push(Command { kind: start.cmd.get(LE), bytes: records::read_many(file, offset, size)?.to_vec() });
            offset += size;
        }
        Ok(Self(commands))
    }

    fn find<T: Pod>(&mut self, kind: u32) -> Result<&mut T> {
        let command = self.0.iter_mut().find(|command| command.kind == kind);
        records::edit(&mut command.ok_or("it lacks a load command that every executable has")?.bytes, 0)
    }

    /// The index of the command for the segment of that name, and the segment.
    fn segment(&self, name: &str) -> Result<(usize, Segment)> {
        let mut segments = self.0.iter().enumerate().filter_map(|(index, it)| Some((index, it.as_segment()?)));
        let found = segments.find(|(_, segment)| segment.segname == records::padded(name));
        Ok(found.ok_or("it lacks a segment that every executable has")?)
    }

    fn sections(&self) -> Result<Vec<Section>> {
        let mut sections = Vec::new();
        for command in &self.0 {
            let Some(segment) = command.as_segment() else { continue };
            let count = segment.nsects.get(LE) as usize;
            sections.extend(records::read_many::<Section>(&command.bytes, size_of::<Segment>(), count)?);
        }
        Ok(sections)
    }

    /// Where that byte of the file is loaded.
    fn address_of(&self, offset: u64) -> Result<u64> {
        let address = self.0.iter().filter_map(Command::as_segment).find_map(|segment| {
            let within = offset.checked_sub(segment.fileoff.get(LE))?;
            (within < segment.filesize.get(LE)).then(|| segment.vmaddr.get(LE) + within)
        });
        Ok(address.ok_or("its locator is not loaded")?)
    }

    /// The space for the header and the load commands, which ends at the first section.
    fn header_space(&self) -> Result<usize> {
        let offsets = self.sections()?.into_iter().map(|section| section.offset.get(LE) as usize);
        Ok(offsets.filter(|&offset| offset != 0).min().unwrap_or(0))
    }

    /// Adds `shift` to each offset into `__LINKEDIT`. All such data must lie before the symbols, which start at `end`.
    fn shift_linkedit_data(&mut self, shift: u32, end: u32) -> Result<()> {
        for command in &mut self.0 {
            let offsets = match command.kind {
                macho::LC_DYLD_INFO | macho::LC_DYLD_INFO_ONLY => {
                    let macho::DyldInfoCommand::<LE> {
                        rebase_off,
                        bind_off,
                        weak_bind_off,
                        lazy_bind_off,
                        export_off,
                        ..
                    } = records::edit(&mut command.bytes, 0)?;
                    vec![rebase_off, bind_off, weak_bind_off, lazy_bind_off, export_off]
                }
                macho::LC_FUNCTION_STARTS | macho::LC_DATA_IN_CODE | macho::LC_DYLD_EXPORTS_TRIE => {
                    vec![&mut records::edit::<LinkeditData>(&mut command.bytes, 0)?.dataoff]
                }
                // Chained fixups have a table with a row for each segment, and dyld would miss the image's row.
                macho::LC_DYLD_CHAINED_FIXUPS => return Err("it was linked without -no_fixup_chains".into()),
                _ => continue,
            };
            for offset in offsets.into_iter().filter(|offset| offset.get(LE) != 0) {
                if offset.get(LE) > end {
                    return Err("its symbols are misplaced".into());
                }
                offset.set(LE, offset.get(LE) + shift);
            }
        }
        Ok(())
    }

    /// Appends the symbol table, the indirect symbol table and the string table. The symbols of the image at `address`
    /// are local and must come first, so the indices of all the player's symbols change.
    fn write_symbols(&mut self, player: &[u8], added: &[Symbol], address: u64, file: &mut Vec<u8>) -> Result<()> {
        let section = u8::try_from(self.sections()?.len() + 1).map_err(|_| "it has too many sections")?;
        let table: SymbolTable = *self.find(macho::LC_SYMTAB)?;
        let names = records::read_many(player, table.stroff.get(LE) as usize, table.strsize.get(LE) as usize)?;
        let mut names = Strings(names.to_vec());
        let mut symbols = Vec::from_iter(added.iter().map(|symbol| SymbolRecord {
            n_strx: names.add(&format!("_{}", symbol.name)).into(),
            n_type: macho::N_SECT,
            n_sect: section,
            n_desc: 0.into(),
            n_value: (address + symbol.offset).into(),
        }));
        let players = records::read_many(player, table.symoff.get(LE) as usize, table.nsyms.get(LE) as usize)?;
        symbols.extend_from_slice(players);
        let symbols_offset = records::append(file, 8, &symbols);

        let renumbered = |number: U32<LE>| U32::new(LE, number.get(LE) + added.len() as u32);
        let groups: &mut DynamicSymbolTable = self.find(macho::LC_DYSYMTAB)?;
        for number in [&mut groups.nlocalsym, &mut groups.iextdefsym, &mut groups.iundefsym] {
            *number = renumbered(*number);
        }
        let (offset, count) = (groups.indirectsymoff.get(LE) as usize, groups.nindirectsyms.get(LE) as usize);
        groups.indirectsymoff = (file.len() as u32).into();
        for &entry in records::read_many::<U32<LE>>(player, offset, count)? {
            let is_number = entry.get(LE) & (macho::INDIRECT_SYMBOL_LOCAL | macho::INDIRECT_SYMBOL_ABS) == 0;
            records::append(file, 1, &[if is_number { renumbered(entry) } else { entry }]);
        }

        records::pad(&mut names.0, 8);
        *self.find(macho::LC_SYMTAB)? = SymbolTable {
            symoff: (symbols_offset as u32).into(),
            nsyms: (symbols.len() as u32).into(),
            stroff: (records::append(file, 1, &names.0) as u32).into(),
            strsize: (names.0.len() as u32).into(),
            ..table
        };
        Ok(())
    }

    fn write(&self, file: &mut [u8], header_space: usize) -> Result<()> {
        let bytes: Vec<u8> = self.0.iter().flat_map(|command| command.bytes.iter().copied()).collect();
        if size_of::<Header>() + bytes.len() > header_space {
            return Err("it was linked without -headerpad".into());
        }
        let header: &mut Header = records::edit(file, 0)?;
        header.ncmds = (self.0.len() as u32).into();
        header.sizeofcmds = (bytes.len() as u32).into();
        records::write(file, size_of::<Header>(), &bytes)
    }
}
