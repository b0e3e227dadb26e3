//! Branches, returns and exits.

use super::{Lowering, clif_type};
use crate::ir::{self, BlockId, End};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, JumpTableData, TrapCode, Value};
use cranelift_frontend::Switch;
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::Width;

/// Up to this many cases are compared one by one, which is faster than a table.
const MOST_COMPARISONS: usize = 4;
/// A table may have this many entries for each case.
const TABLE_SPARSENESS: usize = 64;

impl Lowering<'_> {
    pub(super) fn end(&mut self, end: &End) {
        match end {
            End::Unreachable => drop(self.builder.ins().trap(TrapCode::unwrap_user(1))),
            End::Jump(target, args) => {
                self.prepare_to_jump(*target);
                let (target, args) = (self.clif_block(*target), self.arguments(*target, args));
                self.builder.ins().jump(target, &args);
            }
            End::Branch { condition, yes, no } => {
                // Cranelift lays the second target out straight after the branch.
                let is_negated = self.fall_through_rank(*yes) > self.fall_through_rank(*no);
                let (far, near) = if is_negated { (*no, *yes) } else { (*yes, *no) };
                let condition = self.condition(*condition, is_negated);
                self.step_counters_early(near);
                let (far, near) = (self.clif_block(far), self.clif_block(near));
                self.builder.ins().brif(condition, far, &[], near, &[]);
            }
            End::Switch { value, cases, default } => self.switch(*value, cases, *default),
            &End::Guard { address, width, byte, hit, clear } => self.guard(address, width, byte, [hit, clear]),
            End::Return(values) => {
                let values: Vec<Value> = values.iter().map(|&value| self.narrow(value)).collect();
                self.return_(&values);
            }
            End::Transfer(target) => {
                let (signature, unit, pc) = self.unit_call(*target);
                self.builder.ins().return_call_indirect(signature, unit, &[pc]);
            }
            End::SideExit(status) => self.side_exit(*status),
        }
    }

    /// If the path from a branch back to the loop's header only steps some counters, this steps them before the branch.
    /// The path is then empty, and the branch can go straight to the header.
    fn step_counters_early(&mut self, mut way: BlockId) {
        let (blocks, values) = (&self.function.blocks, &self.function.values);
        while self.can_be_appended(way) && blocks[way].insts.is_empty() {
            let End::Jump(next, ref args) = blocks[way].end else { return };
            if self.cfg.is_back_edge(way, next) {
                for (&param, &arg) in blocks[next].params.iter().zip(args) {
                    if arg != param && values.base_and_offset(arg).0 == Some(param) {
                        self.in_form(arg, self.forms.of(param));
                    }
                }
                return;
            }
            way = next;
        }
    }

    fn guard(&mut self, address: ir::Value, width: Width, byte: Option<ir::Value>, ways: [BlockId; 2]) {
        let [hit, clear] = ways.map(|way| self.clif_block(way));
        let byte = byte.map(|byte| self.narrow(byte));
        let (base, displacement) = self.indexed(offset::GUARDS, address);
        let guards = self.builder.ins().load(clif_type(width.into()), self.flags, base, displacement);
        let compare_byte = if byte.is_some() { self.new_block(true) } else { hit };
        self.builder.ins().brif(guards, compare_byte, &[], clear, &[]);
        if let Some(byte) = byte {
            self.builder.switch_to_block(compare_byte);
            // The address is made again, or the hot path would have to keep it in a register.
            let (base, displacement) = self.indexed(offset::MEMORY, address);
            let held = self.builder.ins().load(I8, self.flags, base, displacement);
            let is_same = self.builder.ins().icmp(IntCC::Equal, byte, held);
            self.builder.ins().brif(is_same, clear, &[], hit, &[]);
        }
    }

    /// Ranks the targets of a branch: the one with the greater rank is fallen through to. Staying in the loop counts
    /// most, because the register allocator tells loops by their being contiguous.
    fn fall_through_rank(&self, id: BlockId) -> impl Ord + use<> {
        let header = self.loops.around(self.block).map(|each| each.header);
        let stays_in_loop = self.loops.headers_around(id).any(|each| Some(each) == header);
        let block = &self.function.blocks[id];
        (stays_in_loop, !block.is_cold, block.weight)
    }

    fn arguments(&mut self, target: BlockId, args: &[ir::Value]) -> Vec<BlockArg> {
        let params = &self.function.blocks[target].params;
        params.iter().zip(args).map(|(&param, &arg)| self.in_form(arg, self.forms.of(param)).into()).collect()
    }

    /// Pads the results with zeros. A side exit gives only a status, and its caller reads nothing else.
    fn return_(&mut self, given: &[Value]) {
        let missing: Vec<_> =
            self.builder.func.signature.returns[given.len()..].iter().map(|abi| abi.value_type).collect();
        let zeros: Vec<Value> = missing.into_iter().map(|ty| self.builder.ins().iconst(ty, 0)).collect();
        self.builder.ins().return_(&[given, &zeros].concat());
    }

    /// Compares with the likeliest cases one by one, and looks the rest up.
    fn switch(&mut self, value: ir::Value, cases: &[(u16, BlockId)], default: BlockId) {
        let weight = |&(_, block): &(u16, BlockId)| self.function.blocks[block].weight;
        // A case is worth its own comparison if it runs more often than all later cases together.
        let dominates = |index: &usize| weight(&cases[*index]) > cases[index + 1..].iter().map(weight).sum();
        let compared = if cases.len() <= MOST_COMPARISONS {
            cases.len()
        } else {
            (0..MOST_COMPARISONS).take_while(dominates).count()
        };

        let cases: Vec<(u16, Block)> = cases.iter().map(|&(case, block)| (case, self.clif_block(block))).collect();
        let is_status = self.function.values.ty(value) == ir::Type::Status;
        let value = if is_status { self.narrow(value) } else { self.wide_32(value) };
        let default = self.clif_block(default);
        for (index, &(case, block)) in cases[..compared].iter().enumerate() {
            let is_other = self.builder.ins().icmp_imm_u(IntCC::NotEqual, value, i64::from(case));
            let rest = if index + 1 == cases.len() { default } else { self.new_block(false) };
            self.builder.ins().brif(is_other, rest, &[], block, &[]);
            if rest == default {
                return;
            }
            self.builder.switch_to_block(rest);
        }
        self.table(value, &cases[compared..], default);
    }

    fn table(&mut self, value: Value, cases: &[(u16, Block)], default: Block) {
        let first = cases.iter().map(|&(case, _)| case).min().unwrap_or(0);
        let length = cases.iter().map(|&(case, _)| usize::from(case - first) + 1).max().unwrap_or(0);
        if length > cases.len() * TABLE_SPARSENESS {
            let mut search = Switch::new();
            for &(case, block) in cases {
                search.set_entry(case.into(), block);
            }
            return search.emit(&mut self.builder, value, default);
        }
        let mut blocks = vec![default; length];
        for &(case, block) in cases {
            blocks[usize::from(case - first)] = block;
        }
        let calls: Vec<_> = blocks.into_iter().map(|block| self.builder.func.dfg.block_call(block, &[])).collect();
        let default = self.builder.func.dfg.block_call(default, &[]);
        let table = self.builder.create_jump_table(JumpTableData::new(default, &calls));
        let index = if first == 0 { value } else { self.builder.ins().iadd_imm_s(value, -i64::from(first)) };
        self.builder.ins().br_table(index, table);
    }

    /// All side exits jump to one return, so that they share an epilogue.
    fn side_exit(&mut self, status: ir::Value) {
        let status = self.narrow(status);
        let exit_block = *self.exit_block.get_or_insert_with(|| self.builder.create_block());
        self.builder.ins().jump(exit_block, &[status.into()]);
    }

    pub(super) fn finish_side_exits(&mut self) {
        let Some(block) = self.exit_block else { return };
        let status = self.builder.append_block_param(block, I32);
        self.make_cold(block);
        self.builder.switch_to_block(block);
        self.return_(&[status]);
    }
}
