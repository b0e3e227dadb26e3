//! Adds an image to a player for macOS.
//!
//! The loader's own segment, `__LINKEDIT`, must be the last in the file and in memory. So the image's segment takes its
//! place, and it moves along. Its end is written anew: the symbols, their names, and the signature.

use super::records::{self, Result, Strings, Unfit};
use super::{Addresses, renew_identity, signature};
use crate::codegen::native::{Image, Symbol};
use object::pod::{Pod, bytes_of};
use object::{BigEndian, LittleEndian as LE, U32, macho};
use uxnc_runtime::image::ALIGNMENT;

type Header = macho::MachHeader64<LE>;
type Segment = macho::SegmentCommand64<LE>;
type Section = macho::Section64<LE>;
type SymbolTable = macho::SymtabCommand<LE>;
type SymbolGroups = macho::DysymtabCommand<LE>;
type LoaderData = macho::LinkeditDataCommand<LE>;
type SymbolRecord = macho::Nlist64<LE>;

/// Arm's, which is a multiple of Intel's.
const PAGE_SIZE: usize = 0x4000;
const LOADERS_SEGMENT: &str = "__LINKEDIT";

/// One of the records after the header, which say how to load the file.
struct Command {
    kind: u32,
    bytes: Vec<u8>,
}

struct Commands(Vec<Command>);

pub fn add_image(player: &[u8], anchor: usize, image: &Image) -> Result<Vec<u8>> {
    let mut commands = Commands::parse(player)?;
    let (loaders_index, loaders) = commands.segment(LOADERS_SEGMENT)?;
    let (_, code) = commands.segment("__TEXT")?;
    let addresses = Addresses { anchor: commands.address_of(anchor as u64)?, image: loaders.vmaddr.get(LE) };
    let (image_offset, room) = (loaders.fileoff.get(LE) as usize, commands.room()?);
    let symbols_offset = commands.find::<SymbolTable>(macho::LC_SYMTAB)?.symoff.get(LE) as usize;
    let before_symbols = symbols_offset.checked_sub(image_offset).ok_or(Unfit("its symbols are misplaced"))?;

    let mut file = records::read_many(player, 0, image_offset)?.to_vec();
    addresses.fill_anchor(&mut file, anchor)?;
    let shift = image.bytes.len().next_multiple_of(PAGE_SIZE);
    file.extend(&image.bytes);
    file.resize(image_offset + shift, 0);
    file.extend(records::read_many::<u8>(player, image_offset, before_symbols)?);
    commands.shift_loaders_data(shift as u32, symbols_offset as u32)?;
    commands.write_symbols(player, &image.symbols, addresses.image, &mut file)?;
    if let Ok(command) = commands.find::<macho::UuidCommand<LE>>(macho::LC_UUID) {
        renew_identity(&mut command.uuid, &file[image_offset..]);
    }

    // The signature covers the commands, so they must tell of it before it is made.
    records::pad(&mut file, 16);
    let signature_size = signature::size(file.len());
    let loaders_size = file.len() + signature_size - (image_offset + shift);
    commands.0[loaders_index] = Command::of(&Segment {
        vmaddr: (addresses.image + shift as u64).into(),
        vmsize: (loaders_size.next_multiple_of(PAGE_SIZE) as u64).into(),
        fileoff: ((image_offset + shift) as u64).into(),
        filesize: (loaders_size as u64).into(),
        ..loaders
    });
    commands.0.insert(loaders_index, image_segment(&loaders, image.bytes.len(), shift));
    commands.0.retain(|command| command.kind != macho::LC_CODE_SIGNATURE);
    commands.0.push(Command::of(&LoaderData {
        cmd: macho::LC_CODE_SIGNATURE.into(),
        cmdsize: (size_of::<LoaderData>() as u32).into(),
        dataoff: (file.len() as u32).into(),
        datasize: (signature_size as u32).into(),
    }));
    commands.write(&mut file, room)?;

    let signature = signature::ad_hoc(&file, code.fileoff.get(LE), code.filesize.get(LE));
    file.extend(signature);
    Ok(file)
}

/// A segment of one section, where `loaders` was.
fn image_segment(loaders: &Segment, size: usize, padded_size: usize) -> Command {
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
        ..*loaders
    });
    command.bytes.extend(bytes_of(&Section {
        sectname: records::padded("__text"),
        segname: name,
        addr: loaders.vmaddr,
        size: (size as u64).into(),
        offset: (loaders.fileoff.get(LE) as u32).into(),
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
            return Err(Unfit("it is not a 64-bit Mach-O file"));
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
        records::edit(&mut command.ok_or(Unfit("it lacks a load command that every executable has"))?.bytes, 0)
    }

    /// The segment of that name, after the index of its command.
    fn segment(&self, name: &str) -> Result<(usize, Segment)> {
        let mut segments = self.0.iter().enumerate().filter_map(|(index, it)| Some((index, it.as_segment()?)));
        let found = segments.find(|(_, segment)| segment.segname == records::padded(name));
        found.ok_or(Unfit("it lacks a segment that every executable has"))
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
        address.ok_or(Unfit("its anchor is not loaded"))
    }

    /// How far the header and the commands may reach: to the first section.
    fn room(&self) -> Result<usize> {
        let offsets = self.sections()?.into_iter().map(|section| section.offset.get(LE) as usize);
        Ok(offsets.filter(|&offset| offset != 0).min().unwrap_or(0))
    }

    /// Follows the move of what the loader's segment holds before the symbols, which start at `end`.
    fn shift_loaders_data(&mut self, shift: u32, end: u32) -> Result<()> {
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
                    vec![&mut records::edit::<LoaderData>(&mut command.bytes, 0)?.dataoff]
                }
                // They have a table with a row for each segment, which dyld counts.
                macho::LC_DYLD_CHAINED_FIXUPS => return Err(Unfit("it was linked without -no_fixup_chains")),
                _ => continue,
            };
            for offset in offsets.into_iter().filter(|offset| offset.get(LE) != 0) {
                if offset.get(LE) > end {
                    return Err(Unfit("its symbols are misplaced"));
                }
                offset.set(LE, offset.get(LE) + shift);
            }
        }
        Ok(())
    }

    /// Appends the symbols of the image at `address` and then the player's, the table that gives some of those by
    /// number, and their names. Local symbols must come first, so all the player's numbers change.
    fn write_symbols(&mut self, player: &[u8], added: &[Symbol], address: u64, file: &mut Vec<u8>) -> Result<()> {
        let section = u8::try_from(self.sections()?.len() + 1).map_err(|_| Unfit("it has too many sections"))?;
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
        let groups: &mut SymbolGroups = self.find(macho::LC_DYSYMTAB)?;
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

    fn write(&self, file: &mut [u8], room: usize) -> Result<()> {
        let bytes: Vec<u8> = self.0.iter().flat_map(|command| command.bytes.iter().copied()).collect();
        if size_of::<Header>() + bytes.len() > room {
            return Err(Unfit("it was linked without -headerpad"));
        }
        let header: &mut Header = records::edit(file, 0)?;
        header.ncmds = (self.0.len() as u32).into();
        header.sizeofcmds = (bytes.len() as u32).into();
        records::write(file, size_of::<Header>(), &bytes)
    }
}
