//! All that generated code can name. Anything else, it reaches through the state.

use crate::ir::{FunctionId, Module};
use cranelift_codegen::ir::UserExternalName;
use uxnc_runtime::abi::MAIN_SYMBOL;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// Stands in for a unit wherever there is none.
    Miss,
    /// The runtime's way in.
    Enter,
    /// Calls a handler without disturbing any register, so that a rare call costs its caller nothing.
    Preserve,
    Function(FunctionId),
    /// For the `main` of an object file alone: the start of the image, and the runtime that takes it.
    Image,
    Runtime,
}

impl Callee {
    /// Those that every image starts with.
    const GLUE: [Self; 3] = [Self::Miss, Self::Enter, Self::Preserve];

    /// The functions of the module's image, in their order there.
    pub fn all_of(module: &Module) -> Vec<Self> {
        Self::GLUE.into_iter().chain((0..module.functions.len()).map(Self::Function)).collect()
    }

    pub fn name<'a>(self, module: &'a Module) -> &'a str {
        match self {
            Self::Miss => "uxnc_miss",
            Self::Enter => "uxnc_enter",
            Self::Preserve => "uxnc_preserve",
            Self::Function(id) => &module.functions[id].name,
            Self::Image => "uxnc_image",
            Self::Runtime => MAIN_SYMBOL,
        }
    }

    /// What Cranelift knows it by.
    pub fn external_name(self) -> UserExternalName {
        match self {
            Self::Function(id) => UserExternalName::new(0, id as u32),
            _ => UserExternalName::new(1, Self::fixed().take_while(|&other| other != self).count() as u32),
        }
    }

    pub fn from_external_name(name: &UserExternalName) -> Option<Self> {
        let index = name.index as usize;
        if name.namespace == 0 { Some(Self::Function(index)) } else { Self::fixed().nth(index) }
    }

    /// Those that are the same in every program.
    fn fixed() -> impl Iterator<Item = Self> {
        Self::GLUE.into_iter().chain([Self::Image, Self::Runtime])
    }
}
