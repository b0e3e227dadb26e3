//! Links a program's functions into one block of bytes, with the tables that describe them to the runtime.

use super::CodegenError;
use super::callee::Callee;
use super::debug::DebugSection;
use super::machine_code::MachineCode;
use crate::ir::Module;
use rustc_hash::FxHashMap;
use uxnc_runtime::image::{self, CODE_START, Parts};

/// A compiled program, with its symbols and debug information.
pub struct Image {
    /// The runtime's `image` module describes the format.
    pub bytes: Vec<u8>,
    /// One for each function, in the order of their offsets.
    pub symbols: Vec<Symbol>,
    /// Only with `-g`.
    pub debug: Vec<DebugSection>,
}

pub struct Symbol {
    pub name: String,
    /// From the start of the image.
    pub offset: u64,
    pub size: u64,
}

/// Where each function goes.
#[derive(Default)]
pub struct Layout {
    /// In the order of their offsets.
    pub functions: Vec<PlacedFunction>,
    indices: FxHashMap<Callee, usize>,
}

pub struct PlacedFunction {
    callee: Callee,
    /// From the start of the image.
    pub offset: usize,
    pub code: MachineCode,
}

impl Image {
    /// The image of a program that is all to be interpreted.
    pub fn without_code(package: &[u8]) -> Self {
        Self { bytes: image::without_code(package), symbols: Vec::new(), debug: Vec::new() }
    }
}

impl Layout {
    /// Puts a function after the others. The miss function must come first.
    pub fn add(&mut self, callee: Callee, code: MachineCode) {
        let end = self.functions.last().map_or(CODE_START, |last| last.offset + last.code.bytes.len());
        self.indices.insert(callee, self.functions.len());
        self.functions.push(PlacedFunction { callee, offset: end.next_multiple_of(code.alignment), code });
    }

    pub fn find(&self, callee: Callee) -> &PlacedFunction {
        &self.functions[self.indices[&callee]]
    }

    /// The image, without debug information.
    pub fn image(&self, module: &Module, package: &[u8]) -> Result<Image, CodegenError> {
        let miss = self.find(Callee::Miss).offset;
        let distances = module.units().map(|id| (self.find(Callee::Function(id)).offset - miss) as i32);
        let parts = Parts {
            code: &self.code()?,
            enter: self.find(Callee::Enter).offset,
            entries: &distances.flat_map(i32::to_le_bytes).collect::<Vec<_>>(),
            table: &module.unit_table(),
            package,
        };
        let symbols = self.functions.iter().map(|function| Symbol {
            name: function.callee.name(module).to_owned(),
            offset: function.offset as u64,
            size: function.code.bytes.len() as u64,
        });
        Ok(Image { bytes: parts.join(), symbols: symbols.collect(), debug: Vec::new() })
    }

    fn code(&self) -> Result<Vec<u8>, CodegenError> {
        let mut all = Vec::new();
        for function in &self.functions {
            let start = function.offset - CODE_START;
            all.resize(start, 0);
            all.extend(&function.code.bytes);
            for relocation in &function.code.relocations {
                relocation.apply(&mut all[start..], function.offset, self.find(relocation.target).offset)?;
            }
        }
        Ok(all)
    }
}
