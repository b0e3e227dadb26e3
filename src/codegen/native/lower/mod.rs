//! One function of the IR as a Cranelift function.
//!
//! Cranelift's own optimiser is off, so the machine code follows what is made here closely. `forms` chooses how each
//! value is held, `placement` where it is computed, and `values` by which instructions. `effects` lowers loads, stores
//! and calls, and `ends` the terminators.

mod buffers;
mod division;
mod effects;
mod ends;
mod forms;
mod pixels;
mod placement;
mod swaps;
mod values;
mod vector_loop;

use super::callee::Callee;
use super::glue::{self, POINTER};
use crate::codegen::inline_devices::InlineDevice;
use crate::ir::{self, BlockId, End, LoopTree, Module, Scopes, Type};
use crate::support::cfg::{Cfg, Dominance};
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{self as clif, FuncRef, InstBuilder, Signature, SourceLoc, UserFuncName};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use forms::{Form, Forms};
use placement::{Copies, Placed, Preheader};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::OnceCell;
use target_lexicon::Architecture;

pub struct Lowered {
    pub function: clif::Function,
    pub weights: Weights,
}

/// How often a recorded run passed each block, where that is known. A cold block counts as one that never ran.
pub type Weights = SecondaryMap<clif::Block, Option<u64>>;

pub(super) fn signature(function: &ir::Function) -> Signature {
    if function.is_unit() {
        return glue::unit_signature();
    }
    let params: Vec<_> = function.param_types().map(clif_type).collect();
    let returns: Vec<_> = [Type::Status].iter().chain(&function.results).copied().map(clif_type).collect();
    glue::signature(CallConv::Tail, &params, &returns)
}

pub(super) fn lower(isa: &dyn TargetIsa, module: &Module, function: &ir::Function) -> Lowered {
    let name = UserFuncName::user(0, function.entry.into());
    let mut lowered = clif::Function::with_name_signature(name, signature(function));
    // Cranelift stores source locations relative to the first, and takes a difference of -1 to mean none. So without a
    // base of zero, the instruction just before the entry would lose its location.
    lowered.params.ensure_base_srcloc(SourceLoc::new(0));
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut lowered, &mut scratch);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let params = builder.block_params(entry).to_vec();

    let cfg = function.cfg();
    let dominance = cfg.dominance();
    let loops = LoopTree::new(&cfg, &dominance);
    let mut lowering = Lowering {
        host_convention: isa.default_call_conv(),
        is_x86: isa.triple().architecture == Architecture::X86_64,
        carried: OnceCell::new(),
        module,
        function,
        forms: Forms::new(function, &cfg),
        preheaders: placement::preheaders(function, &cfg, &loops),
        cfg,
        dominance: &dominance,
        scopes: Scopes::new(&dominance),
        loops,
        flags: glue::in_state(&mut builder),
        builder,
        state: None,
        block: BlockId::ENTRY,
        blocks: SecondaryMap::new(),
        ends: SecondaryMap::new(),
        known: SecondaryMap::new(),
        swapped_vectors: FxHashMap::default(),
        imports: FxHashMap::default(),
        exit_block: None,
        weights: Weights::new(),
    };
    lowering.blocks[BlockId::ENTRY] = Some(entry);
    lowering.weights[entry] = Some(function.blocks[BlockId::ENTRY].weight);
    for (&param, &value) in function.blocks[BlockId::ENTRY].params.iter().zip(&params) {
        lowering.bind(param, value);
    }
    lowering.lower_blocks();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(isa.frontend_config());
    let weights = lowering.weights;
    Lowered { function: lowered, weights }
}

struct Lowering<'a> {
    /// How the runtime's handlers are called.
    host_convention: CallConv,
    is_x86: bool,
    /// The values that a later iteration of a loop may have to wait for.
    carried: OnceCell<FxHashSet<ir::Value>>,
    module: &'a Module<'a>,
    function: &'a ir::Function,
    cfg: Cfg<BlockId>,
    dominance: &'a Dominance<BlockId>,
    scopes: Scopes<'a>,
    loops: LoopTree,
    forms: Forms,
    /// Each loop's preheader, by the loop's header.
    preheaders: SecondaryMap<BlockId, Option<Preheader>>,
    builder: FunctionBuilder<'a>,
    /// The copy of the state's address that may be used here.
    state: Option<clif::Value>,
    /// The flags of every load and store.
    flags: clif::MemFlagsData,
    /// The block of the IR that is being lowered.
    block: BlockId,
    /// The Cranelift block of each IR block that is branched to. Any other IR block is appended to its one predecessor.
    blocks: SecondaryMap<BlockId, Option<clif::Block>>,
    /// How each lowered block ends, unless its successor was appended to it.
    ends: SecondaryMap<BlockId, Option<BlockExit>>,
    known: SecondaryMap<ir::Value, Materialised>,
    /// For a vector of shorts, the same with the bytes of each swapped, if there is one.
    swapped_vectors: FxHashMap<clif::Value, clif::Value>,
    imports: FxHashMap<Callee, FuncRef>,
    /// The block that all side exits jump to, with their status.
    exit_block: Option<clif::Block>,
    weights: Weights,
}

#[derive(Clone, Copy)]
struct BlockExit {
    /// The last instruction.
    jump: clif::Inst,
    /// The copy of the state's address there.
    state: Option<clif::Value>,
}

/// The Cranelift values that stand for one IR value.
#[derive(Clone, Default)]
struct Materialised {
    /// The value in the form that [`Forms`] chose for it.
    computed: Copies,
    /// The value zero-extended, if that form is not clean.
    extended: Copies,
    /// A shift that was done without extending its operand.
    shifted_narrow: Copies,
    /// A short as it came from memory, before its bytes were swapped.
    unswapped: Option<Placed>,
    /// A short with its bytes swapped before a loop.
    hoisted_swap: Copies,
    /// What a division by this value multiplies by.
    reciprocal: Copies,
}

impl Lowering<'_> {
    fn lower_blocks(&mut self) {
        for id in self.cfg.order.clone() {
            let Some(block) = self.blocks[id] else { continue };
            if id != BlockId::ENTRY {
                self.builder.switch_to_block(block);
            }
            (self.block, self.state) = (id, self.inherited_state(id));
            loop {
                let block = &self.function.blocks[self.block];
                for (index, inst) in block.insts.iter().enumerate() {
                    self.builder.set_srcloc(SourceLoc::new(inst.pc.into()));
                    match InlineDevice::at(self.function, block, index) {
                        Some(device) => self.inline_device(device, index),
                        None => self.effect(&inst.effect),
                    }
                }
                self.builder.set_srcloc(SourceLoc::new(block.end_pc.into()));
                match block.end {
                    End::Jump(next, _) if self.can_be_appended(next) => self.block = next,
                    ref end => break self.end(end),
                }
            }
            self.ends[self.block] = self.last_inst().map(|jump| BlockExit { jump, state: self.state });
        }
        self.finish_side_exits();
    }

    /// Whether a block can be appended to the one that jumps to it.
    fn can_be_appended(&self, id: BlockId) -> bool {
        self.cfg.predecessors[id].len() == 1 && self.function.blocks[id].params.is_empty()
    }

    fn clif_block(&mut self, id: BlockId) -> clif::Block {
        if let Some(block) = self.blocks[id] {
            return block;
        }
        let block = self.builder.create_block();
        self.weights[block] = Some(self.function.blocks[id].weight);
        if self.function.blocks[id].is_cold {
            self.make_cold(block);
        }
        for &param in &self.function.blocks[id].params {
            let is_narrow = self.forms.of(param) == Form::Narrow;
            let ty = if is_narrow { clif_type(self.function.values.ty(param)) } else { I64 };
            let value = self.builder.append_block_param(block, ty);
            self.bind_in(id, param, value);
        }
        *self.blocks[id].insert(block)
    }

    /// Gives an effect its result, which must be in that value's form.
    fn bind(&mut self, value: ir::Value, lowered: clif::Value) {
        self.bind_in(self.block, value, lowered);
    }

    fn bind_in(&mut self, block: BlockId, value: ir::Value, lowered: clif::Value) {
        self.known[value].computed.add(Placed { value: lowered, block });
        self.scopes.define(block, &[value]);
    }

    fn import(&mut self, callee: Callee, signature: impl FnOnce() -> Signature) -> FuncRef {
        *self
            .imports
            .entry(callee)
            .or_insert_with(|| glue::import(&mut self.builder, callee.external_name(), signature()))
    }

    /// A block for control flow inside the current IR block.
    fn new_block(&mut self, is_rare: bool) -> clif::Block {
        let block = self.builder.create_block();
        if is_rare || self.function.blocks[self.block].is_cold {
            self.make_cold(block);
        }
        block
    }

    fn make_cold(&mut self, block: clif::Block) {
        self.builder.set_cold_block(block);
        self.weights[block] = Some(0);
    }

    /// Gives `usual` if the condition is zero, and otherwise what `rare` computes in a cold block. `rare` must not ask
    /// for IR values, since they would be recorded as available after it.
    fn unless(
        &mut self,
        condition: clif::Value,
        usual: clif::Value,
        rare: impl FnOnce(&mut Self) -> clif::Value,
    ) -> clif::Value {
        let (rare_block, done) = (self.new_block(true), self.new_block(false));
        let result = self.builder.append_block_param(done, self.builder.func.dfg.value_type(usual));
        self.builder.ins().brif(condition, rare_block, &[], done, &[usual.into()]);
        self.builder.switch_to_block(rare_block);
        let value = rare(self);
        self.builder.ins().jump(done, &[value.into()]);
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
