//! Redundant extension elimination: drops a `movzx` whose register has zeros above its byte or short already.
//!
//! An instruction of 8 or 16 bits leaves the rest of its register alone. So a short that was loaded with `movzx` and
//! swapped with `rol` is still zero-extended, but Cranelift takes all above a narrow result to be undefined, and extends
//! it again. That costs a cycle wherever a loaded pointer is followed. A forward dataflow analysis finds how many bits
//! of each register can be set. It models only the commonest instructions, and after any other it knows nothing.

use super::encoding::{Decoded, Part, and, copy};
use super::{MachBlockId, MachFunction};
use cranelift_entity::SecondaryMap;
use yaxpeax_x86::amd64::Opcode;

/// For each general register, how many of its low bits can be set.
type Widths = [u8; 16];

const ALL_BITS: u8 = 64;

/// What an instruction does to the widths.
#[derive(Clone, Copy)]
enum Change {
    Nothing,
    Anything,
    /// It writes only this part, and leaves the rest of the register.
    Partial(Part),
    /// It sets a register to a number of so many bits.
    Set(usize, u8),
    /// It masks part of a register with a constant. Widened to 32 bits, it would clear the rest too.
    Mask(Part, u32),
    /// It copies part of a register to another, with zeros above. The flag says whether it is a `movzx`.
    Copy(usize, Part, bool),
    /// It sets the first register to what is no wider than the wider of the two.
    Merge(usize, usize),
}

pub fn drop_redundant(function: &mut MachFunction) {
    let decode = |bytes: &[u8]| Decoded::of(bytes).map_or(Change::Anything, change);
    let changes: SecondaryMap<MachBlockId, Vec<Change>> = function
        .blocks
        .iter()
        .map(|(id, block)| (id, block.insts.iter().map(|inst| decode(&inst.bytes)).collect()))
        .collect();
    let at_start = widths_at_start(function, &changes);
    for (id, block) in &mut function.blocks {
        let (mut widths, mut changes) = (at_start[id].unwrap_or([ALL_BITS; 16]), changes[id].iter());
        block.insts.retain_mut(|inst| {
            let change = *changes.next().expect("each instruction has one");
            match change {
                Change::Copy(to, from, true) if widths[from.register] <= from.bits && to == from.register => {
                    return false;
                }
                Change::Copy(to, from, true) if widths[from.register] <= from.bits => {
                    inst.bytes = copy(to, from.register)
                }
                Change::Mask(part, mask) if part.bits < 32 => inst.bytes = and(part.register, mask),
                _ => {}
            }
            change.apply(&mut widths);
            true
        });
    }
}

fn widths_at_start(
    function: &MachFunction,
    changes: &SecondaryMap<MachBlockId, Vec<Change>>,
) -> SecondaryMap<MachBlockId, Option<Widths>> {
    let mut at_start = SecondaryMap::new();
    at_start[MachBlockId::ENTRY] = Some([ALL_BITS; 16]);
    let mut waiting = std::collections::BTreeSet::from([MachBlockId::ENTRY]);
    while let Some(id) = waiting.pop_first() {
        let mut widths: Widths = at_start[id].expect("it has been reached");
        changes[id].iter().for_each(|change| change.apply(&mut widths));
        for next in function.successors(id) {
            let known: Widths = at_start[next].unwrap_or_default();
            let merged = Some(std::array::from_fn(|register| known[register].max(widths[register])));
            if std::mem::replace(&mut at_start[next], merged) != merged {
                waiting.insert(next);
            }
        }
    }
    at_start
}

impl Change {
    fn apply(self, widths: &mut Widths) {
        match self {
            Self::Nothing => {}
            Self::Anything => *widths = [ALL_BITS; 16],
            Self::Partial(Part { register, bits }) => widths[register] = widths[register].max(bits),
            Self::Set(register, bits) => widths[register] = bits,
            Self::Mask(Part { register, .. }, mask) => widths[register] = widths[register].min(bit_length(mask)),
            Self::Copy(to, from, _) => widths[to] = widths[from.register].min(from.bits),
            Self::Merge(to, from) => widths[to] = widths[to].max(widths[from]),
        }
    }
}

fn change(Decoded { opcode, operands, to, from, constant, memory_bits, writes_memory }: Decoded) -> Change {
    use Opcode::*;
    let writes_first_operand = opcode.is_cmovcc()
        || opcode.is_setcc()
        || matches!(
            opcode,
            MOV | MOVZX | MOVSX | MOVSXD | LEA | ADD | SUB | NEG | NOT | AND | OR | XOR | SHL | SHR | ROL
        )
        || (opcode == IMUL && operands > 1);
    if !writes_first_operand {
        return if matches!(opcode, CMP | TEST) { Change::Nothing } else { Change::Anything };
    }
    let Some(to) = to else { return if writes_memory { Change::Nothing } else { Change::Anything } };
    match (opcode, from, constant) {
        // With the top bit of the mask clear, the wider instruction sets the same flags.
        (AND, _, Some(mask)) if bit_length(mask) < to.bits => Change::Mask(to, mask),
        _ if to.bits < 32 => Change::Partial(to),
        (MOV | MOVZX, Some(from), _) => Change::Copy(to.register, from, opcode == MOVZX),
        (MOVZX, ..) if let Some(bits) = memory_bits => Change::Set(to.register, bits),
        (MOV, _, Some(number)) => Change::Set(to.register, bit_length(number)),
        (XOR, Some(from), _) if from == to => Change::Set(to.register, 0),
        (AND | SHR, ..) => Change::Nothing,
        (_, Some(from), _) if opcode.is_cmovcc() || matches!(opcode, OR | XOR) => {
            Change::Merge(to.register, from.register)
        }
        _ => Change::Set(to.register, ALL_BITS),
    }
}

fn bit_length(number: u32) -> u8 {
    (u32::BITS - number.leading_zeros()) as u8
}
