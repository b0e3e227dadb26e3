//! Choices that are made from the ROM alone, so that no hint can change them.

use super::{discovery, evidence};
use uxnc_runtime::isa::{Isa, Op, Side, Width};
use uxnc_runtime::ports::{self, Read, Write};

/// Whether the program names the Screen, an Audio voice, the Controller or the Mouse.
pub fn needs_window(isa: Isa, rom: &[u8]) -> bool {
    evidence::gather(isa, rom, &[]).into_iter().any(|evidence| {
        let devices = discovery::discover(isa, evidence, &[]).devices;
        [2, 3, 4, 5, 6, 8, 9].into_iter().any(|device| devices[device])
    })
}

/// Whether any bytes of the ROM, run as code, would set a stack pointer through a literal port to other than a constant
/// zero. Such a program can bring popped bytes back into view.
pub fn needs_exact_stacks(isa: Isa, rom: &[u8]) -> bool {
    let sets_pointer = |port| {
        ports::write(isa.dialect, port) == Write::Machine && matches!(ports::read(isa.dialect, port), Read::Pointer(_))
    };
    (0..rom.len()).any(|at| {
        let instr = isa.decode(rom[at]);
        if instr.op != Op::Deo {
            return false;
        }
        let wanted = 1 + instr.width().bytes();
        literal_runs(isa, &rom[..at], instr.side(), wanted).into_iter().any(|pushed| {
            let Some((&port, value)) = pushed.split_first() else { return false };
            let written = if instr.short { vec![isa.next_port(port), port] } else { vec![port] };
            written.into_iter().enumerate().any(|(depth, port)| sets_pointer(port) && value.get(depth) != Some(&0))
        })
    })
}

/// Each way to read the end of `bytes` as literals on one stack: what they push, topmost first, until `wanted` bytes
/// are known or no literal comes before.
fn literal_runs(isa: Isa, bytes: &[u8], side: Side, wanted: usize) -> Vec<Vec<u8>> {
    let mut runs = Vec::new();
    for width in [Width::Byte, Width::Short] {
        let Some(start) = bytes.len().checked_sub(1 + width.bytes()).filter(|_| wanted > 0) else { continue };
        let instr = isa.decode(bytes[start]);
        if instr.op == Op::Lit && instr.width() == width && instr.side() == side {
            let earlier = literal_runs(isa, &bytes[..start], side, wanted.saturating_sub(width.bytes()));
            runs.extend(
                earlier.into_iter().map(|earlier| bytes[start + 1..].iter().rev().copied().chain(earlier).collect()),
            );
        }
    }
    if runs.is_empty() {
        runs.push(Vec::new());
    }
    runs
}
