//! Messages on a pipe: each is a little-endian `u32` length, and then that many bytes in postcard's encoding.

use crate::host::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::File;
use std::io::{Read, Write};

/// Writes a message after its length. It fails if the other side has gone.
pub fn send(pipe: &mut dyn Write, message: &impl Serialize) -> Option<()> {
    let body = postcard::to_allocvec(message).ok()?;
    pipe.write_all(&[&(body.len() as u32).to_le_bytes()[..], &body].concat()).ok()
}

/// Waits for a message. It fails if the other side has gone.
pub fn receive<T: DeserializeOwned>(pipe: &mut dyn Read) -> Option<T> {
    let mut length = [0; 4];
    pipe.read_exact(&mut length).ok()?;
    let mut body = vec![0; u32::from_le_bytes(length) as usize];
    pipe.read_exact(&mut body).ok()?;
    postcard::from_bytes(&body).ok()
}

/// The pipes that a process inherits from uxnc.
pub(super) struct Pipes {
    pub incoming: File,
    pub outgoing: File,
    /// What follows their two numbers in the variable.
    #[cfg_attr(target_family = "wasm", expect(dead_code, reason = "only the JIT channel has an option"))]
    pub option: Option<String>,
}

impl Pipes {
    /// Opens the pipes that `variable` lists between commas, if it is set. Only `uxnc COMMAND` is meant to set it.
    pub fn named_by(variable: &str, command: &str) -> Result<Option<Self>> {
        let Some(value) = std::env::var(variable).ok().filter(|value| !value.is_empty()) else { return Ok(None) };
        let mut fields = value.split(',');
        let mut pipe = || fields.next().and_then(inherited);
        let (incoming, outgoing) =
            pipe().zip(pipe()).ok_or_else(|| format!("{variable} is only for `uxnc {command}` to set"))?;
        Ok(Some(Self { incoming, outgoing, option: fields.next().map(String::from) }))
    }
}

#[cfg(target_family = "wasm")]
fn inherited(_number: &str) -> Option<File> {
    None
}

/// A copy of an inherited pipe, if that number is open.
#[cfg(not(target_family = "wasm"))]
fn inherited(number: &str) -> Option<File> {
    let number: u32 = number.parse().ok()?;
    // SAFETY: it is not -1, and is only duplicated, which fails if it is not open.
    #[cfg(unix)]
    let pipe = unsafe { std::os::fd::BorrowedFd::borrow_raw(number.try_into().ok()?) };
    // SAFETY: it is only duplicated, which fails if it is not open.
    #[cfg(windows)]
    let pipe = unsafe { std::os::windows::io::BorrowedHandle::borrow_raw(number as usize as _) };
    pipe.try_clone_to_owned().ok().map(File::from)
}
