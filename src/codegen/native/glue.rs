//! The few functions that every program has, and the ways in which generated code reaches units and the runtime.

use super::callee::Callee;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    AbiParam, AliasRegionData, ExtFuncData, ExternalName, FuncRef, Function, InstBuilder, MemFlagsData, Signature,
    Type, UserExternalName, UserFuncName, Value,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use uxnc_runtime::abi::{Handler, Reason, offset};

/// Every supported target has 64-bit pointers.
pub const POINTER: Type = I64;

/// The flags of every load and store. All of them lie within the state, so none can trap.
///
/// They all name one alias region. Cranelift 0.135 always looks for dead stores, and where accesses have no region it
/// ignores a call or another store between a store and the one that overwrites it. A region for each part of the state
/// would be unsafe too: a short overlaps two bytes, and a pointer may reach any variable.
pub fn in_state(builder: &mut FunctionBuilder) -> MemFlagsData {
    let region = builder.func.dfg.alias_regions.insert(AliasRegionData { user_id: 0, description: "state".into() });
    MemFlagsData::new().with_notrap().with_alias_region(Some(region))
}

pub fn signature(convention: CallConv, params: &[Type], returns: &[Type]) -> Signature {
    let abi = |types: &[Type]| types.iter().map(|&ty| AbiParam::new(ty)).collect();
    Signature { params: abi(params), returns: abi(returns), call_conv: convention }
}

/// `(pc) -> status`. The address of the state is in the pinned register.
pub fn unit_signature() -> Signature {
    signature(CallConv::Tail, &[I32], &[I32])
}

/// `(state, number) -> number`: the signature of the runtime's handlers, and of [`Callee::Enter`].
pub fn host_signature(convention: CallConv) -> Signature {
    signature(convention, &[POINTER, I32], &[I32])
}

/// `(handler, argument)`
pub fn preserve_signature() -> Signature {
    signature(CallConv::PreserveAll, &[POINTER, I32], &[])
}

/// Makes another function callable.
pub fn import(builder: &mut FunctionBuilder, name: UserExternalName, signature: Signature) -> FuncRef {
    let name = builder.func.declare_imported_user_function(name);
    let signature = builder.import_signature(signature);
    builder.import_function(ExtFuncData {
        name: ExternalName::user(name),
        signature,
        colocated: true,
        patchable: false,
    })
}

pub fn call_handler(
    builder: &mut FunctionBuilder,
    convention: CallConv,
    state: Value,
    handler: Handler,
    argument: Value,
) -> Value {
    let signature = builder.import_signature(host_signature(convention));
    let flags = in_state(builder);
    let address = builder.ins().load(POINTER, flags, state, offset::handler(handler));
    let call = builder.ins().call_indirect(signature, address, &[state, argument]);
    builder.inst_results(call)[0]
}

/// Returns `state + 4 * pc`, where `pc` is an `i64`. [`unit_address`] adds the offset of the entry table to it.
pub fn entry_slot(builder: &mut FunctionBuilder, state: Value, pc: Value) -> Value {
    let scaled = builder.ins().ishl_imm_u(pc, 2);
    builder.ins().iadd(state, scaled)
}

/// The address of the unit whose [entry](entry_slot) is at `slot` plus `displacement`, or of the miss function.
pub fn unit_address(builder: &mut FunctionBuilder, miss: FuncRef, slot: Value, displacement: i32) -> Value {
    let flags = in_state(builder);
    let distance = builder.ins().sload32(flags, slot, offset::ENTRIES + displacement);
    let base = builder.ins().func_addr(POINTER, miss);
    builder.ins().iadd(base, distance)
}

/// The body of [`Callee::Miss`].
pub fn miss(isa: &dyn TargetIsa) -> Function {
    build(isa, unit_signature(), |builder, params| {
        let status = builder.ins().bor_imm_u(params[0], i64::from(Reason::Resume.bits()));
        builder.ins().return_(&[status]);
    })
}

/// The body of [`Callee::Preserve`].
pub fn preserve(isa: &dyn TargetIsa) -> Function {
    build(isa, preserve_signature(), |builder, params| {
        let signature = builder.import_signature(host_signature(isa.default_call_conv()));
        let state = builder.ins().get_pinned_reg(POINTER);
        builder.ins().call_indirect(signature, params[0], &[state, params[1]]);
        builder.ins().return_(&[]);
    })
}

/// The body of [`Callee::Enter`].
pub fn enter(isa: &dyn TargetIsa) -> Function {
    build(isa, host_signature(isa.default_call_conv()), |builder, params| {
        let (again, done) = (builder.create_block(), builder.create_block());
        let pc = builder.append_block_param(again, I32);
        // The caller expects the pinned register to be preserved, and Cranelift leaves that to us.
        let callers = builder.ins().get_pinned_reg(POINTER);
        builder.ins().set_pinned_reg(params[0]);
        builder.ins().jump(again, &[params[1].into()]);
        builder.switch_to_block(again);
        let miss = import(builder, Callee::Miss.external_name(), unit_signature());
        let index = builder.ins().uextend(POINTER, pc);
        let slot = entry_slot(builder, params[0], index);
        let unit = unit_address(builder, miss, slot, 0);
        let signature = builder.import_signature(unit_signature());
        let call = builder.ins().call_indirect(signature, unit, &[pc]);
        let status = builder.inst_results(call)[0];
        let is_jump = builder.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, status, i64::from(u16::MAX));
        builder.ins().brif(is_jump, again, &[status.into()], done, &[]);
        builder.switch_to_block(done);
        builder.ins().set_pinned_reg(callers);
        builder.ins().return_(&[status]);
    })
}

/// Builds a function. `body` starts in the entry block, and is given the parameters.
pub fn build(isa: &dyn TargetIsa, signature: Signature, body: impl FnOnce(&mut FunctionBuilder, &[Value])) -> Function {
    let mut function = Function::with_name_signature(UserFuncName::default(), signature);
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut scratch);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let params = builder.block_params(entry).to_vec();
    body(&mut builder, &params);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}
