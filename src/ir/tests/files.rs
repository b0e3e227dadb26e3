//! File tests. Each input in `tests/ir/` lies beside a `.expected` file, which `make expected` writes afresh.
//!
//! An `.ir` file goes through the one pass that its folder is named for, and those of `fold/` through `simplify`, which
//! folds every value. A `.tal` file in `translate/` is only translated.

use super::{files, with_translated};
use crate::analysis::Role;
use crate::ir::{Module, PASSES, RuleCounts};
use std::fs;
use std::path::Path;

fn compare_with_expected(input: &Path, output: &str) {
    let path = input.with_extension("expected");
    if std::env::var_os("UXNC_WRITE_EXPECTED").is_some() {
        return fs::write(path, output).unwrap();
    }
    let expected = fs::read_to_string(&path).unwrap_or_default();
    let agreeing = output.lines().zip(expected.lines()).take_while(|(ours, theirs)| ours == theirs).count();
    assert!(
        output == expected,
        "{}:{} differs. If this is right, run `make expected` and read the diff:\n{output}",
        path.display(),
        agreeing + 1
    );
}

/// Returns the rules that fired.
fn run_folder(folder: &str, pass: &str) -> RuleCounts {
    let pass = PASSES.iter().find(|each| each.name == pass).unwrap();
    let mut fired = RuleCounts::default();
    for path in files(&format!("tests/ir/{folder}"), "ir") {
        let fail = |fault: String| -> ! { panic!("{}: {fault}", path.display()) };
        let mut module = Module::parse(&fs::read_to_string(&path).unwrap()).unwrap_or_else(|fault| fail(fault));
        module.verify().unwrap_or_else(|fault| fail(format!("the input is malformed: {fault}")));
        module.apply(pass);
        module.verify().unwrap_or_else(|fault| fail(format!("the output is malformed: {fault}")));
        compare_with_expected(&path, &module.text());
        fired.add(&module.rule_counts());
    }
    fired
}

#[test]
fn each_pass_gives_what_is_expected_and_each_rule_has_a_case() {
    let mut fired = run_folder("fold", "simplify");
    for pass in &PASSES {
        fired.add(&run_folder(pass.name, pass.name));
    }
    assert_eq!(fired.never_fired(), [], "no file of tests/ir/ has a case for these rules");
}

#[test]
fn translation_gives_what_is_expected() {
    for path in files("tests/ir/translate", "tal") {
        let text = with_translated(&path, |module| {
            module.verify().unwrap();
            // Fragments are many and much alike.
            let shown = module.functions.keys().filter(|&id| module.functions[id].role != Role::Fragment);
            shown.map(|id| module.function_text(id)).collect::<Vec<_>>().join("\n")
        });
        compare_with_expected(&path, &text);
    }
}
