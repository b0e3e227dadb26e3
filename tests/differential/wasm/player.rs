//! The least that a program's module can be joined to: a memory, and a table of handlers that are all imported.

use uxnc_runtime::abi::{HANDLER_COUNT, web};
use wasm_encoder::{
    ConstExpr, ElementSection, Elements, EntityType, ExportKind, ExportSection, ImportSection, MemorySection,
    MemoryType, Module, RefType, TableSection, TableType, TypeSection, ValType,
};

/// It imports each handler from `handlers`, by its number.
pub fn module() -> Vec<u8> {
    let mut types = TypeSection::new();
    types.ty().function([ValType::I32; 2], [ValType::I32]);
    let handlers = Vec::from_iter(0..HANDLER_COUNT as u32);
    let mut imports = ImportSection::new();
    for handler in &handlers {
        imports.import("handlers", &handler.to_string(), EntityType::Function(0));
    }
    let (element_type, minimum) = (RefType::FUNCREF, HANDLER_COUNT as u64);
    let table = TableType { element_type, minimum, maximum: None, table64: false, shared: false };
    let pages = web::PLAYER_DATA.div_ceil(0x10000).into();
    let memory = MemoryType { minimum: pages, maximum: None, memory64: false, shared: false, page_size_log2: None };

    let mut module = Module::new();
    module.section(&types).section(&imports);
    module.section(TableSection::new().table(table)).section(MemorySection::new().memory(memory));
    module.section(ExportSection::new().export(web::MEMORY, ExportKind::Memory, 0).export(
        web::TABLE,
        ExportKind::Table,
        0,
    ));
    module.section(ElementSection::new().active(None, &ConstExpr::i32_const(0), Elements::Functions(handlers.into())));
    module.finish()
}
