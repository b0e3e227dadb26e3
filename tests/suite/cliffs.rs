//! Habits that must not leave a hot loop in the interpreter, or have it leave native code on every turn.

use crate::common::{Project, repository};

fn stays_native(name: &str) {
    for flags in [&[][..], &["--no-rehearsal"]] {
        let project = Project::new();
        let program = project.build_file(repository(&format!("tests/programs/cliffs/{name}.tal")), flags);
        let counted = project.count(&program);
        assert!(counted.instructions > 5_000_000);
        assert!(counted.interpreted < counted.instructions / 100, "{flags:?}: {} interpreted", counted.interpreted);
        assert!(counted.exits < counted.instructions / 500, "{flags:?}: {} exits", counted.exits);
    }
}

macro_rules! cases {
    ($($name:ident)*) => {
        $(#[test]
        fn $name() {
            stays_native(&stringify!($name).replace('_', "-"));
        })*
    };
}

cases!(leaking underflowing hidden_literal hidden_variable data_beside_code patched_opcode inline_arguments skipped_return long_loop);

#[test]
fn code_that_is_always_rewritten_settles_in_the_interpreter() {
    let project = Project::new();
    let program = project.build_file(repository("tests/programs/cliffs/rewriting.tal"), &["--no-rehearsal"]);
    let counted = project.count(&program);
    assert!(counted.exits < counted.instructions / 500, "{} exits", counted.exits);
}
