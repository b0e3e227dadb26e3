//! How data crosses between the player and its script.
//!
//! Numbers cross as arguments and results. Bytes are passed just before the call or the return that they belong to: the
//! script [stages](stage) them for the player to [take], and the player [gives](give) them for the script to copy.

use super::lock;
use crate::definitions::moment::Moment;
use crate::devices::console::Stream;
use std::sync::Mutex;

mod script {
    #[link(wasm_import_module = "script")]
    unsafe extern "C" {
        pub fn give(start: *const u8, length: usize);
        pub fn print(descriptor: u32, start: *const u8, length: usize);
        pub fn wants_each_byte() -> bool;
        pub fn file_used(how: u32, start: *const u8, length: usize);
        pub fn local_time(fields: &mut [i32; 7]);
    }
}

static STAGED: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());

/// Makes room for the script to fill.
#[unsafe(no_mangle)]
extern "C" fn stage(length: usize) -> *mut u8 {
    lock(&STAGED).push_mut(vec![0; length]).as_mut_ptr()
}

/// All that has been staged, in order.
pub fn take_all() -> Vec<Vec<u8>> {
    std::mem::take(&mut lock(&STAGED))
}

/// What has been staged, where the count is known. Any that are missing are empty.
pub fn take<const COUNT: usize>() -> [Vec<u8>; COUNT] {
    let mut staged = take_all().into_iter();
    std::array::from_fn(|_| staged.next().unwrap_or_default())
}

pub fn give(bytes: &[u8]) {
    // SAFETY: the script only copies the bytes.
    unsafe { script::give(bytes.as_ptr(), bytes.len()) }
}

/// Hands over output at once, even in the midst of a vector.
pub fn print(stream: Stream, bytes: &[u8]) {
    // SAFETY: the script only copies the bytes.
    unsafe { script::print(descriptor(stream), bytes.as_ptr(), bytes.len()) }
}

/// Whether the script wants the next byte of output at once, rather than at the end of its line.
pub fn wants_each_byte() -> bool {
    // SAFETY: it touches no memory.
    unsafe { script::wants_each_byte() }
}

/// What the program has done with a path. `machine.js` knows these numbers.
pub enum FileUse {
    Read,
    Write,
    /// It has closed a file that it wrote, deleted one, or made a folder.
    Finish,
}

/// The script may take the disk's changes meanwhile, so the caller must not have the disk locked.
pub fn file_used(how: FileUse, path: &[u8]) {
    // SAFETY: the script only copies the bytes.
    unsafe { script::file_used(how as u32, path.as_ptr(), path.len()) }
}

pub fn descriptor(stream: Stream) -> u32 {
    if stream == Stream::Out { 1 } else { 2 }
}

/// The local time, and whether it is summer time.
pub fn local_time() -> Option<(Moment, bool)> {
    let mut fields = [0; 7];
    // SAFETY: the script writes just these fields.
    unsafe { script::local_time(&mut fields) };
    let [year, rest @ .., summer] = fields;
    Some((Moment::new(year, rest.map(|field| field as u8))?, summer != 0))
}
