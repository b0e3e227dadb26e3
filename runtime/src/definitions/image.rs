//! An image: a program's code, tables and package in one piece, which runs wherever it is put.
//!
//! ```text
//! header    the mark, then little-endian words: where `enter` starts, and where each of the four parts ends
//! code      the miss function first
//! entries   for each unit, its distance from the miss function
//! table     an encoded UnitTable
//! package   an encoded Package
//! ```
//!
//! It holds no address, and nothing writes to it. Only a runtime of the uxnc that made an image ever reads it, so the
//! format has no version.

use super::state::State;
use alloc::vec::Vec;
use core::sync::atomic::AtomicPtr;

/// An image must start at a multiple of this, since Arm code finds an address by way of its page.
pub const ALIGNMENT: usize = 4096;

/// The size of the header, and so the offset of the code.
pub const CODE_START: usize = 64;

/// What an image starts with. It must never change, since later versions of uxnc recognise their own outputs by it.
pub const MARK: [u8; 8] = *b"uxnimage";

/// Runs units from `pc` until one returns a reason, and returns that status.
pub type EnterFn = unsafe extern "C" fn(state: *mut State, pc: u32) -> u32;

#[derive(Clone, Copy)]
pub struct Image<'a> {
    /// An encoded [`Package`](super::package::Package).
    pub package: &'a [u8],
    /// Without it, everything is interpreted.
    pub code: Option<Code<'a>>,
}

/// What the runtime must know of compiled code.
#[derive(Clone, Copy)]
pub struct Code<'a> {
    /// An encoded [`UnitTable`](super::abi::UnitTable).
    pub table: &'a [u8],
    /// For each unit of the table, the little-endian `i32` that stands for it in the entry table. None is zero.
    pub entries: &'a [u8],
    pub enter: EnterFn,
    /// The address of the miss function, from which all machine code lies at fixed distances.
    pub miss: usize,
}

/// What an image is made of.
#[derive(Default)]
pub struct Parts<'a> {
    /// It will lie at [`CODE_START`].
    pub code: &'a [u8],
    /// The offset of the [`EnterFn`] in the image.
    pub enter: usize,
    pub entries: &'a [u8],
    pub table: &'a [u8],
    pub package: &'a [u8],
}

/// A global variable of the runtime, through which a player finds its image and a debugger finds the state. The
/// compiler finds it in a player by its mark, and in an object file by its name.
#[repr(C)]
pub struct Locator {
    pub mark: [u8; 16],
    /// The distance from the locator to the image that was added to the player. It is zero until one is added.
    pub distance: i64,
    /// Where a debugger finds the state.
    pub state: AtomicPtr<State>,
}

impl Locator {
    pub const SYMBOL: &str = "uxnc_locator";
    /// These bytes must occur nowhere else in a player.
    pub const MARK: [u8; 16] = *b"\xf0uxnc anchor\x9d\x5a\xc3\x17";
}

impl Parts<'_> {
    /// The bytes of the image. The parts must come to less than 4 GiB.
    pub fn join(&self) -> Vec<u8> {
        let parts = [self.code, self.entries, self.table, self.package];
        let mut image = Vec::from(MARK);
        image.extend((self.enter as u32).to_le_bytes());
        let mut end = CODE_START;
        for part in parts {
            end += part.len();
            image.extend((end as u32).to_le_bytes());
        }
        image.resize(CODE_START, 0);
        for part in parts {
            image.extend_from_slice(part);
        }
        image
    }
}

/// An image of a program that is all to be interpreted.
pub fn without_code(package: &[u8]) -> Vec<u8> {
    Parts { package, ..Parts::default() }.join()
}

impl<'a> Image<'a> {
    /// The image that `bytes` start with, unless they are cut short or are something else. Its code can run only if
    /// they are [aligned](ALIGNMENT) and executable.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let [enter, code_end, entries_end, table_end, package_end] = header_words(bytes.first_chunk()?)?;
        let package = bytes.get(table_end..package_end)?;
        let machine_code = bytes.get(CODE_START..code_end)?;
        if machine_code.is_empty() {
            return Some(Self { package, code: None });
        }
        let enter: *const u8 = machine_code.get(enter.checked_sub(CODE_START)?)?;
        let code = Code {
            table: bytes.get(entries_end..table_end)?,
            entries: bytes.get(code_end..entries_end)?,
            // SAFETY: the pointer is not null, and whoever calls it must vouch for what lies there.
            enter: unsafe { core::mem::transmute::<*const u8, EnterFn>(enter) },
            miss: machine_code.as_ptr().addr(),
        };
        Some(Self { package, code: Some(code) })
    }

    /// The image at an address, of the size that its header gives.
    ///
    /// # Safety
    /// A whole image must lie there for `'a`.
    pub unsafe fn at(start: *const u8) -> Option<Self> {
        // SAFETY: an image starts with a header.
        let [.., size] = header_words(unsafe { &*start.cast() })?;
        // SAFETY: the image ends with its package.
        Self::parse(unsafe { core::slice::from_raw_parts(start, size) })
    }
}

fn header_words(header: &[u8; CODE_START]) -> Option<[usize; 5]> {
    let (words, _) = header.strip_prefix(&MARK)?.as_chunks();
    Some(words.first_chunk()?.map(|word| u32::from_le_bytes(word) as usize))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Vec<u8> {
        Parts { code: b"code", enter: CODE_START + 3, entries: b"entries", table: b"table", package: b"package" }.join()
    }

    #[test]
    fn an_image_gives_back_its_parts() {
        let bytes = example();
        let image = Image::parse(&bytes).unwrap();
        let code = image.code.unwrap();
        assert_eq!([code.entries, code.table, image.package], [&b"entries"[..], b"table", b"package"]);
        assert_eq!((code.miss, code.enter as usize), (bytes.as_ptr().addr() + CODE_START, code.miss + 3));

        let bytes = without_code(b"alone");
        let image = Image::parse(&bytes).unwrap();
        assert!(image.package == b"alone" && image.code.is_none());
    }

    #[test]
    fn an_image_that_is_cut_short_or_has_a_wild_header_is_refused() {
        let bytes = example();
        for length in 0..bytes.len() {
            assert!(Image::parse(&bytes[..length]).is_none(), "cut to {length}");
        }
        for offset in 0..MARK.len() + 5 * 4 {
            let mut damaged = bytes.clone();
            damaged[offset] = 0xff;
            assert!(Image::parse(&damaged).is_none(), "damaged at {offset}");
        }
    }
}
