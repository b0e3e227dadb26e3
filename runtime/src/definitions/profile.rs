//! A record of what one run did, and its file format.
//!
//! A profile holds only hints. The compiler checks everything that it takes from one, so a wrong profile costs time.
//!
//! The file is [`MAGIC`], a little-endian `u32` version, the [`Profile`] in postcard's encoding, and the little-endian
//! 64-bit FNV-1a hash of all that. Bytes after the last field are ignored: some files of version 1 have one more there.
//! Any change to the fields needs a new version, and a reader for the old one.

use super::isa::Dialect;
use alloc::vec::Vec;
use core::fmt;
use serde::{Deserialize, Serialize};

const MAGIC: &[u8; 12] = b"uxnc profile";
const VERSION: u32 = 1;

pub const PAGE_SIZE: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Profile {
    /// The ROM that ran.
    pub rom: RomId,
    pub dialect: Dialect,
    /// Where code ran. A page that held quite different code at different times appears once for each, in order.
    pub pages: Vec<Page>,
    /// Where the host started the machine.
    pub vectors: Vec<u16>,
    /// Jumps whose target is not a fixed part of the instruction, other than returns to just after a call.
    pub jumps: Vec<Jump>,
    /// Each store instruction that only ever wrote one address, and that address.
    pub steady_stores: Vec<(u16, u16)>,
    /// The first and last address of each range written by the other stores.
    pub scattered_stores: Vec<(u16, u16)>,
    /// The first branches that ran, in order. Only a rehearsal records them, and a file does not hold them.
    #[serde(skip)]
    pub outcomes: Vec<Outcome>,
}

/// Which way a conditional jump went, or a jump by a computed byte, such as a flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub pc: u16,
    pub is_taken: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RomId {
    pub size: u64,
    pub hash: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Page {
    /// The high byte of its addresses. The fields below give low bytes.
    pub number: u8,
    /// Its bytes; those that ran, as they first ran.
    pub bytes: Vec<u8>,
    /// Each instruction that ran, and how often.
    pub counts: Vec<(u8, u64)>,
    /// Operand bytes that later ran with another value.
    pub changed: Vec<u8>,
    /// The other opcodes that later ran at an address.
    pub variants: Vec<(u8, u8)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Jump {
    pub from: u16,
    pub to: u16,
    pub count: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProfileError {
    NotAProfile,
    Version(u32),
    Damaged,
}

impl RomId {
    /// Trailing zeros do not count: assemblers differ in them, and memory does not.
    pub fn of(rom: &[u8]) -> Self {
        let size = rom.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        Self { size: size as u64, hash: fnv1a(&rom[..size]) }
    }
}

impl Profile {
    /// Each address that ran, and how often. One that held different code at different times comes once for each.
    pub fn counts(&self) -> impl Iterator<Item = (u16, u64)> {
        self.pages
            .iter()
            .flat_map(|page| page.counts.iter().map(|&(low, count)| (u16::from_be_bytes([page.number, low]), count)))
    }

    #[inline(never)]
    pub fn encode(&self) -> Vec<u8> {
        let header = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        let mut bytes = postcard::to_extend(self, header).expect("plain data always encodes");
        bytes.extend(fnv1a(&bytes).to_le_bytes());
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, ProfileError> {
        let rest = bytes.strip_prefix(MAGIC).ok_or(ProfileError::NotAProfile)?;
        let (version, rest) = rest.split_first_chunk().ok_or(ProfileError::Damaged)?;
        let version = u32::from_le_bytes(*version);
        if version != VERSION {
            return Err(ProfileError::Version(version));
        }
        let (body, hash) = rest.split_last_chunk().ok_or(ProfileError::Damaged)?;
        if u64::from_le_bytes(*hash) != fnv1a(&bytes[..bytes.len() - hash.len()]) {
            return Err(ProfileError::Damaged);
        }
        let profile: Self = postcard::from_bytes(body).map_err(|_| ProfileError::Damaged)?;
        if profile.pages.iter().all(|page| page.bytes.len() == PAGE_SIZE) {
            Ok(profile)
        } else {
            Err(ProfileError::Damaged)
        }
    }
}

impl fmt::Display for ProfileError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotAProfile => write!(f, "it is not a profile"),
            Self::Version(found) => write!(f, "it has format version {found}, and this uxnc reads {VERSION}"),
            Self::Damaged => write!(f, "it is damaged or cut short"),
        }
    }
}

impl core::error::Error for ProfileError {}

fn fnv1a(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
