//! Every rule that folds a value or a branch keeps its meaning.
//!
//! A seed gives a short list of computations. Each is made through the folding rules, and is also worked out just as
//! it is written, by the evaluator's operators. The two must agree for every value of byte inputs, and for a sample of
//! short ones. If a new rule never fires here, give [`Expressions::add_expr`] the shape that it looks for.

use super::sample;
use crate::ir::evaluate::{Frame, operators};
use crate::ir::passes::branches;
use crate::ir::text::BINARIES;
use crate::ir::{Binary, BlockId, End, Rule, RuleCounts, Type, Unary, Value, Values};
use cranelift_entity::EntityRef;
use fastrand::Rng;

const SEEDS: u64 = 20_000;
/// Two bytes have 65,536 values, so few seeds get those inputs.
const SEEDS_PER_PAIR_OF_BYTES: u64 = 400;
const SAMPLES_OF_SHORTS: usize = 64;

/// A computation as it is written. Its operands are the numbers of earlier ones.
#[derive(Clone, Copy, Debug)]
enum Expr {
    Input,
    Constant(u16),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
}

/// Some computations, each with the value that it folded to. The inputs come first.
struct Expressions {
    rng: Rng,
    values: Values,
    exprs: Vec<(Expr, Type, Value)>,
}

impl Expressions {
    fn new(seed: u64, inputs: &[Type]) -> Self {
        let mut list = Self { rng: Rng::with_seed(seed), values: Values::default(), exprs: Vec::new() };
        for &ty in inputs {
            list.exprs.push((Expr::Input, ty, list.values.opaque(ty)));
        }
        for _ in 0..list.rng.u8(1..6) {
            list.add_expr();
        }
        list
    }

    /// Adds a random operation, or a shape that several rules need and chance would seldom give.
    fn add_expr(&mut self) {
        use Binary::*;
        let ty = if self.rng.bool() { Type::Byte } else { Type::Short };
        let (a, b) = (self.pick(ty), self.pick_or_constant(ty));
        match self.rng.u8(..20) {
            0 => {
                let quotient = self.binary(Div, a, b);
                let product = self.binary(Mul, quotient, b);
                self.binary(Sub, a, product);
            }
            1 => {
                let [x, y] = [a, b].map(|term| self.with_constant(Add, term));
                let sum = self.binary(Add, x, y);
                self.binary(Sub, sum, y);
            }
            2 | 3 => {
                let whole = self.pick(Type::Short);
                let (high, low) = (self.unary(Unary::High, whole), self.unary(Unary::Low, whole));
                let (op, other) = ([And, Or, Xor][self.rng.usize(..3)], self.pick_or_constant(Type::Byte));
                let changed = self.binary(op, low, other);
                self.binary(Join, high, changed);
                self.binary(Or, high, low);
                self.with_constant(And, high);
            }
            4 => {
                let byte = self.pick(Type::Byte);
                self.unary(Unary::SignExtend, byte);
                let [zero, seven, limit, top, ones] =
                    [0, 7, 0x7f, 0x80, 0xff].map(|number| self.constant(Type::Byte, number));
                let (op, a, b) = [(Less, limit, byte), (Shr, byte, seven), (And, byte, top)][self.rng.usize(..3)];
                let test = self.binary(op, a, b);
                for sign in [self.binary(Mul, test, ones), self.binary(Sub, zero, test), self.select(test, ones, zero)]
                {
                    self.binary(Join, sign, byte);
                }
            }
            5 => drop(self.binary(Xor, b, a)),
            6 => {
                let sign = self.constant(ty, if ty == Type::Byte { 0x80 } else { 0x8000 });
                let [x, y] = [a, b].map(|term| {
                    let flip = if self.rng.bool() { Add } else { Xor };
                    self.binary(flip, term, sign)
                });
                self.binary(Less, x, y);
                self.binary(Less, y, x);
            }
            7 | 8 => {
                let tested = self.pick_or_constant(ty);
                let condition = if self.rng.bool() { self.with_constant(Eq, tested) } else { tested };
                let [yes, no] = [(); 2].map(|()| self.pick_or_constant(ty));
                let inner = self.select(condition, yes, no);
                self.select(condition, inner, b);
                self.select(condition, b, inner);
            }
            9 => {
                let [high, low] = [(); 2].map(|()| self.pick(Type::Byte));
                // Most often the step is one of the first byte alone.
                let step = sample(&mut self.rng) & [0xff00, 0xff00, 0xff01][self.rng.usize(..3)];
                let (pair, step) = (self.binary(Join, high, low), self.constant(Type::Short, step));
                let sum = self.binary(Add, pair, step);
                for half in [Unary::High, Unary::Low] {
                    let half = self.unary(half, sum);
                    self.with_constant(Xor, half);
                }
            }
            10 => {
                // Signed shifts, and near misses.
                let (mask, places) = (ty.width().mask(), self.rng.u16(1..7));
                let near = [0, 0, 1][self.rng.usize(..3)];
                let [sign, filled, bias] = [mask / 2 + 1, !(mask >> (places + near)), !(mask >> (places + 1 - near))]
                    .map(|number| self.constant(ty, number));
                let (amount, flipped) = (self.constant(Type::Byte, places), self.binary(Xor, a, sign));
                let biased = self.binary(Shr, flipped, amount);
                self.binary(Add, biased, bias);
                let (plain, test) = (self.binary(Shr, a, amount), [And, Less][self.rng.usize(..2)]);
                let (test, filled) = (self.binary(test, a, sign), self.binary(Or, plain, filled));
                self.select(test, filled, plain);
                self.select(test, plain, filled);
            }
            _ => match BINARIES[self.rng.usize(..BINARIES.len())].0 {
                Join => {
                    let [high, low] = [(); 2].map(|()| self.pick_or_constant(Type::Byte));
                    self.binary(Join, high, low);
                }
                op @ (Shl | Shr) => {
                    let (amount, mask) = (self.pick_or_constant(Type::Byte), self.constant(Type::Byte, 0x0f));
                    let amount = self.binary(And, amount, mask);
                    self.binary(op, a, amount);
                }
                op => drop(self.binary(op, a, b)),
            },
        }
    }

    /// An earlier computation of this type, most often the last.
    fn pick(&mut self, ty: Type) -> usize {
        let found: Vec<usize> = (0..self.exprs.len()).filter(|&index| self.exprs[index].1 == ty).collect();
        match found.last() {
            Some(&last) if self.rng.u8(..3) != 0 => last,
            Some(_) if self.rng.u8(..4) != 0 => found[self.rng.usize(..found.len())],
            _ if ty == Type::Short => {
                let (zero, byte) = (self.constant(Type::Byte, 0), self.pick(Type::Byte));
                self.binary(Binary::Join, zero, byte)
            }
            _ if self.exprs.iter().all(|expr| expr.1 == Type::Byte) => 0,
            _ => {
                let whole = self.exprs.iter().rposition(|expr| expr.1 == Type::Short).unwrap();
                let half = if self.rng.bool() { Unary::High } else { Unary::Low };
                self.unary(half, whole)
            }
        }
    }

    fn pick_or_constant(&mut self, ty: Type) -> usize {
        let number = if self.rng.bool() { self.rng.u16(..3) } else { sample(&mut self.rng) };
        if self.rng.u8(..3) == 0 { self.pick(ty) } else { self.constant(ty, number) }
    }

    fn with_constant(&mut self, op: Binary, a: usize) -> usize {
        let number = sample(&mut self.rng);
        let constant = self.constant(self.exprs[a].1, number);
        self.binary(op, a, constant)
    }

    fn constant(&mut self, ty: Type, number: u16) -> usize {
        let value = self.values.constant(ty, number);
        self.push(Expr::Constant(number & ty.width().mask()), ty, value)
    }

    fn unary(&mut self, op: Unary, a: usize) -> usize {
        let value = self.values.unary(op, self.exprs[a].2);
        self.push(Expr::Unary(op, a), op.result_type(), value)
    }

    fn binary(&mut self, op: Binary, a: usize, b: usize) -> usize {
        let value = self.values.binary(op, self.exprs[a].2, self.exprs[b].2);
        self.push(Expr::Binary(op, a, b), op.result_type(self.exprs[a].1), value)
    }

    fn select(&mut self, condition: usize, yes: usize, no: usize) -> usize {
        let value = self.values.select(self.exprs[condition].2, self.exprs[yes].2, self.exprs[no].2);
        self.push(Expr::Select(condition, yes, no), self.exprs[yes].1, value)
    }

    fn push(&mut self, expr: Expr, ty: Type, value: Value) -> usize {
        assert_eq!(self.values.ty(value), ty, "{expr:?} folds to another type, after {:x?}", self.exprs);
        self.exprs.push((expr, ty, value));
        self.exprs.len() - 1
    }

    /// The number of each expression, worked out as it is written.
    fn as_written(&self, inputs: &[u32]) -> Vec<u32> {
        let mut numbers = inputs.to_vec();
        for &(expr, ..) in &self.exprs[inputs.len()..] {
            numbers.push(match expr {
                Expr::Input => unreachable!("the inputs come first"),
                Expr::Constant(constant) => constant.into(),
                Expr::Unary(op, a) => operators::unary(op, numbers[a]),
                Expr::Binary(op, a, b) => operators::binary(op, self.exprs[a].1, numbers[a], numbers[b]),
                Expr::Select(condition, yes, no) => numbers[if numbers[condition] != 0 { yes } else { no }],
            });
        }
        numbers
    }
}

/// Values for the inputs: all of them for bytes.
fn input_rows(rng: &mut Rng, types: &[Type]) -> Vec<Vec<u32>> {
    if types.contains(&Type::Short) {
        let row = |_| types.iter().map(|ty| (sample(rng) & ty.width().mask()).into()).collect();
        return (0..SAMPLES_OF_SHORTS).map(row).collect();
    }
    let row = |number: u32| number.to_le_bytes()[..types.len()].iter().map(|&byte| byte.into()).collect();
    (0..1 << (8 * types.len())).map(row).collect()
}

/// Where an end leads, given how to get the number of its operand.
fn follow(end: &End, mut get: impl FnMut(Value) -> u32) -> BlockId {
    match *end {
        End::Jump(target, _) => target,
        End::Branch { condition, yes, no } => [no, yes][usize::from(get(condition) != 0)],
        End::Switch { value, ref cases, default } => {
            let number = get(value);
            cases.iter().find(|&&(case, _)| u32::from(case) == number).map_or(default, |&(_, block)| block)
        }
        _ => unreachable!("only branches and switches are simplified here"),
    }
}

/// Returns the rules that fired.
fn check(seed: u64, types: &[Type]) -> RuleCounts {
    let mut list = Expressions::new(seed, types);
    let rows = input_rows(&mut list.rng, types);
    let (last, &(_, ty, last_value)) = list.exprs.iter().enumerate().next_back().unwrap();

    // A branch on each expression, and a switch on the last with cases that it takes and one that it may not.
    let chosen_rows = [(); 4].map(|()| &rows[list.rng.usize(..rows.len())]);
    let mut numbers: Vec<u16> = chosen_rows.iter().map(|row| list.as_written(row)[last] as u16).collect();
    numbers.push(sample(&mut list.rng) & ty.width().mask());
    numbers.truncate(list.rng.usize(1..=numbers.len()));
    numbers.sort_unstable();
    numbers.dedup();
    let written_end = |index: usize| match list.exprs.get(index) {
        Some(&(_, _, condition)) => End::Branch { condition, yes: BlockId::new(1), no: BlockId::ENTRY },
        None => End::Switch {
            value: last_value,
            cases: numbers.iter().copied().zip((1..).map(BlockId::new)).collect(),
            default: BlockId::ENTRY,
        },
    };
    let mut ends: Vec<_> = (0..=list.exprs.len()).map(|index| (written_end(index), written_end(index))).collect();
    for (_, end) in &mut ends {
        branches::simplify(&mut list.values, end);
    }

    let known_bits: Vec<_> = list.exprs.iter().map(|&(_, _, value)| list.values.known_bits(value)).collect();
    let mut frame = Frame::default();
    for inputs in &rows {
        let case = || format!("seed {seed}, with inputs {inputs:x?} to {:#x?}", list.exprs.iter().map(|expr| expr.0));
        frame.begin_call();
        for (&(_, _, value), &number) in list.exprs.iter().zip(inputs) {
            frame.define(value, number);
        }
        let mut get = |value| frame.get(&list.values, value).unwrap_or_else(|fault| panic!("{fault}: {}", case()));
        let expected = list.as_written(inputs);
        for (index, (&(_, _, value), &number)) in list.exprs.iter().zip(&expected).enumerate() {
            assert_eq!(get(value), number, "expression {index} is folded wrongly: {}", case());
            if let Some((whole, places)) = list.values.as_signed_shift(value) {
                let width = list.values.ty(whole).width();
                let shifted = (width.signed(get(whole) as u16) >> places) as u16 & width.mask();
                assert_eq!(u32::from(shifted), number, "expression {index} is no signed shift: {}", case());
            }
            let (bits, number) = (known_bits[index], number as u16);
            assert_eq!(bits.zeros & number | bits.ones & !number, 0, "{bits:x?} of expression {index}: {}", case());
        }
        for (index, (written, simplified)) in ends.iter().enumerate() {
            let number = expected[index.min(last)];
            assert_eq!(follow(simplified, &mut get), follow(written, |_| number), "end {index} is wrong: {}", case());
        }
    }
    list.values.fired
}

/// The rules about values and branches come before those of the passes.
fn assert_all_fired(fired: &RuleCounts) {
    let mut idle = fired.never_fired();
    idle.retain(|&rule| (rule as usize) < Rule::RedundantParam as usize);
    assert_eq!(idle, [], "these rules were never checked");
}

#[test]
fn for_every_value_of_bytes() {
    let mut fired = RuleCounts::default();
    for seed in 0..SEEDS {
        let count = if seed.is_multiple_of(SEEDS_PER_PAIR_OF_BYTES) { 2 } else { 1 };
        fired.add(&check(seed, &[Type::Byte; 2][..count]));
    }
    assert_all_fired(&fired);
}

#[test]
fn for_a_sample_of_shorts() {
    let mut fired = RuleCounts::default();
    for seed in 0..SEEDS {
        fired.add(&check(seed, &[Type::Short, Type::Byte, Type::Short]));
    }
    assert_all_fired(&fired);
}
