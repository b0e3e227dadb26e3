//! A player and an image to an executable, with no linker.
//!
//! A player is the runtime, linked ahead of time. In each format the image becomes one more stretch of memory, to read
//! and execute, after all of the player's own. So nothing of the player moves, and all that it need be told is the
//! distance from its [`Anchor`] to the image. The rest of the work is for tools: symbols, DWARF, an icon, a signature.

mod elf;
mod macho;
mod pe;
mod records;
mod signature;

use super::{System, Target};
use crate::api::error::Error;
use crate::codegen::native::{DebugSection, Image, Referent};
use records::{Result, Unfit};
use std::mem::offset_of;
use uxnc_runtime::image::Anchor;

/// The executable of a program. The icon of `rom` goes on one for Windows.
pub fn add_image(target: &Target, player: &[u8], image: &Image, rom: &[u8]) -> Result<Vec<u8>, Error> {
    let executable = find_anchor(player).and_then(|anchor| match target.system {
        System::Linux => elf::add_image(player, anchor, image),
        System::Windows => pe::add_image(player, anchor, image, rom),
        System::MacOs => macho::add_image(player, anchor, image),
    });
    executable.map_err(|Unfit(reason)| {
        Error::toolchain(format!(
            "cannot add the program to the player for {target}: {reason}\n\
             --linker links the program with the runtime's library instead"
        ))
    })
}

/// The anchor's offset in the file.
fn find_anchor(player: &[u8]) -> Result<usize> {
    let mut found = memchr::memmem::find_iter(player, &Anchor::MARK);
    match (found.next(), found.next()) {
        (Some(offset), None) => Ok(offset - offset_of!(Anchor, mark)),
        _ => Err(Unfit("it does not have exactly one anchor")),
    }
}

/// Where things lie in memory, if the executable is loaded where its file says.
#[derive(Clone, Copy)]
struct Addresses {
    anchor: u64,
    image: u64,
}

impl Addresses {
    /// Points the anchor, which is at that offset in `file`, at the image.
    fn fill_anchor(self, file: &mut [u8], anchor: usize) -> Result<()> {
        let distance = object::U64::new(object::LittleEndian, self.image.wrapping_sub(self.anchor));
        records::write(file, anchor + offset_of!(Anchor, distance), &[distance])
    }

    /// The final bytes of a debug section. The player's own are left out, so each is alone of its kind.
    fn resolve(self, section: &DebugSection) -> Vec<u8> {
        let mut bytes = section.bytes.clone();
        for reference in &section.references {
            let base = match reference.to {
                Referent::Image => self.image,
                Referent::Anchor => self.anchor,
                Referent::Section(_) => 0,
            };
            let (value, size) = (base.wrapping_add_signed(reference.addend), usize::from(reference.size));
            bytes[reference.offset..][..size].copy_from_slice(&value.to_le_bytes()[..size]);
        }
        bytes
    }
}

/// Replaces the player's identity with one for this program, from what was `added` to the file. Profilers and
/// debuggers take files of one identity for the same, and would show one program with the symbols of another.
fn renew_identity(identity: &mut [u8], added: &[u8]) {
    let mut hash = hmac_sha256::Hash::new();
    hash.update(&*identity);
    hash.update(added);
    for (byte, new) in identity.iter_mut().zip(hash.finalize()) {
        *byte = new;
    }
}
