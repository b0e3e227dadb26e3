//! Calls of the functions in `system.js`, by name.

use crate::host::system::bridge;
use crate::host::system::names::from_bytes;
use std::ffi::OsString;
use std::io::{self, ErrorKind};

mod script {
    #[link(wasm_import_module = "script")]
    unsafe extern "C" {
        pub fn system(name: *const u8, length: usize, first: f64, second: f64) -> f64;
    }
}

/// Passes two numbers and some bytes. What comes back is a number, and perhaps staged bytes.
pub fn call(name: &str, [first, second]: [i64; 2], arguments: &[&[u8]]) -> io::Result<u64> {
    // Discard any reply that the previous caller did not take.
    bridge::take_all();
    arguments.iter().copied().for_each(bridge::give);
    // SAFETY: the script only reads the name.
    let result = unsafe { script::system(name.as_ptr(), name.len(), first as f64, second as f64) };
    if result >= 0.0 {
        return Ok(result as u64);
    }
    let [code, message] = bridge::take();
    let kind = match code.as_slice() {
        b"ENOENT" => ErrorKind::NotFound,
        b"EEXIST" => ErrorKind::AlreadyExists,
        b"EISDIR" => ErrorKind::IsADirectory,
        b"ENOTDIR" => ErrorKind::NotADirectory,
        b"ENAMETOOLONG" => ErrorKind::InvalidFilename,
        b"EINVAL" => ErrorKind::InvalidInput,
        b"ENOTSUP" | b"ENOSYS" => ErrorKind::Unsupported,
        b"EPIPE" => ErrorKind::BrokenPipe,
        b"EINTR" => ErrorKind::Interrupted,
        b"EAGAIN" => ErrorKind::WouldBlock,
        _ => ErrorKind::Other,
    };
    Err(io::Error::new(kind, String::from_utf8_lossy(&message)))
}

/// Calls a function that gives a list of names.
pub fn names(name: &str, arguments: &[&[u8]]) -> io::Result<Vec<OsString>> {
    call(name, [0; 2], arguments)?;
    Ok(bridge::take_all().iter().map(|name| from_bytes(name)).collect())
}

/// Calls a function that gives one name.
pub fn name(name: &str, arguments: &[&[u8]]) -> io::Result<OsString> {
    names(name, arguments)?.pop().ok_or(ErrorKind::NotFound.into())
}
