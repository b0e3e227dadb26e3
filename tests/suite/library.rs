//! The library for tool makers. The examples in its documentation are tests too.

use crate::common::{ECHO, Finish, PRINT_NOTE, Project, repository};
use uxnc::{Dialect, ErrorKind, Headless, Program};

fn assemble(source: &str) -> Program {
    Program::assemble("a.tal", source, Dialect::Current).unwrap()
}

#[test]
fn source_in_memory_may_include_files() {
    let project = Project::new();
    let part = project.write("part.tal", "@part\n  #123");
    let error = Program::assemble(project.path("unsaved.tal"), "|100 ~part.tal", Dialect::Current).unwrap_err();
    let location = error.diagnostics().find(|diagnostic| diagnostic.is_error()).unwrap().location().unwrap();
    assert_eq!((location.path, location.line, location.column), (&*part, 2, 3));

    let error = Program::assemble("a.tal", [0, 1, 0xff, 0], Dialect::Current).unwrap_err();
    assert_eq!(error.diagnostics().next().unwrap().to_string(), error.to_string());
}

#[test]
fn a_run_gets_arguments_and_input_and_gives_its_status() {
    let run = Headless::new().argument("a").argument("b").stdin("c\0d").run(&assemble(ECHO)).unwrap();
    assert_eq!((run.status, &run.stdout[..]), (Some(7), &b"a\nb\nc"[..]));
    assert_eq!(Headless::new().run(&assemble("|100 #2119 DEO BRK")).unwrap().stderr, b"!");
}

#[test]
fn a_run_is_bounded_and_reaches_no_file() {
    let status = |source, limit| Headless::new().instruction_limit(limit).run(&assemble(source)).unwrap().status;
    assert_eq!(status("|100 @spin !spin", 1000), None);
    assert_eq!([2, 3].map(|limit| status("|100 #01 POP BRK", limit)), [None, Some(0)]);

    // Tests run in the repository, where this file is.
    let reader = assemble(&PRINT_NOTE.replace("data/note", "Cargo.toml"));
    assert_eq!(Headless::new().run(&reader).unwrap().stdout, b"");
    assert_eq!(Headless::new().replay("0 dance").run(&reader).unwrap_err().kind(), ErrorKind::Setting);
}

#[test]
fn the_screen_is_that_of_a_built_program() {
    const REPLAY: &str = "5 down 01\n6 up 01\n10 down 10\n";
    let (project, source) = (Project::new(), repository("roms/meteors.tal"));
    project.write("replay", REPLAY);
    let settings = [("FRAMES", "40"), ("REPLAY", "replay"), ("SCREENSHOT", "a.ppm"), ("CLOCK", "2000-01-01T00:00:00")];
    let mut built = project.command(project.build_file(&source, &["-O0"]));
    built.envs(settings.map(|(name, value)| (format!("UXNC_{name}"), value))).finish().success();

    let program = Program::load(source, Dialect::Current).unwrap();
    let screen = Headless::new().frames(40).replay(REPLAY).run(&program).unwrap().screen;
    let header = format!("P6\n{} {}\n255\n", screen.width, screen.height);
    assert!([header.as_bytes(), screen.pixels.as_flattened()].concat() == project.read("a.ppm"));
}

#[test]
fn a_run_reads_the_files_that_it_is_given() {
    let run = Headless::new().file("./data/note", "in memory").run(&assemble(PRINT_NOTE)).unwrap();
    assert_eq!(run.stdout, b"in memory");
}

#[test]
fn an_instance_calls_labels_and_shares_its_memory() {
    let program = assemble(
        "|00 @count $1 |100 @twice DUP ADD JMP2r @spin !spin @stop BRK
        @save ;name #a8 DEO2 #0001 #aa DEO2 ;count #ae DEO2 JMP2r @name \"saved 00",
    );
    let driven = Headless::new().instruction_limit(1000).drive(&program, |instance| {
        assert_eq!(instance.call("twice", &[1, 4]).unwrap(), [1, 8]);
        instance.write("count", b"c").unwrap();
        assert_eq!(instance.written_file("saved"), None);
        instance.call("save", &[]).unwrap();
        assert_eq!(
            (instance.written_file("saved").unwrap(), instance.read("count", 2).unwrap()),
            (b"c".into(), b"c\0".into())
        );
        assert!(instance.read("name", 0x10000).is_err() && instance.write("nowhere", &[]).is_err());
        ["stop", "spin"].map(|label| instance.call(label, &[]).unwrap_err().to_string())
    });
    let [stopped, spun] = driven.unwrap();
    assert!(stopped.contains("ended with `BRK`") && spun.contains("passed the limit"));
}
