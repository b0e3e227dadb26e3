//! Makes a loop of the Console's vector, so that it takes each byte of waiting input without a return to the runtime.
//!
//! **Idea.** A filter does a few instructions for each byte, and a return and a call cost more than that. So where a
//! unit reaches a `BRK`, it asks for the next byte and starts again. Later passes then treat it as any other loop, and
//! keep its variables in registers. Any small unit that reads the Console's input is taken for the vector. If that
//! guess is wrong, `next-input` never gives it a byte.
//!
//! **Assumes** that a side exit which leaves a stack at another depth stores that top in its own block, as the
//! translator makes it. Such an exit stays, since the top may be out of a unit's range.
//!
//! **Guarantees** that it starts again only where the runtime would have entered it again, with the same state.
//!
//! ```text
//! b0():                               b0():
//!     v0: byte = load port[#12]           jump b1()
//!     store memory[#0000], v0         b1():
//!     v1 = status.break #0110             v0: byte = load port[#12]
//!     side-exit v1                        store memory[#0000], v0
//!                          becomes        v1 = status.break #0110
//!                                         jump b2(v1)
//!                                     b2(v2: status):
//!                                         v3: byte = device next-input #0107
//!                                         if v3 b1 else side-exit v2
//! ```

use super::Facts;
use crate::ir::rules::Rule;
use crate::ir::{Block, BlockId, Def, Effect, End, Function, Inst, Place, Type, Unary, Value};
use uxnc_runtime::abi::{Handler, Reason};
use uxnc_runtime::ports::{CONSOLE_READ, CONSOLE_TYPE};

/// A vector with more effects than this gains little, and a loop round it would only slow the later passes.
const MOST_EFFECTS: usize = 1000;
/// How many bytes are taken to come in a row, for the weights.
const BYTES_IN_A_ROW: u64 = 64;

pub fn run(function: &mut Function, _: &Facts) {
    if !function.is_unit() || !reads_input(function) || function.effects().count() > MOST_EFFECTS {
        return;
    }
    let with_status = |id: BlockId| Some((id, balanced_break(function, &function.blocks[id])?));
    let breaks: Vec<(BlockId, Value)> = function.cfg().order.into_iter().filter_map(with_status).collect();
    let Some(&(busiest, _)) = breaks.iter().max_by_key(|&&(id, _)| function.blocks[id].weight) else { return };
    function.values.fired.note(Rule::InputLoop);

    let (pc, weight) = (function.blocks[busiest].end_pc, function.blocks[BlockId::ENTRY].weight);
    function.values.pc = pc;
    let (status, result) = (function.values.opaque(Type::Status), function.values.opaque(Type::Byte));
    let effect = Effect::Device { result, handler: Handler::NextInput, port: function.values.short(function.entry) };
    let insts = vec![Inst { pc, effect }];
    let latch = function.blocks.push(Block { params: vec![status], insts, end_pc: pc, weight, ..Block::default() });
    for (id, status) in breaks {
        function.blocks[id].end = End::Jump(latch, vec![status]);
    }

    let body = std::mem::take(&mut function.blocks[BlockId::ENTRY]);
    let (header, seldom) = (function.blocks.push(body), weight.div_ceil(BYTES_IN_A_ROW));
    let end = End::Jump(header, Vec::new());
    function.blocks[BlockId::ENTRY] = Block { end, end_pc: function.entry, weight: seldom, ..Block::default() };
    let yes = function.add_block_like(latch, End::Jump(header, Vec::new()));
    let no = function.add_block_like(latch, End::SideExit(status));
    function.blocks[no].weight = seldom;
    function.blocks[latch].end = End::Branch { condition: result, yes, no };
}

fn reads_input(function: &Function) -> bool {
    let is_input = |port| {
        function.values.as_constant(port).is_some_and(|port| [CONSOLE_READ, CONSOLE_TYPE].contains(&(port as u8)))
    };
    function.effects().any(|effect| matches!(*effect, Effect::Load { place: Place::Port(port), .. } if is_input(port)))
}

/// The block's status, if it ends the vector and moves neither top.
fn balanced_break(function: &Function, block: &Block) -> Option<Value> {
    let End::SideExit(status) = block.end else { return None };
    let is_break = matches!(function.values.def(status), Def::Unary(Unary::Status(Some(Reason::Break)), _));
    let moves_top = block.insts.iter().any(|inst| matches!(inst.effect, Effect::Store { place: Place::Top(_), .. }));
    (is_break && !moves_top).then_some(status)
}
