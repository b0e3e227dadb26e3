//! One function of the IR as a Cranelift function.

mod effects;
mod ends;
mod values;

use super::callee::Callee;
use super::glue::{self, POINTER};
use crate::cfg::{Cfg, Dominance};
use crate::ir::{self, BlockId, End, Module, Type};
use cranelift_codegen::ir::types::{I8, I16, I32};
use cranelift_codegen::ir::{self as clif, FuncRef, InstBuilder, Signature, SourceLoc, UserFuncName};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;

/// A source location is an instruction's address, with this bit set on the code of an [`ir::Effect::Stop`].
pub const STOP: u32 = 1 << 16;

/// A routine takes the state before its own parameters.
pub(super) fn signature(function: &ir::Function) -> Signature {
    if function.is_unit() {
        return glue::unit_signature(CallConv::Tail);
    }
    let params: Vec<_> = [POINTER].into_iter().chain(function.param_types().map(clif_type)).collect();
    let returns: Vec<_> = [Type::Status].iter().chain(&function.results).copied().map(clif_type).collect();
    glue::signature(CallConv::Tail, &params, &returns)
}

pub(super) fn lower(isa: &dyn TargetIsa, module: &Module, function: &ir::Function) -> clif::Function {
    let name = UserFuncName::user(0, function.entry.into());
    let mut lowered = clif::Function::with_name_signature(name, signature(function));
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut lowered, &mut scratch);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let params = builder.block_params(entry).to_vec();

    let cfg = function.cfg();
    let mut lowering = Lowering {
        host_convention: isa.default_call_conv(),
        module,
        function,
        dominance: cfg.dominance(),
        cfg,
        flags: glue::in_state(&mut builder),
        builder,
        state: params[0],
        block: 0,
        blocks: vec![None; function.blocks.len()],
        values: vec![None; function.values.count()],
        imports: FxHashMap::default(),
        leaving: None,
    };
    lowering.blocks[0] = Some(entry);
    for (&param, &value) in function.blocks[0].params.iter().zip(&params[1..]) {
        lowering.bind(param, value);
    }
    lowering.lower_blocks();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(isa.frontend_config());
    lowered
}

struct Lowering<'a> {
    /// How the runtime's handlers are called.
    host_convention: CallConv,
    module: &'a Module<'a>,
    function: &'a ir::Function,
    cfg: Cfg,
    dominance: Dominance,
    builder: FunctionBuilder<'a>,
    state: clif::Value,
    /// Those of every load and store.
    flags: clif::MemFlagsData,
    /// The block of the IR that is being lowered.
    block: BlockId,
    /// The blocks that something branches to. The others go on where their one predecessor ends.
    blocks: Vec<Option<clif::Block>>,
    /// Each value as it was last computed, and where.
    values: Vec<Option<(clif::Value, BlockId)>>,
    imports: FxHashMap<Callee, FuncRef>,
    /// The shared end of every exit, which takes the status.
    leaving: Option<clif::Block>,
}

impl Lowering<'_> {
    fn lower_blocks(&mut self) {
        for id in self.cfg.order.clone() {
            let Some(block) = self.blocks[id] else { continue };
            if id != 0 {
                self.builder.switch_to_block(block);
            }
            self.block = id;
            loop {
                let block = &self.function.blocks[self.block];
                for inst in &block.insts {
                    self.builder.set_srcloc(SourceLoc::new(inst.pc.into()));
                    self.effect(&inst.effect);
                }
                self.builder.set_srcloc(SourceLoc::new(block.end_pc.into()));
                match block.end {
                    End::Jump(next, _) if self.is_sole_way(next) => self.block = next,
                    ref end => break self.end(end),
                }
            }
        }
        self.finish_leaving();
    }

    /// Whether a block that is jumped to can simply go on where that jump stands.
    fn is_sole_way(&self, id: BlockId) -> bool {
        self.cfg.predecessors[id].len() == 1 && self.function.blocks[id].params.is_empty()
    }

    fn clif_block(&mut self, id: BlockId) -> clif::Block {
        if let Some(block) = self.blocks[id] {
            return block;
        }
        let block = self.builder.create_block();
        if self.function.blocks[id].is_cold {
            self.builder.set_cold_block(block);
        }
        for &param in &self.function.blocks[id].params {
            let value = self.builder.append_block_param(block, clif_type(self.function.values.ty(param)));
            self.values[param.index()] = Some((value, id));
        }
        *self.blocks[id].insert(block)
    }

    fn bind(&mut self, value: ir::Value, lowered: clif::Value) {
        self.values[value.index()] = Some((lowered, self.block));
    }

    fn import(&mut self, callee: Callee, signature: impl FnOnce() -> Signature) -> FuncRef {
        *self.imports.entry(callee).or_insert_with(|| glue::import(&mut self.builder, callee, signature()))
    }

    /// Computes a value with `usual`, or with `rare` unless the condition is zero.
    fn unless(
        &mut self,
        condition: clif::Value,
        usual: impl FnOnce(&mut Self) -> clif::Value,
        rare: impl FnOnce(&mut Self) -> clif::Value,
    ) -> clif::Value {
        let [usual_block, rare_block, done] = [(); 3].map(|()| self.builder.create_block());
        self.builder.set_cold_block(rare_block);
        if self.function.blocks[self.block].is_cold {
            self.builder.set_cold_block(usual_block);
            self.builder.set_cold_block(done);
        }
        self.builder.ins().brif(condition, rare_block, &[], usual_block, &[]);
        self.builder.switch_to_block(usual_block);
        let value = usual(self);
        self.builder.ins().jump(done, &[value.into()]);
        self.builder.switch_to_block(rare_block);
        let value = rare(self);
        self.builder.ins().jump(done, &[value.into()]);
        let result = self.builder.append_block_param(done, self.builder.func.dfg.value_type(value));
        self.builder.switch_to_block(done);
        result
    }
}

fn clif_type(ty: Type) -> clif::Type {
    match ty {
        Type::Byte => I8,
        Type::Short => I16,
        Type::Status => I32,
        Type::Top => POINTER,
    }
}
