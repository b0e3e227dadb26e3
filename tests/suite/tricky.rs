//! Small programs that break a careless recompiler. Each has its right output beside it.

use crate::common::{Project, repository};
use std::fs;

fn check_all(flags: &[&str]) {
    let files = repository("tests/programs/tricky").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let outputs: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "out")).collect();
    assert!(outputs.len() >= 15);
    for expected in outputs {
        let project = Project::new();
        let counted = project.count(&project.build_file(expected.with_extension("tal"), flags));
        assert_eq!(counted.output.success().stdout(), fs::read_to_string(&expected).unwrap(), "{expected:?}");
        assert!(counted.interpreted < counted.instructions, "{expected:?} never ran natively");
    }
}

#[test]
fn with_no_warning_of_their_patches() {
    check_all(&["--no-rehearsal"]);
}

#[test]
fn rehearsed() {
    check_all(&[]);
}

#[test]
fn unoptimised() {
    check_all(&["-O0", "--no-rehearsal"]);
}
