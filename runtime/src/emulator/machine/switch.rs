//! Dispatch for WebAssembly: one jump table, with each opcode's code in line. There a call through a table, as the
//! threaded interpreter makes, costs more than the opcode does.

use super::execute::{Cpu, Flow};
use super::outcome::Fault;
use crate::isa::Isa;

/// Names a byte by its two digits, since a pattern can be a constant but not a sum.
struct Digits<const HIGH: u8, const LOW: u8>;

impl<const HIGH: u8, const LOW: u8> Digits<HIGH, LOW> {
    const BYTE: u8 = HIGH << 4 | LOW;
}

/// Runs one instruction of today's machine.
#[inline(always)]
pub(super) fn execute(cpu: &mut Cpu, opcode: u8) -> Result<Flow, Fault> {
    // This must be one `match`, since the optimiser turns a chain of tests into several jump tables.
    macro_rules! cases {
        ($($high:literal)*) => { cases!($([$high; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15])*) };
        ($([$high:literal; $($low:literal)*])*) => {
            match opcode {
                $($(Digits::<$high, $low>::BYTE => case::<{ Digits::<$high, $low>::BYTE }>(cpu),)*)*
            }
        };
    }
    cases!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
}

#[inline(always)]
fn case<const OPCODE: u8>(cpu: &mut Cpu) -> Result<Flow, Fault> {
    cpu.execute(const { Isa::CURRENT.decode(OPCODE) })
}
