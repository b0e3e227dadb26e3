//! The bytes of the module.

use super::indices::{self, ENTER, HANDLER_TYPE, MISS, UNIT_TABLE, UNIT_TYPE};
use super::{LoweredModule, glue};
use crate::ir::{Function, Module};
use uxnc_runtime::abi::web;
use wasm_encoder::{
    BranchHints, CodeSection, ConstExpr, ElementSection, Elements, ExportKind, ExportSection, FunctionSection,
    GlobalSection, GlobalType, ImportSection, MemoryType, NameMap, NameSection, RefType, TableSection, TableType,
    TypeSection, ValType,
};

/// How many parameters and results a function has. Each is an `i32`.
type Arity = (usize, usize);

pub fn assemble(module: &Module, lowered: &LoweredModule) -> Vec<u8> {
    let (types, functions) = declarations(module);
    let units: Vec<u32> = [MISS].into_iter().chain(module.units().map(indices::function)).collect();
    let (hints, code) = code(lowered);

    let mut bytes = wasm_encoder::Module::new();
    bytes.section(&types).section(&imports()).section(&functions);
    bytes.section(TableSection::new().table(table(units.len() as u64, Some(units.len() as u64))));
    bytes.section(&globals(lowered.global_count));
    bytes.section(ExportSection::new().export(web::ENTER, ExportKind::Func, ENTER));
    let units = Elements::Functions(units.into());
    bytes.section(ElementSection::new().active(Some(UNIT_TABLE), &ConstExpr::i32_const(0), units));
    if !hints.is_empty() {
        bytes.section(&hints);
    }
    bytes.section(&code);
    if module.source.is_some() {
        bytes.section(&names(module));
    }
    bytes.finish()
}

fn declarations(module: &Module) -> (TypeSection, FunctionSection) {
    let mut arities: Vec<Arity> = vec![(0, 0); 2];
    arities[UNIT_TYPE as usize] = (1, 1);
    arities[HANDLER_TYPE as usize] = (2, 1);
    let mut functions = FunctionSection::new();
    functions.function(UNIT_TYPE).function(HANDLER_TYPE);
    for function in module.functions.values() {
        let arity = (param_count(function), 1 + function.results.len());
        let index = arities.iter().position(|&known| known == arity).unwrap_or_else(|| {
            arities.push(arity);
            arities.len() - 1
        });
        functions.function(index as u32);
    }
    let mut types = TypeSection::new();
    for (params, results) in arities {
        types.ty().function(vec![ValType::I32; params], vec![ValType::I32; results]);
    }
    (types, functions)
}

/// A unit is passed its own address, because the miss function may be called in its place and needs that.
pub fn param_count(function: &Function) -> usize {
    if function.is_unit() { 1 } else { function.param_types().count() }
}

fn imports() -> ImportSection {
    let memory = MemoryType {
        minimum: web::PLAYER_DATA.div_ceil(0x10000).into(),
        maximum: None,
        memory64: false,
        shared: false,
        page_size_log2: None,
    };
    let mut imports = ImportSection::new();
    imports.import(web::PLAYER, web::MEMORY, memory).import(web::PLAYER, web::TABLE, table(0, None));
    imports
}

fn table(minimum: u64, maximum: Option<u64>) -> TableType {
    TableType { element_type: RefType::FUNCREF, minimum, maximum, table64: false, shared: false }
}

fn globals(count: u32) -> GlobalSection {
    let mut globals = GlobalSection::new();
    for _ in 0..count {
        globals.global(GlobalType { val_type: ValType::I32, mutable: true, shared: false }, &ConstExpr::i32_const(0));
    }
    globals
}

fn code(lowered: &LoweredModule) -> (BranchHints, CodeSection) {
    let (mut all_hints, mut code) = (BranchHints::new(), CodeSection::new());
    for body in [glue::miss(), glue::enter()].iter().chain(&lowered.bodies) {
        let (function, hints) = body.encode();
        if !hints.is_empty() {
            all_hints.function_hints(code.len(), hints);
        }
        code.function(&function);
    }
    (all_hints, code)
}

fn names(module: &Module) -> NameSection {
    let mut functions = NameMap::new();
    functions.append(MISS, "uxnc_miss");
    functions.append(ENTER, "uxnc_enter");
    for (id, function) in module.functions.iter() {
        functions.append(indices::function(id), &function.name);
    }
    let mut names = NameSection::new();
    names.functions(&functions);
    names
}
