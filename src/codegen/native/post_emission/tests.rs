//! These tests show what each step does. The differential test shows that the rewritten code behaves the same.

use super::relax::relax;
use super::*;
use crate::analysis::Job;
use crate::codegen::native::machine_code::Provenance;
use crate::codegen::native::{Platform, lower};
use crate::ir::Module;
use crate::{Dialect, Program};
use rustc_hash::FxHashSet;

const EQUAL: u8 = 4;

/// So many bytes of instructions that do nothing.
fn block(size: usize, weight: Option<u64>, end: Terminator) -> MachBlock {
    let nop = MachInst { bytes: smallvec![0x90], offset: 0, fixup: None };
    MachBlock { insts: vec![nop; size], end, weight, ..MachBlock::default() }
}

fn goto(target: u32) -> Terminator {
    Terminator::Goto(MachBlockId(target))
}

fn branch(yes: u32, no: u32) -> Terminator {
    Terminator::Branch { condition: EQUAL, yes, no }.map(MachBlockId)
}

fn function_of(blocks: Vec<MachBlock>) -> MachFunction {
    MachFunction { blocks: blocks.into(), tables: Vec::new(), constants: 0 }
}

fn bytes_of(function: &MachFunction) -> Vec<u8> {
    write::write(function, &relax(function), &MachineCode::default()).bytes
}

fn sizes(function: &MachFunction) -> Vec<usize> {
    function.blocks.values().map(MachBlock::size).collect()
}

#[test]
fn a_jump_is_short_just_as_far_as_a_byte_reaches() {
    let over = |size| {
        bytes_of(&function_of(vec![
            block(0, None, branch(2, 1)),
            block(size, None, Terminator::Out),
            block(1, None, Terminator::Out),
        ]))
    };
    assert_eq!(over(127)[..2], [0x74, 127]);
    assert_eq!(over(128)[..6], [0x0f, 0x84, 128, 0, 0, 0]);

    let back = |size| bytes_of(&function_of(vec![block(size, None, goto(0))])).split_off(size);
    assert_eq!(back(126), [0xeb, 0x80]);
    assert_eq!(back(127), [0xe9, 0x7c, 0xff, 0xff, 0xff]);
}

#[test]
fn a_jump_that_grows_can_put_another_out_of_reach() {
    let blocks =
        [(0, branch(3, 1)), (0, branch(4, 2)), (125, Terminator::Out), (10, Terminator::Out), (1, Terminator::Out)];
    let bytes = bytes_of(&function_of(blocks.map(|(size, end)| block(size, None, end)).into()));
    assert_eq!(bytes[..12], [0x0f, 0x84, 131, 0, 0, 0, 0x0f, 0x84, 135, 0, 0, 0]);
}

#[test]
fn a_block_that_seldom_runs_moves_out_of_line() {
    let order_with = |weight| {
        let mut function = function_of(vec![
            block(1, Some(100), branch(2, 1)),
            block(2, Some(weight), goto(2)),
            block(3, Some(100), Terminator::Out),
        ]);
        order::order_by_weight(&mut function);
        (sizes(&function), bytes_of(&function)[1])
    };
    assert_eq!(order_with(5), (vec![1, 3, 2], 0x75));
    assert_eq!(order_with(48), (vec![1, 2, 3], 0x74));
}

#[test]
fn a_rare_path_round_a_loop_does_not_fall_into_its_header() {
    let mut function = function_of(vec![
        block(1, Some(1), goto(1)),
        block(2, Some(100), branch(3, 2)),
        block(3, Some(90), branch(1, 4)),
        block(4, Some(10), goto(1)),
        block(5, Some(1), Terminator::Out),
    ]);
    order::order_by_weight(&mut function);
    assert_eq!(sizes(&function)[..3], [1, 2, 3]);
}

#[test]
fn each_case_gets_its_own_dispatch() {
    let ends = [goto(1), branch(5, 2), Terminator::Dispatch(0), goto(1), goto(1), Terminator::Out];
    let mut function = function_of(ends.into_iter().enumerate().map(|(size, end)| block(size, None, end)).collect());
    function.tables.push(vec![MachBlockId(3), MachBlockId(4)]);
    dispatch::copy_to_cases(&mut function);
    assert_eq!(sizes(&function), [0, 1, 2, 3, 1, 2, 4, 1, 2, 5]);
    assert_eq!(function.tables, [[3, 6].map(MachBlockId)]);
    let successors = |id| Vec::from_iter(function.successors(MachBlockId(id)).into_iter().map(|next| next.0));
    assert_eq!([3, 4, 6, 7].map(successors), [vec![4], vec![5, 9], vec![7], vec![8, 9]]);
}

#[test]
fn only_what_means_the_same_is_shortened() {
    let cases: [(&str, &[u8], &[u8]); 9] = [
        ("add rax, 1", &[0x48, 0x81, 0xc0, 1, 0, 0, 0], &[0x48, 0x83, 0xc0, 1]),
        ("add ecx, -128", &[0x81, 0xc1, 0x80, 0xff, 0xff, 0xff], &[0x83, 0xc1, 0x80]),
        ("cmp r9w, -1", &[0x66, 0x41, 0x81, 0xf9, 0xff, 0xff], &[0x66, 0x41, 0x83, 0xf9, 0xff]),
        ("movzx rax, cx", &[0x48, 0x0f, 0xb7, 0xc1], &[0x0f, 0xb7, 0xc1]),
        ("movzx rax, bl", &[0x48, 0x0f, 0xb6, 0xc3], &[0x0f, 0xb6, 0xc3]),
        ("movzx rax, sil", &[0x48, 0x0f, 0xb6, 0xc6], &[]),
        ("add ecx, 128", &[0x81, 0xc1, 0x80, 0, 0, 0], &[]),
        ("cmp ecx, 65535", &[0x81, 0xf9, 0xff, 0xff, 0, 0], &[]),
        ("mov dword [rcx - 64], 1", &[0xc7, 0x81, 0xc0, 0xff, 0xff, 0xff, 1, 0, 0, 0], &[]),
    ];
    for (text, before, after) in cases {
        let mut bytes = Bytes::from_slice(before);
        shorten::shorten(&mut bytes);
        assert_eq!(&bytes[..], if after.is_empty() { before } else { after }, "{text}");
    }
}

/// A block of these instructions.
fn block_of(insts: &[&[u8]], end: Terminator) -> MachBlock {
    let insts = insts.iter().map(|&bytes| MachInst { bytes: bytes.into(), offset: 0, fixup: None }).collect();
    MachBlock { insts, end, ..MachBlock::default() }
}

#[test]
fn an_extension_goes_only_if_every_path_has_made_it() {
    // `movzx eax, word [rdi]`, `rol ax, 8`, `movzx eax, ax` and `movzx ecx, ax`
    let (load, swap, in_place, to_other): (&[u8], &[u8], &[u8], &[u8]) =
        (&[0x0f, 0xb7, 0x07], &[0x66, 0xc1, 0xc0, 8], &[0x0f, 0xb7, 0xc0], &[0x0f, 0xb7, 0xc8]);
    let after = |on_one_path: &[u8]| {
        let mut function = function_of(vec![
            block_of(&[load, swap], branch(2, 1)),
            block_of(&[on_one_path], goto(2)),
            block_of(&[to_other, in_place], Terminator::Out),
        ]);
        extensions::drop_redundant(&mut function);
        function.blocks[MachBlockId(2)].insts.iter().flat_map(|inst| inst.bytes.clone()).collect::<Vec<u8>>()
    };
    for (text, inst) in [("add ax, 1", &[0x66, 0x83, 0xc0, 1][..]), ("mov [rax], rax", &[0x48, 0x89, 0x00])] {
        assert_eq!(after(inst), [0x8b, 0xc8], "{text}");
    }
    for (text, inst) in [
        ("add eax, 1", &[0x83, 0xc0, 1][..]),
        ("mov eax, -1", &[0xb8, 0xff, 0xff, 0xff, 0xff]),
        ("cmove rax, rcx", &[0x48, 0x0f, 0x44, 0xc1]),
        ("div ecx", &[0xf7, 0xf1]),
        ("imul ecx", &[0xf7, 0xe9]),
        ("call rcx", &[0xff, 0xd1]),
    ] {
        assert_eq!(after(inst), [to_other, in_place].concat(), "{text}");
    }
}

#[test]
fn hot_code_writes_whole_registers() {
    let widened = |weight| {
        // `sete r9b`, `imul cx, ax, 0x6255`, `imul r8w, ax, -3` and `imul ax, ax, 5`
        let insts: [&[u8]; 4] = [
            &[0x41, 0x0f, 0x94, 0xc1],
            &[0x66, 0x69, 0xc8, 0x55, 0x62],
            &[0x66, 0x44, 0x6b, 0xc0, 0xfd],
            &[0x66, 0x6b, 0xc0, 5],
        ];
        let mut function = function_of(vec![MachBlock { weight: Some(weight), ..block_of(&insts, Terminator::Out) }]);
        partial_writes::widen(&mut function);
        (bytes_of(&function), insts.concat())
    };
    let expected: [&[u8]; 5] = [
        &[0x41, 0xb9, 0, 0, 0, 0],
        &[0x41, 0x0f, 0x94, 0xc1],
        &[0x69, 0xc8, 0x55, 0x62, 0, 0],
        &[0x44, 0x6b, 0xc0, 0xfd],
        &[0x66, 0x6b, 0xc0, 5],
    ];
    assert_eq!(widened(9000).0, expected.concat());
    assert_eq!(widened(9).0, widened(9).1);
}

#[test]
fn a_table_is_left_by_a_branch_if_its_index_is_too_great() {
    let with_last = |last: u8| {
        // `mov ecx, last; cmp eax, ecx; cmovb ecx, eax`, and four instructions that stand for the jump.
        let insts: [&[u8]; 7] =
            [&[0xb9, last, 0, 0, 0], &[0x3b, 0xc1], &[0x0f, 0x42, 0xc8], &[0x90], &[0x90], &[0x90], &[0x90]];
        let ends = [
            block_of(&insts, Terminator::Dispatch(0)),
            block(1, None, Terminator::Out),
            block(2, None, Terminator::Out),
        ];
        let mut function = function_of(ends.into());
        function.tables.push(vec![MachBlockId(1), MachBlockId(2)]);
        bounds_check::branch_to_default(&mut function);
        bytes_of(&function)
    };
    // `cmp eax, 1; jae default; mov ecx, eax`
    assert_eq!(with_last(1)[..10], [0x81, 0xf8, 1, 0, 0, 0, 0x73, 7, 0x8b, 0xc8]);
    assert_eq!(with_last(2)[..2], [0xb9, 2]);
}

#[test]
fn a_hot_loop_lies_within_one_line_wherever_it_would_have_started() {
    for (before, weight, start) in [(10, 9000, 10), (40, 9000, 64), (100, 9000, 128), (40, 90, 40)] {
        let mut function = function_of(vec![
            block(before, Some(10), goto(1)),
            block(30, Some(weight), branch(1, 2)),
            block(1, Some(10), Terminator::Out),
        ]);
        align::find_runs(&mut function);
        let places = relax(&function);
        assert_eq!(places[MachBlockId(1)].start, start);
        assert_eq!(bytes_of(&function).len(), start + 33);
    }
}

#[test]
fn constants_stay_aligned() {
    let original = MachineCode { bytes: (0..48).collect(), alignment: 16, ..MachineCode::default() };
    let mut first = block(2, None, Terminator::Out);
    let fixup = Some(Fixup { from_end: 4, to: FixupTarget::Constant(32) });
    first.insts.push(MachInst { bytes: smallvec![0x0f, 0x28, 0x05, 0, 0, 0, 0], offset: 0, fixup });
    let function = MachFunction { constants: 32, ..function_of(vec![first]) };
    let written = write::write(&function, &relax(&function), &original);
    assert_eq!(written.bytes[5..9], [16 - 9, 0, 0, 0]);
    assert_eq!(written.bytes[16..], original.bytes[32..]);
    assert_eq!(written.alignment, 16);
}

/// Whether these bytes, which all have one source location, are accepted for rewriting.
fn is_accepted(bytes: &[u8], is_tail_call: bool) -> bool {
    let origin = Provenance { offsets: 0..bytes.len() as u32, pc: 0, is_stop: false, is_tail_call, block: None };
    let code = MachineCode { bytes: bytes.into(), alignment: 16, origins: vec![origin], ..MachineCode::default() };
    PostEmission::default().apply(&code, &Weights::new()).is_some()
}

#[test]
fn a_function_with_a_jump_that_cannot_be_accounted_for_is_left_alone() {
    let jump_to_rax = [0xff, 0xe0];
    assert!(is_accepted(&jump_to_rax, true));
    assert!(!is_accepted(&jump_to_rax, false));

    // `je +1; ret; ret` is understood, and the same with `loop` or `jrcxz` is not.
    assert_eq!([0x74, 0xe2, 0xe3].map(|opcode| is_accepted(&[opcode, 1, 0xc3, 0xc3], false)), [true, false, false]);
    // `je +1` leads into the middle of `mov al, 0xc3`.
    assert!(!is_accepted(&[0x74, 1, 0xb0, 0xc3, 0xc3], false));
    // No known jump leads to the second `ret`.
    assert!(!is_accepted(&[0xc3, 0xc3], false));
}

#[test]
fn a_table_whose_address_is_taken_in_another_way_is_left_alone() {
    let with_nops = |count: u8| {
        // `je +1; ret; lea rcx, [table]`. The table's only case is that `ret`, so nothing else betrays it.
        let start = [0x74, 1, 0xc3, 0x48, 0x8d, 0x0d, 9 + count, 0, 0, 0];
        // `movsxd rax, [rcx + 4 * rax]; add rcx, rax; jmp rcx`
        let jump = [0x48, 0x63, 0x04, 0x81, 0x48, 0x01, 0xc1, 0xff, 0xe1];
        let table = (2 - 19 - i32::from(count)).to_le_bytes();
        [&start[..], &vec![0x90; count.into()], &jump, &table].concat()
    };
    assert!(is_accepted(&with_nops(0), false));
    assert!(!is_accepted(&with_nops(1), false));
}

/// Code that is not understood stays as it is, so no other test would notice that it had lost its layout.
#[test]
fn all_that_cranelift_makes_of_some_benchmarks_is_understood() {
    let (mut has_table, mut has_constant) = (false, false);
    for (name, cpu) in
        [("fib", None), ("vm", None), ("pixels", None), ("image", None), ("image", Some("icelake-server"))]
    {
        let platform = Platform { triple: "x86_64-unknown-linux-gnu".parse().unwrap(), cpu: cpu.map(str::to_owned) };
        let isa = platform.isa(false).unwrap();
        let path = format!("{}/roms/bench/{name}.tal", env!("CARGO_MANIFEST_DIR"));
        let program = Program::assemble(&path, std::fs::read_to_string(&path).unwrap(), Dialect::Current).unwrap();
        let module = Module::build(Job { rom: program.rom(), optimise: true, ..Job::default() });
        for function in module.functions.values() {
            let lower::Lowered { function: lowered, weights } = lower::lower(&*isa, &module, function);
            let code = MachineCode::compile(&*isa, lowered, name).unwrap();
            let read = read::read(&code, &weights).unwrap_or_else(|| panic!("{name}: {} is unclear", function.name));
            has_table |= !read.tables.is_empty();
            has_constant |= read.constants < code.bytes.len();

            // A call still comes from the same Uxn instruction.
            let calls = |code: &MachineCode| {
                let origin = |offset| code.origin_at(offset).map(|origin| origin.pc);
                FxHashSet::from_iter(code.relocations.iter().map(|each| (each.target, origin(each.offset))))
            };
            assert_eq!(
                calls(&code),
                calls(&PostEmission::default().apply(&code, &weights).unwrap()),
                "{name}: {}",
                function.name
            );
        }
    }
    assert!(has_table && has_constant);
}

#[test]
fn a_tail_call_from_the_byte_before_the_entry_is_understood() {
    let source = "|100 ;start #10 DEO2 BRK @away JMP2 @start #12 DEI2 !away";
    let program = Program::assemble("a.tal", source, Dialect::Current).unwrap();
    let module = Module::build(Job { rom: program.rom(), optimise: true, ..Job::default() });
    let isa = Platform { triple: "x86_64-unknown-linux-gnu".parse().unwrap(), cpu: None }.isa(false).unwrap();
    let unit = module.functions.values().find(|each| each.entry == 0x108 && !each.is_fragment()).unwrap();
    let lower::Lowered { function, weights } = lower::lower(&*isa, &module, unit);
    let code = MachineCode::compile(&*isa, function, "").unwrap();
    assert!(code.origins.iter().any(|origin| origin.is_tail_call && origin.pc == 0x107));
    assert!(read::read(&code, &weights).is_some());
}

#[test]
fn a_loop_over_two_lines_has_its_inner_branch_in_the_second() {
    let padding = |falls| align::Run { weights: vec![(10_000, 0), (falls, falls)] }.padding(0, &[59, 22]);
    assert_eq!(padding(10_000), 0, "a branch that is never taken may lie anywhere");
    assert_eq!(padding(9_400), 5);
}
