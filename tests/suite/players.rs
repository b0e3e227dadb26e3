//! Default builds, which add the program to a player and call no other program.

use crate::common::{Finish, HELLO, PRINT_NOTE, Project};

#[test]
fn a_build_needs_nothing_on_the_path() {
    let project = Project::new();
    project.write("a.tal", HELLO);
    project.uxnc(&["a.tal"]).env("PATH", "").finish().success();
    assert_eq!(project.command(project.path("a")).finish().success().stdout(), "hi\n");
    assert_eq!(project.uxnc(&["run", "a.tal"]).env("PATH", "").finish().success().stdout(), "hi\n");
}

#[test]
#[cfg(target_os = "linux")]
fn each_program_has_a_build_id_of_its_own() {
    use object::Object;
    let identity = |source| {
        let project = Project::new();
        let bytes = std::fs::read(project.build(source, &[])).unwrap();
        object::File::parse(&*bytes).unwrap().build_id().unwrap().unwrap().to_vec()
    };
    assert_ne!(identity(HELLO), identity("|100 BRK"));
}

#[test]
fn a_file_that_the_program_opens_and_the_build_leaves_out_is_named() {
    let project = Project::new();
    project.write("a.tal", PRINT_NOTE);
    let messages = |arguments: &[&str]| project.uxnc(arguments).finish().success().stderr();
    assert_eq!(messages(&["a.tal"]), "");
    project.write("data/note", "here");
    assert!(messages(&["a.tal"]).contains("`--embed data/note`"));
    assert_eq!(messages(&["a.tal", "--embed", "data"]), "");
    assert_eq!(messages(&["run", "--engine", "native", "a.tal"]), "");
    assert!(messages(&["a.tal", "--embed", "data", "-o", "a.rom"]).contains("a ROM cannot hold files"));
}
