//! The stacks, memory, ports and labels, as global variables.
//!
//! All lie in the state, which is on the heap. So each location starts by loading the state's address from the
//! runtime's locator.

use crate::ir::Variable;
use gimli::constants::*;
use gimli::write::{Address, AttributeValue, Expression, Unit, UnitEntryId};
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::{Dialect, Side};
use uxnc_runtime::machine::BANK_SIZE;
use uxnc_runtime::ports::{self, Read};

const RING_SIZE: u64 = 256;

struct Describer<'a> {
    unit: &'a mut Unit,
    state_pointer: Address,
    byte: UnitEntryId,
    /// A big-endian short, as in Uxn's memory.
    short: UnitEntryId,
    /// A little-endian short, as on the stacks and in the Screen's registers.
    host_short: UnitEntryId,
}

pub(super) fn describe(unit: &mut Unit, state_pointer: Address, dialect: Dialect, variables: &[Variable]) {
    let byte = add_integer(unit, "byte", 1, DW_END_default);
    let short = add_integer(unit, "word", 2, DW_END_big);
    let host_short = add_integer(unit, "host_word", 2, DW_END_default);
    let mut describer = Describer { unit, state_pointer, byte, short, host_short };
    describer.stack("wst", Side::Work);
    describer.stack("rst", Side::Return);
    describer.bytes("memory", offset::MEMORY, BANK_SIZE);
    describer.bytes("ports", offset::PORTS, 256);
    for variable in variables {
        describer.label(variable, dialect);
    }
}

impl Describer<'_> {
    /// A ring grows downward, and so an array of it starts with the top.
    fn stack(&mut self, name: &str, side: Side) {
        let mut top = self.in_state(offset::ring(side));
        self.push_byte_at(&mut top, offset::top(side));
        top.op(DW_OP_plus);

        // The array's length is the stack's depth, or the distance to the end of the ring if that is less.
        let mut count = Expression::new();
        self.push_byte_at(&mut count, offset::origin(side));
        self.push_byte_at(&mut count, offset::top(side));
        count.op(DW_OP_minus);
        count.op_constu(RING_SIZE - 1);
        count.op(DW_OP_and);
        count.op_constu(RING_SIZE);
        self.push_byte_at(&mut count, offset::top(side));
        for op in [DW_OP_minus, DW_OP_over, DW_OP_over, DW_OP_lt] {
            count.op(op);
        }
        let if_depth_is_less = count.op_bra();
        count.op(DW_OP_swap);
        count.set_target(if_depth_is_less, count.next_index());
        count.op(DW_OP_drop);

        let array = self.add_array(AttributeValue::Exprloc(count));
        self.add_variable(name, array, top.clone());
        self.add_variable(&format!("{name}2"), self.host_short, top);
    }

    fn label(&mut self, Variable { name, start, size, is_port, .. }: &Variable, dialect: Dialect) {
        let page = if *is_port { offset::PORTS } else { offset::MEMORY };
        let stored = page + i32::from(*start);
        let (ty, offset) = match (ports::read(dialect, *start as u8), size) {
            (Read::Register(register), 2) if *is_port && start % 2 == 0 => {
                (self.host_short, offset::register(register))
            }
            // What such a port gives is not stored anywhere.
            (Read::Pointer(_) | Read::Action | Read::Register(_), 1 | 2) if *is_port => return,
            (_, 1) => (self.byte, stored),
            (_, 2) => (self.short, stored),
            _ => return self.bytes(name, stored, *size),
        };
        self.add_variable(name, ty, self.in_state(offset));
    }

    fn bytes(&mut self, name: &str, offset: i32, count: usize) {
        let array = self.add_array(AttributeValue::Udata(count as u64));
        self.add_variable(name, array, self.in_state(offset));
    }

    fn add_array(&mut self, count: AttributeValue) -> UnitEntryId {
        let array = self.unit.add(self.unit.root(), DW_TAG_array_type);
        self.unit.get_mut(array).set(DW_AT_type, AttributeValue::UnitRef(self.byte));
        let range = self.unit.add(array, DW_TAG_subrange_type);
        self.unit.get_mut(range).set(DW_AT_count, count);
        array
    }

    fn add_variable(&mut self, name: &str, ty: UnitEntryId, location: Expression) {
        let id = self.unit.add(self.unit.root(), DW_TAG_variable);
        let variable = self.unit.get_mut(id);
        variable.set(DW_AT_name, AttributeValue::String(name.replace('\0', "").into()));
        variable.set(DW_AT_type, AttributeValue::UnitRef(ty));
        variable.set(DW_AT_location, AttributeValue::Exprloc(location));
    }

    fn in_state(&self, offset: i32) -> Expression {
        let mut address = Expression::new();
        self.push_address(&mut address, offset);
        address
    }

    fn push_address(&self, expression: &mut Expression, offset: i32) {
        expression.op_addr(self.state_pointer);
        expression.op_deref();
        expression.op_plus_uconst(offset as u64);
    }

    fn push_byte_at(&self, expression: &mut Expression, offset: i32) {
        self.push_address(expression, offset);
        expression.op_deref_size(1);
    }
}

fn add_integer(unit: &mut Unit, name: &str, size: u8, order: DwEnd) -> UnitEntryId {
    let id = unit.add(unit.root(), DW_TAG_base_type);
    let integer = unit.get_mut(id);
    integer.set(DW_AT_name, AttributeValue::String(name.into()));
    integer.set(DW_AT_encoding, AttributeValue::Encoding(DW_ATE_unsigned));
    integer.set(DW_AT_byte_size, AttributeValue::Data1(size));
    if order != DW_END_default {
        integer.set(DW_AT_endianity, AttributeValue::Endianity(order));
    }
    id
}
