//! An image as an object file, for a linker to join with the runtime's static library.
//!
//! `cranelift-object` sees two functions: the whole image as finished bytes, and a `main` that hands it to the runtime.
//! The image lays out and links its own functions, because that crate only records relocations for a linker, and the
//! same image must also run with no linker at all.

use super::debug::{self, Referent};
use super::glue::{self, POINTER};
use super::{CodegenError, Image};
use cranelift_codegen::Context;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, UserExternalName};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_module::{FuncId, Linkage, Module, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use object::write::{self, Object, StandardSegment, SymbolId, SymbolSection};
use object::{BinaryFormat, RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use object::{SymbolFlags, SymbolKind, SymbolScope};
use rustc_hash::FxHashMap;
use uxnc_runtime::abi::MAIN_SYMBOL;
use uxnc_runtime::image::{ALIGNMENT, CODE_START, Locator};

pub fn write(isa: &OwnedTargetIsa, image: &Image) -> Result<Vec<u8>, CodegenError> {
    let mut module = ObjectModule::new(ObjectBuilder::new(isa.clone(), "uxn", default_libcall_names())?);
    let image_id = module.declare_function("uxnc_image", Linkage::Local, &module.make_signature())?;
    module.define_function_bytes(image_id, ALIGNMENT as u64, &image.bytes, &[])?;
    define_main(&mut module, image_id)?;

    let mut product = module.finish();
    let start = product.function_symbol(image_id);
    // Apple's linker may move or drop the code between any two symbols of this object, which would break the image.
    // It also leaves DWARF in the object file, which does not outlive the build.
    if product.object.format() != BinaryFormat::MachO {
        add_function_symbols(&mut product.object, image, start);
        if !image.debug.is_empty() {
            add_debug_sections(&mut product.object, image, start)?;
        }
    }
    Ok(product.emit()?)
}

/// Defines `main(argc, argv)`, which returns `uxnc_main(argc, argv, image)`.
fn define_main(module: &mut ObjectModule, image: FuncId) -> Result<(), CodegenError> {
    let signature = |params| glue::signature(module.isa().default_call_conv(), params, &[I32]);
    let (main_signature, runtime_signature) = (signature(&[I32, POINTER]), signature(&[I32, POINTER, POINTER]));
    let main = module.declare_function("main", Linkage::Export, &main_signature)?;
    let runtime = module.declare_function(MAIN_SYMBOL, Linkage::Import, &runtime_signature)?;
    // `Module::declare_func_in_func` would reach an import by its absolute address, which a PIE cannot hold in code.
    let name = |id: FuncId| UserExternalName::new(0, id.as_u32());
    let function = glue::build(module.isa(), main_signature, |builder, params| {
        let image = glue::import(builder, name(image), module.make_signature());
        let image = builder.ins().func_addr(POINTER, image);
        let runtime = glue::import(builder, name(runtime), runtime_signature);
        let call = builder.ins().call(runtime, &[params[0], params[1], image]);
        let status = builder.inst_results(call)[0];
        builder.ins().return_(&[status]);
    });
    Ok(module.define_function(main, &mut Context::for_function(function))?)
}

/// Names the functions inside the image, for profilers and debuggers. `start` then covers only the image's header.
fn add_function_symbols(object: &mut Object, image: &Image, start: SymbolId) {
    object.symbol_mut(start).size = CODE_START as u64;
    let write::Symbol { value: base, section, .. } = *object.symbol(start);
    for function in &image.symbols {
        let (value, size, scope) = (base + function.offset, function.size, SymbolScope::Compilation);
        object.add_symbol(write::Symbol { value, size, scope, section, ..undefined(&function.name, SymbolKind::Text) });
    }
}

fn undefined(name: &str, kind: SymbolKind) -> write::Symbol {
    write::Symbol {
        name: name.into(),
        value: 0,
        size: 0,
        kind,
        scope: SymbolScope::Unknown,
        weak: false,
        section: SymbolSection::Undefined,
        flags: SymbolFlags::None,
    }
}

/// `start` is the symbol at the start of the image.
fn add_debug_sections(object: &mut Object, image: &Image, start: SymbolId) -> Result<(), CodegenError> {
    let locator = object.add_symbol(undefined(Locator::SYMBOL, SymbolKind::Data));
    let mut ids = FxHashMap::default();
    for section in &image.debug {
        let segment = object.segment_name(StandardSegment::Debug).to_vec();
        let id = object.add_section(segment, section.name.into(), SectionKind::Debug);
        object.set_section_data(id, section.bytes.clone(), 1);
        ids.insert(section.name, id);
    }
    let within_section =
        if object.format() == BinaryFormat::Coff { RelocationKind::SectionOffset } else { RelocationKind::Absolute };
    for section in &image.debug {
        for &debug::Reference { offset, size, to, addend } in &section.references {
            let (symbol, kind) = match to {
                Referent::Image => (start, RelocationKind::Absolute),
                Referent::Locator => (locator, RelocationKind::Absolute),
                Referent::Section(name) => (object.section_symbol(ids[name]), within_section),
            };
            let flags = RelocationFlags::Generic { kind, encoding: RelocationEncoding::Generic, size: 8 * size };
            let relocation = write::Relocation { offset: offset as u64, symbol, addend, flags };
            object.add_relocation(ids[section.name], relocation)?;
        }
    }
    Ok(())
}
