//! The instructions of one function, in a form that can still be changed.

use wasm_encoder::{BranchHint, Function, Instruction, ValType};

/// An index into [`WasmBody::locals`].
pub type Local = u32;

pub struct WasmBody {
    pub ops: Vec<Op>,
    /// The parameters come first.
    pub locals: Vec<ValType>,
    pub param_count: usize,
}

#[derive(Clone)]
pub struct Op {
    pub instruction: Instruction<'static>,
    /// For a conditional branch, a hint: whether its condition nearly always holds or nearly never does.
    pub is_likely: Option<bool>,
}

impl WasmBody {
    pub fn new(param_count: usize) -> Self {
        Self { ops: Vec::new(), locals: vec![ValType::I32; param_count], param_count }
    }

    pub fn add(&mut self, instructions: impl IntoIterator<Item = Instruction<'static>>) {
        self.ops.extend(instructions.into_iter().map(|instruction| Op { instruction, is_likely: None }));
    }

    pub fn add_branch(&mut self, instruction: Instruction<'static>, is_likely: Option<bool>) {
        self.ops.push(Op { instruction, is_likely });
    }

    /// Callers may make as many as they like, since `locals` later merges those that are not live at the same time.
    pub fn new_local(&mut self, ty: ValType) -> Local {
        self.locals.push(ty);
        self.locals.len() as Local - 1
    }

    pub fn encode(&self) -> (Function, Vec<BranchHint>) {
        let mut function = Function::new_with_locals_types(self.locals[self.param_count..].iter().copied());
        let mut hints = Vec::new();
        for op in &self.ops {
            if let Some(is_likely) = op.is_likely {
                let branch_func_offset = function.byte_len() as u32;
                hints.push(BranchHint { branch_func_offset, branch_hint_value: is_likely.into() });
            }
            function.instruction(&op.instruction);
        }
        (function, hints)
    }
}

impl Op {
    /// Whether it opens a construct that an `end` closes.
    pub fn opens(&self) -> bool {
        matches!(self.instruction, Instruction::Block(_) | Instruction::Loop(_) | Instruction::If(_))
    }
}
