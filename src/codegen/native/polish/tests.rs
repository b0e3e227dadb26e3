//! That polished code does the same is the differential test's to show. These pin down what each step is for.

use super::arrange::{LINE, arrange};
use super::*;
use crate::analysis::Job;
use crate::codegen::native::{Platform, lower};
use crate::ir::Module;
use crate::{Dialect, Program};
use rustc_hash::FxHashSet;

const EQUAL: u8 = 4;

/// So many bytes of instructions that do nothing.
fn block(size: usize, weight: Option<u64>, end: End) -> Block {
    let nop = Inst { bytes: smallvec![0x90], offset: 0, reference: None };
    Block { insts: vec![nop; size], end, end_offset: 0, weight }
}

fn branch(yes: BlockId, no: BlockId) -> End {
    End::Branch { condition: EQUAL, yes, no }
}

fn flow(blocks: Vec<Block>) -> Flow {
    Flow { blocks, tables: Vec::new(), constants: 0 }
}

fn bytes_of(flow: &Flow) -> Vec<u8> {
    write::write(flow, &arrange(flow), &MachineCode::default()).bytes
}

fn sizes(flow: &Flow) -> Vec<usize> {
    flow.blocks.iter().map(Block::size).collect()
}

#[test]
fn a_jump_is_short_just_as_far_as_a_byte_reaches() {
    let over = |size| {
        bytes_of(&flow(vec![block(0, None, branch(2, 1)), block(size, None, End::Out), block(1, None, End::Out)]))
    };
    assert_eq!(over(127)[..2], [0x74, 127]);
    assert_eq!(over(128)[..6], [0x0f, 0x84, 128, 0, 0, 0]);

    let back = |size| bytes_of(&flow(vec![block(size, None, End::Goto(0))])).split_off(size);
    assert_eq!(back(126), [0xeb, 0x80]);
    assert_eq!(back(127), [0xe9, 0x7c, 0xff, 0xff, 0xff]);
}

#[test]
fn a_jump_that_grows_can_put_another_out_of_reach() {
    let blocks = [(0, branch(3, 1)), (0, branch(4, 2)), (125, End::Out), (10, End::Out), (1, End::Out)];
    let bytes = bytes_of(&flow(blocks.map(|(size, end)| block(size, None, end)).into()));
    assert_eq!(bytes[..12], [0x0f, 0x84, 131, 0, 0, 0, 0x0f, 0x84, 135, 0, 0, 0]);
}

#[test]
fn a_small_loop_moves_on_only_if_it_then_touches_fewer_lines() {
    let start = |before, size| {
        let blocks = vec![block(before, None, End::Goto(1)), block(size, None, branch(1, 2)), block(1, None, End::Out)];
        arrange(&flow(blocks)).places[1].start
    };
    assert_eq!([start(40, 22), start(40, 23)], [40, LINE]);
    assert_eq!([start(40, 86), start(40, 87)], [40, LINE]);
    assert_eq!(start(40, 170), 40);
}

#[test]
fn a_way_that_is_seldom_taken_moves_out_of_line() {
    let order_with = |weight| {
        let mut flow = flow(vec![
            block(1, Some(100), branch(2, 1)),
            block(2, Some(weight), End::Goto(2)),
            block(3, Some(100), End::Out),
        ]);
        order::follow_likely_ways(&mut flow);
        (sizes(&flow), bytes_of(&flow)[1])
    };
    assert_eq!(order_with(5), (vec![1, 3, 2], 0x75));
    assert_eq!(order_with(48), (vec![1, 2, 3], 0x74));
}

#[test]
fn each_case_gets_its_own_dispatch() {
    let ends = [End::Goto(1), branch(5, 2), End::Dispatch(0), End::Goto(1), End::Goto(1), End::Out];
    let mut flow = flow(ends.into_iter().enumerate().map(|(size, end)| block(size, None, end)).collect());
    flow.tables.push(vec![3, 4]);
    dispatch::copy_to_cases(&mut flow);
    assert_eq!(sizes(&flow), [0, 1, 2, 3, 1, 2, 4, 1, 2, 5]);
    assert_eq!(flow.tables, [[3, 6]]);
    assert_eq!([3, 4, 6, 7].map(|id| flow.successors(id).to_vec()), [vec![4], vec![5, 9], vec![7], vec![8, 9]]);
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

#[test]
fn constants_stay_aligned_and_a_small_loop_aligns_its_function() {
    let original = MachineCode { bytes: (0..48).collect(), alignment: 16, ..MachineCode::default() };
    let written = |end| {
        let mut first = block(2, None, end);
        let reference = Some(Reference { from_end: 4, to: Referent::Constant(32) });
        first.insts.push(Inst { bytes: smallvec![0x0f, 0x28, 0x05, 0, 0, 0, 0], offset: 0, reference });
        let flow = Flow { constants: 32, ..flow(vec![first]) };
        write::write(&flow, &arrange(&flow), &original)
    };
    let (straight, looping) = (written(End::Out), written(End::Goto(0)));
    assert_eq!(straight.bytes[5..9], [16 - 9, 0, 0, 0]);
    assert_eq!(straight.bytes[16..], original.bytes[32..]);
    assert_eq!([straight.alignment, looping.alignment], [16, LINE]);
}

/// Code that is not understood stays as it is, so no other test would notice.
#[test]
fn all_that_cranelift_makes_of_some_benchmarks_is_understood() {
    let (mut has_table, mut has_constant) = (false, false);
    for (name, cpu) in [("fib", None), ("vm", None), ("image", None), ("image", Some("icelake-server"))] {
        let platform = Platform { triple: "x86_64-unknown-linux-gnu".parse().unwrap(), cpu: cpu.map(str::to_owned) };
        let isa = platform.isa(false).unwrap();
        let path = format!("{}/roms/bench/{name}.tal", env!("CARGO_MANIFEST_DIR"));
        let program = Program::assemble(&path, std::fs::read_to_string(&path).unwrap(), Dialect::Current).unwrap();
        let module = Module::build(Job { rom: program.rom(), optimise: true, ..Job::default() });
        for function in &module.functions {
            let lower::Lowered { function: lowered, weights } = lower::lower(&*isa, &module, function);
            let code = MachineCode::compile(&*isa, lowered, name).unwrap();
            let flow = read::read(&code, &weights).unwrap_or_else(|| panic!("{name}: {} is unclear", function.name));
            has_table |= !flow.tables.is_empty();
            has_constant |= flow.constants < code.bytes.len();

            // A call still comes from the same Uxn instruction.
            let calls = |code: &MachineCode| {
                let origin = |offset| code.origin_at(offset).map(|origin| origin.pc);
                FxHashSet::from_iter(code.relocations.iter().map(|each| (each.target, origin(each.offset))))
            };
            assert_eq!(calls(&code), calls(&polish(&code, &weights).unwrap()), "{name}: {}", function.name);
        }
    }
    assert!(has_table && has_constant);
}
