//! A name for each rewrite that the compiler can make, and a count of how often it was made.
//!
//! A rule that never fires in a test is untested. So each must fire in the file tests, and in the differential test.
//! The order matters: those before `RedundantParam` must also fire in `tests/folding.rs`, which checks their meaning.

macro_rules! rules {
    ($($rule:ident,)*) => {
        /// Search for a name to find where it fires.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Rule {
            $($rule,)*
        }

        impl Rule {
            pub const ALL: [Self; [$(Self::$rule),*].len()] = [$(Self::$rule),*];
        }
    };
}

rules! {
    // values/fold.rs, and `intern` in values/mod.rs
    Constant,
    BoundsMeet,
    Commute,
    HalfOfJoin,
    SmallSignExtend,
    Rejoin,
    SignAsExtension,
    HighAsShift,
    BitwiseOnLowByte,
    Identity,
    DivideByZero,
    RedundantMask,
    MaskedZeros,
    SubtractAsAdd,
    MultiplyAsShift,
    MultiplyAsNegation,
    DivideAsShift,
    RemainderAsMask,
    ShiftOut,
    MergeConstants,
    ComplementAsSubtract,
    ShiftsAsMask,
    FlagAsItself,
    NegateFlag,
    DoubleNegation,
    SimplerZeroTest,
    NarrowComparison,
    SignedComparison,
    SameOperands,
    WideShift,
    CancelTerm,
    Remainder,
    MaskedRemainder,
    GatherOffsets,
    HalfOfPair,
    // values/truth.rs
    TruthOfNotZero,
    TruthOfWidened,
    TruthOfHalves,
    TruthOfLow,
    TruthOfHighBits,
    // values/select.rs
    KnownSelect,
    InvertSelect,
    RepeatedSelect,
    SelectAsFlag,
    // passes/branches.rs
    KnownBranch,
    InvertBranch,
    SimplerCondition,
    NoCases,
    ImpossibleCase,
    CoveredCases,
    SwitchOffset,
    NarrowSwitch,
    SingleCase,
    // passes/simplify.rs
    RedundantParam,
    PlainZeroPage,
    // passes/load_elimination/
    ForwardLoad,
    PatchAvailableShort,
    KeepOtherHalf,
    LoadHalves,
    KeepAcrossCall,
    MergeAtJoin,
    CarryInLoop,
    Pin,
    LoadPre,
    // passes/bound/
    BoundCounter,
    BoundParam,
    // passes/loops/
    Unroll,
    Unswitch,
    PromoteSlots,
    VersionLoop,
    SinkInCountedLoop,
    BoundInCopy,
    Rotate,
    Reassociate,
    FactorProducts,
    // passes/vectorise/
    Vectorise,
    VectoriseToTheEnd,
    VectoriseReduction,
    VectoriseGather,
    VectoriseOuter,
    VectoriseBranches,
    VectoriseLastWrite,
    VectoriseSearch,
    // passes/selects/
    BranchAsSelect,
    PredicateStore,
    PredicateGuard,
    PredicateExit,
    // The other passes.
    InputLoop,
    MoveOffset,
    SkipEmptyJoin,
    ThreadJump,
    CopyLatch,
    DropGuard,
    RepeatedGuard,
    SwitchOnIndex,
    SwitchOnUnscaledIndex,
    DeadPush,
    SunkPush,
    DeadStore,
    DeadLoad,
    DeadParam,
    SpreadCold,
    ReorderCases,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RuleCounts([u64; Rule::ALL.len()]);

impl Default for RuleCounts {
    fn default() -> Self {
        Self([0; Rule::ALL.len()])
    }
}

impl RuleCounts {
    pub fn note(&mut self, rule: Rule) {
        self.0[rule as usize] += 1;
    }
}

#[cfg(test)]
impl RuleCounts {
    pub fn of(&self, rule: Rule) -> u64 {
        self.0[rule as usize]
    }

    pub fn add(&mut self, other: &Self) {
        for (total, count) in self.0.iter_mut().zip(other.0) {
            *total += count;
        }
    }

    pub fn never_fired(&self) -> Vec<Rule> {
        Rule::ALL.into_iter().filter(|&rule| self.of(rule) == 0).collect()
    }
}
