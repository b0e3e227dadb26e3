//! The format of `UXNC_TRACE`: a line for a write that a device acted on.

use core::fmt;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct DeviceWrite {
    /// Counted from 1.
    pub number: u64,
    pub frame: u64,
    /// How many vectors had been started.
    pub run: u64,
    pub vector: u16,
    pub port: u8,
    pub byte: u8,
    /// Of this write and all before it.
    pub digest: u64,
}

impl DeviceWrite {
    pub fn parse(line: &str) -> Option<Self> {
        let mut fields = line.split(' ');
        let mut field = |radix| u64::from_str_radix(fields.next()?, radix).ok();
        Some(Self {
            number: field(10)?,
            frame: field(10)?,
            run: field(10)?,
            vector: field(16)?.try_into().ok()?,
            port: field(16)?.try_into().ok()?,
            byte: field(16)?.try_into().ok()?,
            digest: field(16)?,
        })
    }
}

impl fmt::Display for DeviceWrite {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { number, frame, run, vector, port, byte, digest } = self;
        write!(f, "{number} {frame} {run} {vector:04x} {port:02x} {byte:02x} {digest:016x}")
    }
}
