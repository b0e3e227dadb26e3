//! Source in, finding out. A wrong finding only slows a program down, so no test of results would notice one.

use super::hotness::{Hotness, HotnessEstimator};
use super::inlining::Scope;
use super::*;
use crate::asm;
use uxnc_runtime::isa::{Dialect, RESET, Side, Width};

/// A program, analysed as a bare ROM. Its labels serve only to put questions and answers into words.
struct Subject {
    labels: Vec<(u16, String)>,
    analyses: Vec<Analysis>,
}

fn analysed(source: &str) -> Subject {
    let program = asm::assemble("test.tal", source.as_bytes(), Dialect::Current).unwrap();
    Subject { analyses: analyse(Isa::CURRENT, &program.rom, &[], &[]), labels: program.labels }
}

impl Subject {
    fn code(&self) -> &Code {
        &self.analyses[0].code
    }

    fn at(&self, label: &str) -> u16 {
        self.labels.iter().find(|(_, name)| name == label).unwrap_or_else(|| panic!("no label {label}")).0
    }

    /// The label of each address that has one, with spaces between.
    fn names(&self, addresses: impl IntoIterator<Item = u16>) -> String {
        let label = |address| self.labels.iter().find(|(at, name)| *at == address && !asm::is_lambda_label(name));
        addresses.into_iter().filter_map(label).map(|(_, name)| name.as_str()).collect::<Vec<_>>().join(" ")
    }

    /// Such as `2 1 -- 2`, in bytes for each value, with an `r` for one on the return stack.
    fn effect(&self, label: &str) -> String {
        let values = |stacks: &[Vec<Width>; 2]| {
            let work = stacks[Side::Work].iter().map(|width| format!(" {}", width.bytes()));
            work.chain(stacks[Side::Return].iter().map(|width| format!(" {}r", width.bytes()))).collect::<String>()
        };
        let words = match self.analyses[0].effects.of(self.at(label)).expect("it is a routine") {
            StackEffect::Fixed(Contract { inputs, outputs: Some(outputs) }) => {
                format!("{} --{}", values(inputs), values(outputs))
            }
            StackEffect::Fixed(Contract { inputs, outputs: None }) => format!("{} never returns", values(inputs)),
            StackEffect::Variable(_, obstacle) => format!("{obstacle:?}"),
            other => format!("{other:?}"),
        };
        words.trim().to_owned()
    }

    /// The labelled nodes of reset's optimised graph, in the order of the walk, when callees up to a size are inlined.
    fn layout(&self, largest_inlined: usize) -> String {
        let Analysis { code, effects } = &self.analyses[0];
        let hotness = HotnessEstimator::new(code);
        let scope = Scope::Optimised { hotness: &hotness, inline_sizes: [largest_inlined; 4] };
        let mut words = Vec::new();
        for (_, node) in walk::walk(code, effects, scope, RESET, false).nodes {
            let verb = match node.body {
                Body::Run { .. } => "run",
                Body::Opcodes(_) => "pick",
                Body::Call(_) => "call",
                Body::CallUnit(..) => "call-unit",
                Body::Transfer => "transfer",
            };
            let name = self.names([node.pc]);
            if !name.is_empty() {
                words.push(format!("{verb} {name}"));
            }
        }
        words.join(", ")
    }

    fn plan(&self) -> Plan {
        Plan::new(&self.analyses, true)
    }
}

mod finding_code {
    use super::*;

    #[test]
    fn calls_and_vectors_lead_to_code() {
        let subject = analysed("|100 ;on-frame #20 DEO2 setup BRK  @on-frame BRK  @setup JMP2r  @sprite ffff ffff");
        assert_eq!(subject.names(subject.code().vectors.iter()), "on-frame");
        assert_eq!(subject.names(subject.code().routines.iter()), "setup");
        assert_eq!(subject.names(subject.code().instrs.iter()), "on-frame setup");
    }

    #[test]
    fn a_mentioned_address_is_code_only_if_it_looks_it() {
        let subject = analysed(
            "|100 ;hello ;text ;sprite BRK
            @hello #68 #18 DEO JMP2r  @text \"hello-all 00  @sprite 3c7e ffff 6c00",
        );
        assert_eq!(subject.names(subject.code().instrs.iter()), "hello");
    }

    #[test]
    fn a_computed_call_gets_its_targets_through_an_argument_and_a_variable() {
        let subject = analysed(
            "|100 ;draw set-hook ;other POP2 #00 LDZ2 @site JSR2 BRK
            @set-hook #00 STZ2 JMP2r  @draw #01 JMP2r  @other #02 JMP2r",
        );
        assert_eq!(subject.names(subject.code().targets[&subject.at("site")].clone()), "draw");
    }

    #[test]
    fn a_table_gives_a_jump_its_cases() {
        let subject = analysed(
            "|100 #00 #12 DEI DUP ADD ;table ADD2 LDA2 @site JMP2
            @left #01 #18 DEO BRK  @right #02 #18 DEO BRK  @table =left =right",
        );
        assert_eq!(subject.names(subject.code().targets[&subject.at("site")].clone()), "left right");
        assert_eq!(subject.names(subject.code().jump_tables.keys().copied()), "table");
    }

    #[test]
    fn a_table_goes_on_past_an_entry_that_is_not_code() {
        let subject = analysed(
            "|100 #00 #12 DEI DUP ADD ;table ADD2 LDA2 JMP2
            @left #01 #18 DEO BRK  @right #02 #18 DEO BRK  @table =left =data =right  @data 40 7f 00",
        );
        assert!(!subject.code().instrs.contains(subject.at("data")));
        assert_eq!(subject.code().jump_tables[&subject.at("table")], 6);
    }

    #[test]
    fn an_indexed_store_that_never_ran_may_reach_all_of_the_zero_page() {
        let subject = analysed("|100 #20 LDZ #12 DEI STZ BRK");
        assert!(!subject.code().unaliased.contains(0x20));
    }

    #[test]
    fn minus_one_is_not_taken_for_a_pointer_to_the_first_variable() {
        let subject = analysed("|100 #ffff #00 STZ2 #00 LDZ2 #12 DEI2 STA2 BRK");
        assert!(subject.code().unaliased.contains(0));
    }

    #[test]
    fn patched_operands_and_opcodes_are_volatile() {
        let subject = analysed(
            "|100 #2a ;count STA [ LIT SUB ] ;op STA
            [ LIT @count 00 ] [ LIT @steady 01 ] @op ADD #18 DEO BRK",
        );
        assert_eq!(subject.names(subject.code().volatile.iter()), "count op");
        let (add, sub) = (0x18, 0x19);
        assert_eq!(subject.code().opcodes[&subject.at("op")], [add, sub]);
    }

    #[test]
    fn a_callee_in_a_loop_is_hotter() {
        let subject =
            analysed("|100 @start setup @rows row !rows  @setup JMP2r  @row #00 @dots INC DUP ?dots POP JMP2r");
        let hotness = |label| HotnessEstimator::new(subject.code()).at(subject.at(label));
        assert_eq!(
            ["setup", "rows", "row", "dots"].map(hotness),
            [Hotness::Cold, Hotness::Cool, Hotness::Cool, Hotness::Warm]
        );
    }
}

mod stack_effects {
    use super::*;

    #[track_caller]
    fn check(routines: &str, expected: &str) {
        assert_eq!(analysed(&format!("|100 f BRK {routines}")).effect("f"), expected);
    }

    #[test]
    fn arguments_and_results_have_the_widths_at_which_they_are_used() {
        check("@f JMP2r", "--");
        check("@f DUP2 MUL2 JMP2r", "2 -- 2");
        check("@f #00 SWP ADD2 LDA JMP2r", "2 1 -- 1");
        check("@f #18 DEO BRK", "1 never returns");
    }

    #[test]
    fn a_callee_counts_toward_its_caller() {
        check("@f add add JMP2r  @add ADD2 JMP2r", "2 2 2 -- 2");
    }

    #[test]
    fn recursion_has_the_effect_of_its_other_paths_unless_it_spoils_that() {
        check("@f DUP ?{ JMP2r } #01 SUB f INC JMP2r", "1 -- 1");
        check("@f DUP ?{ JMP2r } #01 SUB f DUP JMP2r", "Depths(Work)");
    }

    #[test]
    fn what_lies_under_the_return_address_is_an_argument_too() {
        check("@f SWP2r INC2r SWP2r JMP2r", "2r 2r -- 2r");
    }

    #[test]
    fn each_obstacle_is_named() {
        check("@f ?{ #01 } JMP2r", "Depths(Work)");
        check("@f #04 DEI JMP2r", "ReadsStackPointer");
        check("@f #12 DEI2 JSR2 JMP2r", "UnknownCall");
        check("@f #12 DEI2 JMP2", "UnknownJump");
        check(&format!("@f {} JMP2r", "#0000 ".repeat(11)), "TooLarge");
        check("@f ?{ JMP2r } POP2r JMP2r", "Trick");
    }
}

mod laying_out {
    use super::*;

    #[test]
    fn each_call_gets_its_own_copy_of_a_small_callee() {
        let subject = analysed("|100 #01 double @again double @end BRK  @double DUP ADD JMP2r");
        assert_eq!(subject.layout(10), "run double, run again, run double, run end");
        assert_eq!(subject.layout(2), "call double, run again, call double, run end");
    }

    #[test]
    fn a_callee_with_no_fixed_effect_is_called_through_the_table() {
        assert_eq!(analysed("|100 f @end BRK  @f ?{ #01 } JMP2r").layout(0), "call-unit f, run end");
    }

    #[test]
    fn recursion_is_inlined_once_and_then_called() {
        let subject = analysed("|100 #05 f BRK  @f DUP ?{ JMP2r } #01 SUB f JMP2r");
        assert_eq!(subject.layout(100), "run f, run f, call f");
    }

    #[test]
    fn a_skipped_return_is_inlined_whatever_the_limit() {
        let subject = analysed("|100 f BRK  @f ?{ JMP2r } POP2r JMP2r");
        assert_eq!(subject.layout(0), "run f");
    }

    #[test]
    fn a_jump_to_a_large_routine_is_a_call() {
        let subject = analysed(&format!("|100 big f BRK  @f !big  @big {} JMP2r", "INC ".repeat(40)));
        assert_eq!(subject.layout(10), "call big, call f");
        let subject = analysed(&format!("|100 big !big  @big {} JMP2r", "INC ".repeat(40)));
        assert_eq!(subject.layout(10), "call big, call big");
    }

    #[test]
    fn a_loop_gets_a_copy_of_its_test_at_its_end() {
        let subject = analysed("|100 #00 @test DUP #10 EQU ?end @body INC !test  @end BRK");
        assert_eq!(subject.layout(0), "run test, run end, run body, run test");
    }

    #[test]
    fn a_patched_opcode_has_a_node_for_each_value() {
        let subject = analysed("|100 [ LIT SUB ] ;op STA #0102 @op ADD BRK");
        assert_eq!(subject.layout(0), "pick op, run op, run op");
    }
}

mod budget {
    use super::*;

    /// A program with so many vectors, each of which makes so many calls of `shared`, a routine of 36 instructions.
    fn with_calls(vectors: usize, calls: usize) -> Subject {
        let mut source = String::from("|100 ");
        for vector in 0..vectors {
            source += &format!(";vector-{vector} #20 DEO2 ");
        }
        source += &format!("BRK @shared {} JMP2r ", "INC ".repeat(35));
        for vector in 0..vectors {
            source += &format!("@vector-{vector} #00 {} POP BRK ", "shared ".repeat(calls));
        }
        analysed(&source)
    }

    fn size(plan: &Plan, is_optimised: bool) -> usize {
        let tasks = plan.tasks.iter().filter(|task| (task.role != Role::Fragment) == is_optimised);
        tasks.map(|task| task.graph.size).sum()
    }

    fn has(plan: &Plan, entry: u16, role: Role) -> bool {
        plan.tasks.iter().any(|task| (task.entry, task.role) == (entry, role))
    }

    #[test]
    fn every_entry_gets_a_fragment_and_a_called_routine_an_adapter() {
        let subject = analysed("|100 @start #05 f @back BRK  @f DUP ?{ JMP2r } #01 SUB f JMP2r");
        let plan = subject.plan();
        let with = |role| subject.names(plan.tasks.iter().filter(|task| task.role == role).map(|task| task.entry));
        assert_eq!(with(Role::Fragment), "start back f");
        assert_eq!(with(Role::Optimised), "start f");
        assert_eq!(with(Role::Routine), "f");
    }

    #[test]
    fn inlining_gives_way_before_any_vector_does() {
        let roomy = with_calls(2, 20);
        assert!(!has(&roomy.plan(), roomy.at("shared"), Role::Routine));

        let tight = with_calls(40, 20);
        let plan = tight.plan();
        assert!(has(&plan, tight.at("shared"), Role::Routine));
        assert!(tight.code().vectors.iter().all(|vector| has(&plan, vector, Role::Optimised)));
    }

    #[test]
    fn a_huge_program_is_optimised_in_part() {
        let subject = with_calls(4000, 1);
        let plan = subject.plan();
        let optimised = subject.code().vectors.iter().filter(|&vector| has(&plan, vector, Role::Optimised)).count();
        assert!((1000..4000).contains(&optimised), "{optimised} vectors are optimised");
        assert!(size(&plan, true) < 90_000 && size(&plan, false) < 90_000);
    }
}

#[test]
fn a_plan_of_what_ran_leaves_out_the_code_that_did_not() {
    let source = "|100 ;hot #10 DEO2 ;cold #80 DEO2 BRK @hot #01 #10 STZ BRK @cold #02 #10 STZ BRK";
    let (subject, rom) =
        (analysed(source), asm::assemble("test.tal", source.as_bytes(), Dialect::Current).unwrap().rom);
    let ran = [RESET, subject.at("hot")].map(|address| (address as u8, 1));
    let mut bytes = rom.clone();
    bytes.resize(uxnc_runtime::profile::PAGE_SIZE, 0);
    let page = uxnc_runtime::profile::Page { number: 1, bytes, counts: ran.into(), ..Default::default() };
    let profiles = [Profile { pages: vec![page], ..Profile::default() }];
    let entries = |only_what_ran| {
        let (_, plan) = Job { rom: &rom, profiles: &profiles, optimise: true, only_what_ran, ..Job::default() }.plan();
        subject.names(plan.tasks.iter().map(|task| task.entry).collect::<AddressSet>().iter())
    };
    assert_eq!([entries(false), entries(true)], ["hot cold", "hot"]);
}
