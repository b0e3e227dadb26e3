//! The data that tells the runtime what was compiled.

use super::{CodegenError, Container, Declared};
use crate::ir::Module;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage};
use std::mem::offset_of;
use uxnc_runtime::abi::Image;

const WORD: usize = 8;

/// Defines an [`Image`], and all that it points to.
pub(super) fn define(
    container: &mut dyn Container,
    module: &Module,
    declared: &Declared,
    package: &[u8],
) -> Result<DataId, CodegenError> {
    let table = module.unit_table();
    let units = module.units().map(|id| declared.functions[id]);
    let functions = addresses(container, &[declared.glue.miss].into_iter().chain(units).collect::<Vec<_>>());

    let mut header = vec![0; size_of::<Image>()];
    for (field, length) in
        [(offset_of!(Image, package_len), package.len()), (offset_of!(Image, table_len), table.len())]
    {
        header[field..][..WORD].copy_from_slice(&(length as u64).to_le_bytes());
    }
    let mut image = bytes(&header);
    let enter = container.declare_func_in_data(declared.glue.enter, &mut image);
    image.write_function_addr(offset_of!(Image, enter) as u32, enter);
    for (field, name, data) in [
        (offset_of!(Image, package), "uxnc_package", bytes(package)),
        (offset_of!(Image, table), "uxnc_units", bytes(&table)),
        (offset_of!(Image, functions), "uxnc_functions", functions),
    ] {
        let id = define_data(container, name, &data)?;
        let address = container.declare_data_in_data(id, &mut image);
        image.write_data_addr(field as u32, address, 0);
    }
    define_data(container, "uxnc_image", &image)
}

fn addresses(container: &mut dyn Container, functions: &[FuncId]) -> DataDescription {
    let mut data = bytes(&vec![0; functions.len() * WORD]);
    for (index, &function) in functions.iter().enumerate() {
        let function = container.declare_func_in_data(function, &mut data);
        data.write_function_addr((index * WORD) as u32, function);
    }
    data
}

fn bytes(contents: &[u8]) -> DataDescription {
    let mut data = DataDescription::new();
    data.define(contents.into());
    data.set_align(WORD as u64);
    data
}

fn define_data(container: &mut dyn Container, name: &str, data: &DataDescription) -> Result<DataId, CodegenError> {
    let id = container.declare_data(name, Linkage::Local, false, false)?;
    container.define_data(id, data)?;
    Ok(id)
}
