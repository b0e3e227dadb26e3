//! These tests show where the saves and loads go. The differential test shows that the code behaves the same.

use super::spill;
use crate::codegen::native::{Platform, lower};
use crate::ir::{FunctionId, Module};
use cranelift_codegen::ir::Opcode;
use cranelift_entity::EntityRef;

/// For each block that uses the native stack, how often it ran and how many saves and loads it has.
fn stack_accesses(text: &str) -> Vec<(u64, usize)> {
    let isa = Platform { triple: "x86_64-unknown-linux-gnu".parse().unwrap(), cpu: None }.isa(false).unwrap();
    let module = Module::parse(text).unwrap();
    let mut lowered = lower::lower(&*isa, &module, &module.functions[FunctionId::new(0)]);
    spill(&mut lowered, isa.triple().architecture);
    let function = &lowered.function;
    cranelift_codegen::verify_function(function, &*isa).unwrap();
    let accesses = |block| {
        function
            .layout
            .block_insts(block)
            .filter(|&inst| function.dfg.insts[inst].opcode() == Opcode::StackAddr)
            .count()
    };
    let counted = function.layout.blocks().map(|block| (lowered.weights[block].unwrap(), accesses(block)));
    counted.filter(|&(_, count)| count > 0).collect()
}

#[test]
fn a_counter_is_saved_only_on_the_rare_path_that_makes_a_call() {
    let text = "f0 = unit at 0100
        b0(): ran 1
            jump b1(#8000)
        b1(v0: short): ran 1000
            v1: byte = load memory[v0]
            if v1 b2 else b3
        b2(): ran 20
            v2: byte = device write #0e
            jump b4()
        b3(): ran 980
            jump b4()
        b4(): ran 1000
            v3 = add v0, #0001
            jump b1(v3)";
    assert_eq!(stack_accesses(text), [(20, 2)]);
}

#[test]
fn what_is_used_only_after_a_loop_makes_room_for_what_is_used_in_it() {
    let lines = |line: &dyn Fn(usize) -> String| (10..26).map(line).collect::<String>();
    let text = format!(
        "f0 = unit at 0100
        b0(): ran 1
            {}
            jump b1(#8000)
        b1(v0: short): ran 1000
            v1: byte = load memory[v0]
            v2 = add v0, #0001
            if v1 b2 else b3
        b2(): ran 999
            jump b1(v2)
        b3(): ran 1
            {}
            transfer #0101",
        lines(&|number| format!("v{number}: byte = load port[#{number}]\n")),
        lines(&|number| format!("store memory[#00{number}], v{number}\n")),
    );
    let accesses = stack_accesses(&text);
    assert!(!accesses.is_empty() && accesses.iter().all(|&(ran, _)| ran == 1), "{accesses:?}");
}
