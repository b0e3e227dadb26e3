//! What reading or writing each port involves, so that compiled code does no more than the port needs.
//!
//! This is each dialect's one port map. The devices run the [`Action`] and answer the [`Query`] that it gives a port,
//! and the compiler's view, [`write`] and [`read`], is derived from those. Any action may read memory, and read or
//! change the device page and the registers.

use super::handler::Handler;
use super::isa::{Dialect, Side};

/// The program stops if this port is not zero when a vector ends.
pub const SYSTEM_STATE: u8 = 0x0f;
pub const CONSOLE_VECTOR: u8 = 0x10;
pub const CONSOLE_READ: u8 = 0x12;
pub const CONSOLE_TYPE: u8 = 0x17;
pub const CONSOLE_WRITE: u8 = 0x18;
/// What Console/type holds for a byte of standard input.
pub const TYPE_INPUT: u8 = 1;

/// The port of File/success, in the device of `port`.
pub const fn file_success(port: u8) -> u8 {
    port & 0xf0 | 0x2
}

/// Which File unit has this port, if one has.
pub const fn file_unit(port: u8) -> Option<usize> {
    if matches!(port, 0xa0..=0xbf) { Some((port >> 4 & 1) as usize) } else { None }
}

/// A Screen register. It lives in the machine's state, where compiled code reaches it without a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Register {
    X,
    Y,
    Address,
}

impl Register {
    /// The port of its high byte; the low byte follows.
    pub const fn port(self) -> u8 {
        0x28 + 2 * self as u8
    }

    /// Whether the two stored bytes are sign-extended into it.
    pub const fn is_signed(self) -> bool {
        !matches!(self, Self::Address)
    }

    const fn at(port: u8) -> Option<Self> {
        match port {
            0x28 | 0x29 => Some(Self::X),
            0x2a | 0x2b => Some(Self::Y),
            0x2c | 0x2d => Some(Self::Address),
            _ => None,
        }
    }
}

/// What a write does once its byte is in the device page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Write {
    Plain,
    /// Reloads the register from its two stored bytes.
    Register(Register),
    /// Runs an action that neither touches the stacks nor writes memory.
    Action(Handler),
    /// Runs an action that may write memory.
    Memory,
    /// Needs the whole machine as it stands, with the stacks in memory.
    Machine,
}

/// Where a read gets its byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Read {
    /// The byte last stored in the device page.
    Plain,
    /// One of the register's two low bytes.
    Register(Register),
    /// From the device, which neither touches the stacks nor writes memory.
    Action,
    /// That stack's pointer.
    Pointer(Side),
}

/// What a device does when a port is written. Where several ports share one, the port tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Expansion,
    SetPointer,
    Debug,
    /// Ends the vector at once.
    Halt,
    LatchVector,
    Character,
    ErrorCharacter,
    ErrorHex,
    /// Console/exec, with which some emulators start a child process.
    StartChild,
    /// A byte, a short or a string, as `uxambly` printed it.
    OldPrinting,
    /// The high byte of the width or height, or either byte where the size is fixed.
    HoldSize,
    Resize,
    Pixel,
    Sprite,
    /// A pixel or sprite as an older dialect drew it.
    OldDrawing,
    Note,
    FileStat,
    FileDelete,
    FileName,
    FileLength,
    FileRead,
    FileWrite,
    /// The File device of 2021 and before, which has an offset and no stream.
    OffsetRead,
    OffsetWrite,
}

/// What a device works out when a port is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Query {
    Loudness,
    Datetime,
}

/// The compiler trusts this: it keeps memory and stacks in registers across any write that is said not to touch them.
/// So every action is listed, and a new one does not compile until somebody has decided what it may do.
#[inline(always)]
pub const fn write(dialect: Dialect, port: u8) -> Write {
    use Action::*;
    let Some(action) = action(dialect, port) else {
        return match Register::at(port) {
            Some(register) => Write::Register(register),
            None => Write::Plain,
        };
    };
    match action {
        SetPointer | Debug | Halt => Write::Machine,
        Expansion | FileStat | FileRead | OffsetRead => Write::Memory,
        Character => Write::Action(Handler::Character),
        Pixel => Write::Action(Handler::Pixel),
        Sprite => Write::Action(Handler::Sprite),
        LatchVector | ErrorCharacter | ErrorHex | StartChild | OldPrinting | HoldSize | Resize | OldDrawing | Note
        | FileDelete | FileName | FileLength | FileWrite | OffsetWrite => Write::Action(Handler::Write),
    }
}

/// As with [`write`], every query is listed.
#[inline(always)]
pub const fn read(dialect: Dialect, port: u8) -> Read {
    if let Some(register) = Register::at(port) {
        return Read::Register(register);
    }
    match (dialect, port) {
        (Dialect::Current, 0x04) | (Dialect::Y2021 | Dialect::Uxambly, 0x02) => Read::Pointer(Side::Work),
        (Dialect::Current, 0x05) | (Dialect::Y2021 | Dialect::Uxambly, 0x03) => Read::Pointer(Side::Return),
        _ => match query(dialect, port) {
            Some(Query::Loudness | Query::Datetime) => Read::Action,
            None => Read::Plain,
        },
    }
}

#[inline(always)]
pub const fn action(dialect: Dialect, port: u8) -> Option<Action> {
    static TABLE: [[Option<Action>; 256]; Dialect::ALL.len()] = {
        let mut table = [[None; 256]; Dialect::ALL.len()];
        let mut index = 0;
        while index < 256 * table.len() {
            let (dialect, port) = (Dialect::ALL[index / 256], index % 256);
            table[dialect as usize][port] = map(dialect, port as u8);
            index += 1;
        }
        table
    };
    TABLE[dialect as usize][port as usize]
}

const fn map(dialect: Dialect, port: u8) -> Option<Action> {
    use Action::*;
    use Dialect::*;
    Some(match (dialect, port) {
        (Current | Y2023, 0x03) => Expansion,
        (Current, 0x04 | 0x05) | (Y2021, 0x02 | 0x03) => SetPointer,
        (Current | Y2023 | Y2021, 0x0e) => Debug,
        (Y2021, 0x0f) => Halt,
        (Current | Y2023 | Y2021, 0x11) | (_, 0x21 | 0x81 | 0x91) => LatchVector,
        (_, CONSOLE_WRITE) => Character,
        (Current | Y2023 | Y2021, 0x19) => ErrorCharacter,
        (Current | Y2023, 0x1a | 0x1b) => ErrorHex,
        (Current, 0x1f) => StartChild,
        (Uxambly, 0x19 | 0x1b | 0x1d) => OldPrinting,
        (Current | Y2023 | Y2021, 0x23 | 0x25) => Resize,
        (_, 0x22..=0x25) => HoldSize,
        (Current, 0x2e) => Pixel,
        (Current, 0x2f) => Sprite,
        (Y2023 | Y2021, 0x2e | 0x2f) | (Uxambly, 0x2e) => OldDrawing,
        (_, 0x3f | 0x4f | 0x5f | 0x6f) => Note,
        (Current | Y2023, 0xa5 | 0xb5) => FileStat,
        (Current | Y2023, 0xa6 | 0xb6) => FileDelete,
        (Current | Y2023, 0xa9 | 0xb9) => FileName,
        (Current | Y2023, 0xab | 0xbb) => FileLength,
        (Current | Y2023, 0xad | 0xbd) => FileRead,
        (Current | Y2023, 0xaf | 0xbf) => FileWrite,
        (Y2021 | Uxambly, 0xad) => OffsetRead,
        (Y2021 | Uxambly, 0xaf) => OffsetWrite,
        _ => return None,
    })
}

#[inline(always)]
pub(crate) const fn query(dialect: Dialect, port: u8) -> Option<Query> {
    use Dialect::*;
    Some(match (dialect, port) {
        (_, 0x34 | 0x44 | 0x54 | 0x64) => Query::Loudness,
        (Current | Y2023 | Y2021, 0xc0..=0xca) | (Y2021 | Uxambly, 0xb0..=0xba) => Query::Datetime,
        _ => return None,
    })
}
