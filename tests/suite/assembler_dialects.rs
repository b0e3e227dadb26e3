//! The source of the older dialects, and the hint that names them.

use crate::common::assembling::{assemble_file, bytes, makes, refuses};
use crate::common::{Project, repository};
use std::fs;

#[test]
fn each_example_makes_the_rom_of_its_era() {
    let project = Project::new();
    let mut checked = 0;
    for dialect in ["uxambly", "2021", "2023"] {
        for entry in fs::read_dir(repository("tests/programs/dialects").join(dialect)).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "tal") {
                assemble_file(&project, path.to_str().unwrap(), &["--dialect", dialect]).success();
                let expected = bytes(&fs::read_to_string(path.with_extension("hex")).unwrap());
                assert_eq!(project.read("out.rom"), expected, "{}", path.display());
                checked += 1;
            }
        }
    }
    assert_eq!(checked, 18);
}

#[test]
fn a_dialect_refuses_what_its_era_did() {
    for (dialect, source, phrase) in [
        ("2023", "?{ }", "`}` is not defined"),
        ("2023", "'a", "`'a` is not defined"),
        ("2023", "@Size $Size", "is not a hex number"),
        ("2023", "@x &y /y", "`/y` is not defined"),
        ("2023", "%- { SUB } -", "needs a name"),
        ("2021", "|100 @x x", "a label needs a rune"),
        ("2021", "|100 01 |100 02", "cannot go backwards"),
        ("2021", "|100 @x .x", "outside the zero page"),
        ("2021", "|100 ,x $80 @x", "from -126 to 126"),
        ("2021", "|100 @facade", "it is a hex number"),
        ("uxambly", "|100 ADDk", "`ADDk` is not defined"),
        ("uxambly", "|100 INC", "`INC` is not defined"),
        ("uxambly", "include x", "`include` is not defined"),
    ] {
        refuses(source, &["--dialect", dialect], &[phrase]);
    }
}

#[test]
fn a_label_could_share_its_name_with_a_macro() {
    makes("%x { 01 } |100 @x x :x", &["--dialect", "2021"], "01 0100");
}

#[test]
fn failing_source_is_told_the_newest_dialect_that_takes_it() {
    refuses("|100 #00 PEK", &[], &["--dialect uxambly"]);
    refuses("( ( flat ) |100 #00 LDZ", &[], &["--dialect 2021"]);
    refuses("@x/y &z ;x/y/z", &[], &["--dialect 2023"]);
    refuses("|100 ?{ }", &["--dialect", "2021"], &["--dialect current"]);
}

#[test]
fn an_ordinary_mistake_gets_no_hint() {
    for source in ["|100 #00 PEK missing", "|10 @Console $8 #01 #02 ADD", "(all of it) #01 ( hidden )"] {
        assert!(!refuses(source, &[], &[]).contains("--dialect"), "{source}");
    }
}

#[test]
fn old_ports_get_a_hint_only_when_they_are_used() {
    let declarations = "|a0 @File $4 &offset |b0 @DateTime &year |100";
    assert!(makes(&format!("{declarations} .DateTime/year"), &[], "80b0").contains("--dialect 2021"));
    assert!(makes(&format!("{declarations} .File/offset"), &[], "80a4").contains("--dialect 2021"));
    assert_eq!(makes(&format!("{declarations} 01"), &[], "01"), "");
    assert_eq!(makes("|c0 @DateTime &year |100 .DateTime/year", &[], "80c0"), "");
    assert_eq!(makes(&format!("{declarations} .DateTime/year"), &["--dialect", "2021"], "80b0"), "");
}
