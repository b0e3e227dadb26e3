//! Makes an executable of a player and an image, with no linker.
//!
//! A player is the runtime, linked ahead of time. In each format, the image becomes one more read-only, executable
//! segment after the player's own. No address in the player changes, so the player needs only the distance from its
//! [`Locator`] to the image. The rest of the work is for other tools: symbols, DWARF, an icon and a signature.

mod elf;
mod macho;
mod pe;
mod records;
mod resources;
mod signature;

pub use resources::Resources;

use crate::api::error::Error;
use crate::codegen::native::{DebugSection, Image, Referent};
use crate::toolchain::{System, Target};

use std::mem::offset_of;
use uxnc_runtime::image::Locator;

/// The executable of a program. The resources go in one for Windows.
pub fn add_image(target: &Target, player: &[u8], image: &Image, resources: &Resources) -> Result<Vec<u8>, Error> {
    let executable = find_locator(player).and_then(|locator| match target.system {
        System::Linux | System::Other => elf::add_image(player, locator, image),
        System::Windows => pe::add_image(player, locator, image, resources),
        System::MacOs => macho::add_image(player, locator, image),
    });
    executable.map_err(|reason| {
        Error::toolchain(format!(
            "cannot add the program to the player for {target}: {reason}\n\
             --linker links the program with the runtime's library instead"
        ))
    })
}

/// Gives a linked Windows executable its icon and version, if it has any.
pub fn add_resources(executable: Vec<u8>, resources: &Resources) -> Result<Vec<u8>, Error> {
    if resources.is_empty() {
        return Ok(executable);
    }
    pe::add_resources(&executable, resources)
        .map_err(|why| Error::toolchain(format!("cannot add the icon to the executable: {why}")))
}

/// The locator's offset in the file.
fn find_locator(player: &[u8]) -> records::Result<usize> {
    let mut found = memchr::memmem::find_iter(player, &Locator::MARK);
    match (found.next(), found.next()) {
        (Some(offset), None) => Ok(offset - offset_of!(Locator, mark)),
        _ => Err("it does not have exactly one locator".into()),
    }
}

/// Virtual addresses, before the loader relocates the executable.
#[derive(Clone, Copy)]
struct Addresses {
    locator: u64,
    image: u64,
}

impl Addresses {
    /// Points the locator, which is at that offset in `file`, at the image.
    fn fill_locator(self, file: &mut [u8], locator: usize) -> records::Result<()> {
        let distance = object::U64::new(object::LittleEndian, self.image.wrapping_sub(self.locator));
        records::write(file, locator + offset_of!(Locator, distance), &[distance])
    }

    /// Applies a debug section's relocations. The player has no DWARF, so an offset into another section needs no base.
    fn resolve(self, section: &DebugSection) -> Vec<u8> {
        let mut bytes = section.bytes.clone();
        for reference in &section.references {
            let base = match reference.to {
                Referent::Image => self.image,
                Referent::Locator => self.locator,
                Referent::Section(_) => 0,
            };
            let (value, size) = (base.wrapping_add_signed(reference.addend), usize::from(reference.size));
            bytes[reference.offset..][..size].copy_from_slice(&value.to_le_bytes()[..size]);
        }
        bytes
    }
}

/// Hashes what was `added` to the file into the player's build ID or UUID. Profilers and debuggers assume that files with
/// equal IDs are the same, and would show one program with the symbols of another.
fn renew_build_id(id: &mut [u8], added: &[u8]) {
    let mut hash = hmac_sha256::Hash::new();
    hash.update(&*id);
    hash.update(added);
    for (byte, new) in id.iter_mut().zip(hash.finalize()) {
        *byte = new;
    }
}
