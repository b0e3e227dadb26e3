//! The text form of real programs reads back as the same module.

use super::{files, with_translated};
use crate::ir::{Module, PASSES};

fn without_comments(text: &str) -> Vec<&str> {
    let code = text.lines().filter_map(|line| line.split(';').next()).map(str::trim_end);
    code.filter(|line| !line.is_empty()).collect()
}

fn assert_reads_back(module: &Module) {
    let text = module.text();
    let read = Module::parse(&text).unwrap();
    read.verify().unwrap();
    let again = read.text();
    for (first, second) in without_comments(&text).into_iter().zip(without_comments(&again)) {
        assert_eq!(first, second);
    }
    assert_eq!(without_comments(&text).len(), without_comments(&again).len());
}

#[test]
fn before_and_after_the_passes() {
    for path in ["roms", "roms/bench", "tests/programs/tricky"].into_iter().flat_map(|folder| files(folder, "tal")) {
        with_translated(&path, |mut module| {
            assert_reads_back(&module);
            for pass in &PASSES {
                module.apply(pass);
            }
            assert_reads_back(&module);
        });
    }
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    for (line, fault) in [
        ("v1 = add v0, v7", "v7 is not defined above"),
        ("v1 = plus v0, v0", "one of add, sub"),
        ("v0 = add v0, v0", "v0 is defined already"),
        ("store memory[#0000]", "the line ends too soon"),
        ("transfer #0100 #0200", "`#0200` is left over"),
    ] {
        let text = format!("f0 = unit at 0100\nb0():\n    v0: byte = load memory[#0000]\n    {line}\n");
        let message = Module::parse(&text).err().unwrap();
        assert!(message.starts_with(&format!("line 4: {fault}")), "{message}");
    }
}
