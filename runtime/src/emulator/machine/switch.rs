//! Dispatch for WebAssembly: one jump table, with each opcode's code in line. There a call through a table, as the
//! threaded interpreter makes, costs more than the opcode does.

use super::execute::{Cpu, Flow};
use super::outcome::Fault;
use crate::isa::Isa;

/// Runs one instruction of today's machine.
#[inline(always)]
pub(super) fn execute(cpu: &mut Cpu, opcode: u8) -> Result<Flow, Fault> {
    // A macro cannot write the arms of a `match`, but the optimiser makes one of these tests.
    macro_rules! cases {
        ($($row:literal)*) => { $(cases!(@row $row; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);)* };
        (@row $row:literal; $($column:literal)*) => { $(
            if opcode == const { $row << 4 | $column } {
                return case::<{ $row << 4 | $column }>(cpu);
            }
        )* };
    }
    cases!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    unreachable!("every byte has a case")
}

#[inline(always)]
fn case<const OPCODE: u8>(cpu: &mut Cpu) -> Result<Flow, Fault> {
    cpu.execute(const { Isa::CURRENT.decode(OPCODE) })
}
