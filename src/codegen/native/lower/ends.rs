//! Branches, returns and exits.

use super::{Lowering, clif_type};
use crate::ir::{self, BlockId, End};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, JumpTableData, TrapCode, Value};
use cranelift_frontend::Switch;
use uxnc_runtime::abi::offset;

/// Up to this many cases are compared one by one, which is faster than a table.
const MOST_COMPARISONS: usize = 4;
/// A table may have this many entries for each case.
const TABLE_SPARSENESS: usize = 64;

impl Lowering<'_> {
    pub(super) fn end(&mut self, end: &End) {
        match end {
            End::Unreachable => drop(self.builder.ins().trap(TrapCode::unwrap_user(1))),
            End::Jump(target, args) => {
                let (target, args) = (self.clif_block(*target), self.arguments(args));
                self.builder.ins().jump(target, &args);
            }
            End::Branch { condition, yes, no } => {
                let condition = self.value(*condition);
                let (yes, no) = (self.clif_block(*yes), self.clif_block(*no));
                self.builder.ins().brif(condition, yes, &[], no, &[]);
            }
            End::Switch { value, cases, default } => self.switch(*value, cases, *default),
            End::Guard { address, width, hit, clear } => {
                let (base, displacement) = self.indexed(offset::GUARDS, *address);
                let guards = self.builder.ins().load(clif_type((*width).into()), self.flags, base, displacement);
                let (hit, clear) = (self.clif_block(*hit), self.clif_block(*clear));
                self.builder.ins().brif(guards, hit, &[], clear, &[]);
            }
            End::Return(values) => {
                let values: Vec<Value> = values.iter().map(|&value| self.value(value)).collect();
                self.return_(&values);
            }
            End::Transfer(target) => {
                let (signature, unit, args) = self.unit_call(*target);
                self.builder.ins().return_call_indirect(signature, unit, &args);
            }
            End::Leave(status) => self.leave(*status),
        }
    }

    fn arguments(&mut self, args: &[ir::Value]) -> Vec<BlockArg> {
        args.iter().map(|&arg| self.value(arg).into()).collect()
    }

    /// Results that are not given are zero: nothing reads them after a status with a reason.
    fn return_(&mut self, given: &[Value]) {
        let missing: Vec<_> =
            self.builder.func.signature.returns[given.len()..].iter().map(|abi| abi.value_type).collect();
        let zeros: Vec<Value> = missing.into_iter().map(|ty| self.builder.ins().iconst(ty, 0)).collect();
        self.builder.ins().return_(&[given, &zeros].concat());
    }

    /// Compares with the likeliest cases one by one, and looks the rest up.
    fn switch(&mut self, value: ir::Value, cases: &[(u16, BlockId)], default: BlockId) {
        let weight = |&(_, block): &(u16, BlockId)| self.function.blocks[block].weight;
        // A case is worth its own comparison if it takes most of what is left.
        let dominates = |index: &usize| weight(&cases[*index]) > cases[index + 1..].iter().map(weight).sum();
        let compared = if cases.len() <= MOST_COMPARISONS {
            cases.len()
        } else {
            (0..MOST_COMPARISONS).take_while(dominates).count()
        };

        let cases: Vec<(u16, Block)> = cases.iter().map(|&(case, block)| (case, self.clif_block(block))).collect();
        let (value, default) = (self.extended(value, I32), self.clif_block(default));
        for (index, &(case, block)) in cases[..compared].iter().enumerate() {
            let is_case = self.builder.ins().icmp_imm_u(IntCC::Equal, value, i64::from(case));
            let rest = if index + 1 == cases.len() { default } else { self.builder.create_block() };
            self.builder.ins().brif(is_case, block, &[], rest, &[]);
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
        let index = self.builder.ins().iadd_imm_s(value, -i64::from(first));
        self.builder.ins().br_table(index, table);
    }

    /// Every exit jumps to one return, which saves each of them an epilogue.
    fn leave(&mut self, status: ir::Value) {
        let status = self.value(status);
        let leaving = *self.leaving.get_or_insert_with(|| self.builder.create_block());
        self.builder.ins().jump(leaving, &[status.into()]);
    }

    pub(super) fn finish_leaving(&mut self) {
        let Some(block) = self.leaving else { return };
        let status = self.builder.append_block_param(block, I32);
        self.builder.set_cold_block(block);
        self.builder.switch_to_block(block);
        self.return_(&[status]);
    }
}
