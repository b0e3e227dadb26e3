//! Whether a program looks as if it sets a stack's pointer, which can bring popped bytes back into view.
//!
//! Writing zero to System/wst or System/rst is a common way to empty a stack, and uncovers nothing. Any other value
//! counts, and so does a port or a value that the program patches. A port that it computes does not, or few programs
//! with several voices would escape.
//!
//! ```text
//! #00 #04 DEO               no
//! #04 DEI INC #04 DEO       yes
//! #00 LIT &port 18 DEO      yes, if something stores to `port`
//! ```

use super::Code;
use uxnc_runtime::isa::{Instr, Op, Side, Width};
use uxnc_runtime::ports::{self, Read, Write};

/// What some literals push, topmost first. `None` is a byte that is patched.
type Pushed = Vec<Option<u8>>;

/// Every byte is tried as code, since discovery may have missed some.
pub fn may_set_pointer(code: &Code) -> bool {
    code.evidence.known.iter().any(|pc| {
        let instr = code.instr(pc);
        let operand_bytes = 1 + instr.width().bytes();
        instr.op == Op::Deo
            && literals_before(code, pc, instr.side(), operand_bytes)
                .iter()
                .any(|pushed| sets_pointer(code, instr, pushed))
    })
}

fn sets_pointer(code: &Code, output: Instr, pushed: &[Option<u8>]) -> bool {
    let Some((&port, value)) = pushed.split_first() else { return false };
    let Some(port) = port else { return true };
    let is_pointer = |port| {
        let dialect = code.isa.dialect;
        ports::write(dialect, port) == Write::Machine && matches!(ports::read(dialect, port), Read::Pointer(_))
    };
    // The topmost byte of a short goes to the second port.
    let written = if output.short { vec![code.isa.next_port(port), port] } else { vec![port] };
    written.into_iter().enumerate().any(|(depth, port)| is_pointer(port) && value.get(depth) != Some(&Some(0)))
}

/// Each way to read the bytes before `end` as literals on one stack, back until `wanted` bytes are known or no literal
/// comes before.
fn literals_before(code: &Code, end: u16, side: Side, wanted: usize) -> Vec<Pushed> {
    let mut readings = Vec::new();
    for width in [Width::Byte, Width::Short] {
        let Some(start) = end.checked_sub(1 + width.bytes() as u16) else { continue };
        let instr = code.instr(start);
        if wanted == 0 || instr.op != Op::Lit || instr.width() != width || instr.side() != side {
            continue;
        }
        let byte = |address| (!code.volatile.contains(address)).then(|| code.evidence.byte(address));
        for earlier in literals_before(code, start, side, wanted.saturating_sub(width.bytes())) {
            readings.push((start + 1..end).rev().map(byte).chain(earlier).collect());
        }
    }
    if readings.is_empty() {
        readings.push(Vec::new());
    }
    readings
}
