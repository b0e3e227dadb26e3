//! The IR as text, which `--emit ir` prints and the file tests read back.
//!
//! ```text
//! dialect current                     ; First what is known of the whole program:
//! assumable 0100-0137                 ; the bytes that may be assumed or pinned,
//! pinnable 0000-0003
//! table 0140: 0110 0118               ; and each jump table's targets.
//!
//! f0 = routine at 0134 -> short       ; Or `unit` or `fragment`. `exact` after that keeps popped bytes, and `in 1`
//!                                     ; after the address names a snapshot other than the ROM.
//!     assumes 0134-0136
//! b0(v0: top, v1: top, v2: byte): ran 12   ; Then `missed 30` if its branch is mispredicted 30% of the time.
//!     v3 = join #00, v2               ; A value is shown where it is first needed. `#00` is a byte, `#0000` a short.
//!     v4: short = load memory[v3]     ; A parameter or the result of an effect is shown with its type,
//!                                     ; and with any bounds: `v4: short within 0000-00ff`.
//!     v5 = status #0000
//!     return v5, v4
//! ```
//!
//! Blocks and values are numbered in the order in which they are shown. Comments give what is not read back: names,
//! the Uxn instruction that each line comes from, footprints and loops.
//!
//! A vector loop is one line, in which `s2` names the third instruction. After a stream, `every 96` gives a stride
//! with gaps, and `inner +2` the step in an inner loop.
//!
//! ```text
//! v3: short = vector-loop short up v2 | load byte[v0] | splat #0003 | mul s0, s1 | store byte[v1], s2 | reduce add s2
//! ```

#[cfg(test)]
mod parse;
mod print;

use super::{Binary, Lanewise, Type, Unary};
use crate::analysis::Role;
use uxnc_runtime::abi::{Handler, Reason};
use uxnc_runtime::isa::Side;
use uxnc_runtime::ports::Register;

/// How things of one kind are spelled.
type Words<T> = &'static [(T, &'static str)];

pub(super) const ROLES: Words<Role> =
    &[(Role::Fragment, "fragment"), (Role::Optimised, "unit"), (Role::Routine, "routine")];
const TYPES: Words<Type> =
    &[(Type::Byte, "byte"), (Type::Short, "short"), (Type::Status, "status"), (Type::Top, "top")];
const SIDES: Words<Side> = &[(Side::Work, "work"), (Side::Return, "return")];
const REGISTERS: Words<Register> = &[(Register::X, "x"), (Register::Y, "y"), (Register::Address, "address")];

const HANDLERS: Words<Handler> = &[
    (Handler::Read, "read"),
    (Handler::Write, "write"),
    (Handler::Character, "character"),
    (Handler::Pixel, "pixel"),
    (Handler::Sprite, "sprite"),
    (Handler::NextInput, "next-input"),
];

/// All but those of tops, which have a number after their operand.
const UNARIES: Words<Unary> = &[
    (Unary::High, "high"),
    (Unary::Low, "low"),
    (Unary::SignExtend, "sign-extend"),
    (Unary::Status(None), "status"),
    (Unary::Status(Some(Reason::Resume)), "status.resume"),
    (Unary::Status(Some(Reason::Break)), "status.break"),
    (Unary::Status(Some(Reason::Interpret)), "status.interpret"),
    (Unary::Status(Some(Reason::Guard)), "status.guard"),
];

pub(super) const BINARIES: Words<Binary> = &[
    (Binary::Add, "add"),
    (Binary::Sub, "sub"),
    (Binary::Mul, "mul"),
    (Binary::Div, "div"),
    (Binary::Rem, "rem"),
    (Binary::And, "and"),
    (Binary::Or, "or"),
    (Binary::Xor, "xor"),
    (Binary::Shl, "shl"),
    (Binary::Shr, "shr"),
    (Binary::Join, "join"),
    (Binary::Eq, "eq"),
    (Binary::Ne, "ne"),
    (Binary::Less, "less"),
    (Binary::SignedLess, "signed-less"),
];

const LANEWISE: Words<Lanewise> = &[
    (Lanewise::Add, "add"),
    (Lanewise::Sub, "sub"),
    (Lanewise::Mul, "mul"),
    (Lanewise::Div, "div"),
    (Lanewise::And, "and"),
    (Lanewise::Or, "or"),
    (Lanewise::Xor, "xor"),
    (Lanewise::Min, "min"),
    (Lanewise::Max, "max"),
    (Lanewise::Eq, "eq"),
    (Lanewise::Less, "less"),
    (Lanewise::SignedLess, "signed-less"),
];

pub(super) fn spell<T: PartialEq>(words: Words<T>, thing: T) -> &'static str {
    words.iter().find(|(other, _)| *other == thing).map_or("?", |&(_, word)| word)
}
