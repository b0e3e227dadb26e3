//! The functions that generated code can refer to by name. It reaches everything else through the state.

use crate::ir::{FunctionId, Module};
use cranelift_codegen::ir::UserExternalName;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// What the entry table leads to at an address that has no unit. It returns to the dispatcher.
    Miss,
    /// The function that the runtime calls to start native code.
    Enter,
    /// Calls a handler without disturbing any register, so that a rare call costs its caller nothing.
    Preserve,
    Function(FunctionId),
}

impl Callee {
    /// The functions that every image starts with.
    const GLUE: [Self; 3] = [Self::Miss, Self::Enter, Self::Preserve];

    /// The functions of the module's image, in their order there.
    pub fn all_of(module: &Module) -> Vec<Self> {
        Self::GLUE.into_iter().chain(module.functions.keys().map(Self::Function)).collect()
    }

    pub fn name<'a>(self, module: &'a Module) -> &'a str {
        match self {
            Self::Miss => "uxnc_miss",
            Self::Enter => "uxnc_enter",
            Self::Preserve => "uxnc_preserve",
            Self::Function(id) => &module.functions[id].name,
        }
    }

    /// The name that Cranelift uses for it in calls and relocations.
    pub fn external_name(self) -> UserExternalName {
        match self {
            Self::Function(id) => UserExternalName::new(0, id.as_u32()),
            _ => UserExternalName::new(1, Self::GLUE.iter().take_while(|&&other| other != self).count() as u32),
        }
    }

    pub fn from_external_name(name: &UserExternalName) -> Option<Self> {
        match name.namespace {
            0 => Some(Self::Function(FunctionId::from_u32(name.index))),
            _ => Self::GLUE.get(name.index as usize).copied(),
        }
    }
}
