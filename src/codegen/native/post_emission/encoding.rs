//! The few x86 instructions that the steps look into, or write.

use super::Bytes;
use smallvec::smallvec;
use yaxpeax_x86::amd64::{InstDecoder, Opcode, Operand, RegSpec, register_class};

/// The operand-size prefix.
pub const HALF_WIDE: u8 = 0x66;

/// The low bits of a general register.
#[derive(Clone, Copy, PartialEq)]
pub struct Part {
    pub register: usize,
    pub bits: u8,
}

/// An instruction's first two operands, as far as they are simple.
pub struct Decoded {
    pub opcode: Opcode,
    pub operands: u8,
    /// The first operand. It is `None` for memory, and for a register such as `ah` or `xmm0`.
    pub to: Option<Part>,
    pub from: Option<Part>,
    /// The second operand, if it is an immediate that is not negative.
    pub constant: Option<u32>,
    /// The size of an operand in memory.
    pub memory_bits: Option<u8>,
    /// Whether the first operand is in memory.
    pub writes_memory: bool,
}

impl Decoded {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let inst = InstDecoder::default().decode_slice(bytes).ok()?;
        let operand = |index| if index < inst.operand_count() { inst.operand(index) } else { Operand::Nothing };
        let [to, from] =
            [0, 1].map(|index| if let Operand::Register { reg } = operand(index) { part(reg) } else { None });
        let constant = match operand(1) {
            Operand::ImmediateI8 { imm } => imm.try_into().ok(),
            Operand::ImmediateI16 { imm } => imm.try_into().ok(),
            Operand::ImmediateI32 { imm } => imm.try_into().ok(),
            _ => None,
        };
        let memory_bits = inst.mem_size().and_then(|size| size.bytes_size()?.checked_mul(8));
        let (opcode, operands, writes_memory) = (inst.opcode(), inst.operand_count(), operand(0).is_memory());
        Some(Self { opcode, operands, to, from, constant, memory_bits, writes_memory })
    }

    /// Its two operands, if it has this opcode and both are registers.
    pub fn on_registers(&self, opcode: Opcode) -> Option<(Part, Part)> {
        self.to.zip(self.from).filter(|_| self.opcode == opcode)
    }
}

fn part(reg: RegSpec) -> Option<Part> {
    let is_low = [register_class::Q, register_class::D, register_class::W, register_class::RB].contains(&reg.class())
        || (reg.class() == register_class::B && reg.num() < 4);
    is_low.then(|| Part { register: reg.num().into(), bits: 8 * reg.width() })
}

/// `mov` of 32 bits, which processors do without delay.
pub fn copy(to: usize, from: usize) -> Bytes {
    encode(0x8b, to, from)
}

/// `mov` of zero, which unlike `xor` leaves the flags alone.
pub fn clear(register: usize) -> Bytes {
    let rex = (register >= 8).then_some(0x41);
    rex.into_iter().chain([0xb8 + register as u8 % 8, 0, 0, 0, 0]).collect()
}

/// `and` of 32 bits. The `shorten` step narrows its immediate.
pub fn and(register: usize, mask: u32) -> Bytes {
    encode(0x81, 4, register).into_iter().chain(mask.to_le_bytes()).collect()
}

/// `cmp` of 32 bits.
pub fn compare(register: usize, number: u32) -> Bytes {
    encode(0x81, 7, register).into_iter().chain(number.to_le_bytes()).collect()
}

/// An instruction of 32 bits, with the two fields of a ModRM byte that names no memory.
fn encode(opcode: u8, reg: usize, rm: usize) -> Bytes {
    let (rex, mode) = ((reg / 8 * 4 + rm / 8) as u8, (0xc0 + reg % 8 * 8 + rm % 8) as u8);
    if rex == 0 { smallvec![opcode, mode] } else { smallvec![0x40 | rex, opcode, mode] }
}
