//! The bounds of each operation hold all that the evaluator can make of operands within theirs.

use super::sample;
use crate::ir::evaluate::operators;
use crate::ir::text::BINARIES;
use crate::ir::values::Bounds;
use crate::ir::{Binary, Type, Unary};

/// The ends of the ranges of bytes that are tried. Every byte within each range is.
const ENDS: [u16; 9] = [0, 1, 2, 7, 8, 0x0f, 0x7f, 0x80, 0xff];

fn ranges_between(ends: &[u16]) -> Vec<Bounds> {
    let from = |&min: &u16| ends.iter().filter(move |&&max| max >= min).map(move |&max| Bounds { min, max });
    ends.iter().flat_map(from).collect()
}

#[track_caller]
fn assert_holds(bounds: Bounds, result: u32, case: impl Fn() -> String) {
    assert!(
        u16::try_from(result).is_ok_and(|result| bounds.contains(result)),
        "{result:x} is outside {bounds:x?}: {}",
        case()
    );
}

#[test]
fn of_operations_on_bytes() {
    let ranges = ranges_between(&ENDS);
    for &(op, _) in BINARIES {
        let row = |x| (0..=0xff).map(|y| operators::binary(op, Type::Byte, x, y)).collect();
        let results: Vec<Vec<u32>> = (0..=0xff).map(row).collect();
        for &b in &ranges {
            // The least and greatest result for each first operand, over all second ones.
            let within = |row: &Vec<u32>| row[usize::from(b.min)..=usize::from(b.max)].to_vec();
            let extremes = |row: Vec<u32>| [*row.iter().min().unwrap(), *row.iter().max().unwrap()];
            let by_first: Vec<[u32; 2]> = results.iter().map(within).map(extremes).collect();
            for &a in &ranges {
                let bounds = Bounds::of_binary(op, op.result_type(Type::Byte), a, b);
                for &result in by_first[usize::from(a.min)..=usize::from(a.max)].iter().flatten() {
                    assert_holds(bounds, result, || format!("{op:?} of {a:x?} and {b:x?}"));
                }
            }
        }
    }
    for a in ranges_between(&Vec::from_iter(0..=0xff)) {
        for x in [a.min, a.max] {
            let result = operators::unary(Unary::SignExtend, x.into());
            assert_holds(Bounds::of_unary(Unary::SignExtend, a), result, || format!("the sign of {a:x?}"));
        }
    }
}

/// Bounds, and a number within them.
fn sample_within(rng: &mut fastrand::Rng, mask: u16) -> (Bounds, u32) {
    let mut numbers = [(); 3].map(|()| sample(rng) & mask);
    numbers.sort_unstable();
    (Bounds { min: numbers[0], max: numbers[2] }, numbers[rng.usize(..3)].into())
}

#[test]
fn of_operations_on_shorts() {
    let rng = &mut fastrand::Rng::with_seed(0);
    for _ in 0..50_000 {
        let (a, x) = sample_within(rng, 0xffff);
        for op in [Unary::High, Unary::Low] {
            assert_holds(Bounds::of_unary(op, a), operators::unary(op, x), || format!("{op:?} of {x:x} in {a:x?}"));
        }
        for &(op, _) in BINARIES.iter().filter(|&&(op, _)| op != Binary::Join) {
            let (b, y) = sample_within(rng, if op.is_shift() { 0x0f } else { 0xffff });
            let bounds = Bounds::of_binary(op, op.result_type(Type::Short), a, b);
            let case = || format!("{op:?} of {x:x} in {a:x?} and {y:x} in {b:x?}");
            assert_holds(bounds, operators::binary(op, Type::Short, x, y), case);
        }
    }
}
