//! Today's language: the bytes that source makes.

use crate::common::assembling::{assemble, assemble_file, bytes, makes};
use crate::common::{Finish, Project};

/// Each source must make its bytes with no warning.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (source, hex) in cases {
        assert_eq!(makes(source, &[], hex), "", "from {source:?}");
    }
}

#[test]
fn numbers_text_and_opcodes() {
    check(&[
        ("12 3456 #78 #9abc", "12 3456 8078 a09abc"),
        ("\"a(\"é \"}", "61 28 22 c3a9 7d"),
        ("INC ADD2 ADDk2r INCkkrr SFT2kr", "01 38 f8 c1 ff"),
        ("LIT LIT2 LITr LIT2r LITk BRK2 BRKk", "80 a0 c0 e0 80 20 80"),
        ("01 BRK 00 $10", "01 00 00"),
        ("[ 01 ] ( 02 ( 03 ) (04) é) ) (note 05 ) 06 ( )", "01 06"),
    ]);
}

#[test]
fn references() {
    check(&[
        ("@a1x ;a1x =a1x .a1x -a1x", "a00100 0100 8000 00"),
        ("@back ,back _back ,on _on @on", "80fd fc 8000 ff"),
        ("@back back !back ?back on @on", "60fffd 40fffa 20fff7 600000"),
        ("|1234 @Far |100 .Far", "8034"),
        ("|ffff $1 @Wrapped |100 ;Wrapped", "a00000"),
        ("_on $80 @on", "7f"),
        ("|82 @Back |100 _Back", "80"),
    ]);
}

#[test]
fn padding_past_the_end_is_harmless_until_it_is_used() {
    check(&[("01 |20000", "01"), ("01 $10000 @Tail", "01"), ("|10200 @Far |100 02", "02")]);
}

#[test]
fn a_forward_reference_may_be_written_over_where_nothing_is_undone() {
    check(&[
        ("=on 01 @on |100 0103", "0103 01"),
        (";on @on |100 01", "01 0103"),
        ("=one @one |100 =two 01 @two", "0103 01"),
    ]);
}

#[test]
fn scopes() {
    check(&[
        ("@x &y ;&y ;/y ;x/y /y", "a00100 a00100 a00100 60fff4"),
        ("@x/y =&z @Other @x/w &z =&w", "0102 0102"),
        ("@x & &12 &p/q =& =&12 =x/p/q", "0100 0100 0100"),
        ("01 &x =Top/x =on-reset/x =Top", "01 0101 0101 0100"),
        ("=&x @on-reset &x", "0102"),
        ("01 @Top =Top", "01 0101"),
    ]);
}

#[test]
fn lambdas() {
    check(&[
        ("?{ 01 !{ 02 } } { 03 }", "200005 01 400001 02 600001 03"),
        ("_{ 01 02 03 } ;{ } ={ }", "02 010203 a00107 0109"),
        ("?{ @λ0000 01 } =λ0000", "200001 01 0103"),
    ]);
}

#[test]
fn macros() {
    check(&[
        ("%M ( a { b ) { 01 ( } ) \"} \"{ \"100% } M", "01 7d 7b 31303025"),
        ("%E {} %G {01 } E G", "01"),
        ("%M { ?{ 01 } } M M", "200001 01 200001 01"),
        ("%M { N } %N { 02 } M", "02"),
        ("%M { %N {03 } %E {} } M N E", "03"),
        ("%M { &x =&x } @One M @Two M", "0100 0102"),
        ("%s/m { 04 } @s /m s/m", "04 04"),
    ]);
}

#[test]
fn padding() {
    check(&[
        ("$1 01 |00104 02", "00 01 0000 02"),
        ("|2 @Size |100 $Size 01", "0000 01"),
        ("@s 01 &at 02 03 |/at 04", "01 04 03"),
        // A reference that looks back is filled in at once, so it can be overwritten.
        ("@back =back |100 ffff", "ffff"),
    ]);
    let (project, finished) = assemble("|ffff 01", &[]);
    finished.success();
    assert_eq!(project.read("out.rom").len(), 0xff00);
}

#[test]
fn doubtful_forms_are_taken_with_a_warning() {
    for (source, hex, warning) in [
        ("@x :x", "0100", "the rune `:`"),
        ("'a", "61", "the rune `'`"),
        ("add32 @add32", "600000", "made of hex digits"),
        (";_divide @_divide", "a00103", "starts with a rune"),
        ("%- { SUB } %;x { INC } - ;x", "19 01", "starts with a rune"),
        ("@s @&b =s/b", "0100", "`@&name`"),
        ("(a) 01 ) 02", "02", "opens a comment, and does not close it"),
        ("01 )", "01", "closes no comment"),
        ("[01] 02", "02", "is ignored"),
        ("( copied from a terminal ) \x1b[31m01 02", "02", "colour code"),
        ("?{ }01", "200000", "is ignored"),
        ("%M 01 { 02 } M", "02", "are ignored"),
        ("\" 01", "01", "writes nothing"),
        ("$ 01", "01", "taken as `$0`"),
        ("00 00", "0000", "does nothing"),
        ("( only this )", "00", "does nothing"),
        ("01 @spare 02", "01 02", "`spare` is never used"),
    ] {
        let warnings = makes(source, &[], hex);
        assert!(warnings.contains(warning), "{source:?} gave:\n{warnings}");
    }
}

#[test]
fn a_label_wins_over_an_old_form_wherever_it_is_defined() {
    check(&[(":x 'a BRK2 @:x @'a @BRK2", "600006 600003 600000"), ("@:x :x", "60fffd"), ("%:x { 01 } :x", "01")]);
}

#[test]
fn declarations_fields_and_scopes_in_use_are_not_called_unused() {
    check(&[("|00 @Port &a $1 @point &x $1 &y $1 |100 @main .point/x", "8001")]);
}

#[test]
fn the_symbol_file_lists_labels_by_first_mention() {
    let (project, finished) = assemble("%M { } |10 @Port |100 ;late ?{ @early &sub } @late", &[]);
    finished.success();
    let expected = "\x01\0Top\0\0\x10Port\0\x01\x06late\0\x01\x06λ0000\0\x01\x06early\0\x01\x06early/sub\0";
    assert_eq!(project.read("out.rom.sym"), expected.as_bytes());
}

#[test]
fn an_include_shares_everything_and_may_be_used_twice() {
    let project = Project::new();
    project.write("main.tal", "%M { 01 } @s ~part.tal ~empty.tal ~part.tal &end 02");
    project.write("part.tal", "M =&end");
    project.write("empty.tal", "");
    assemble_file(&project, "main.tal", &[]).success();
    assert_eq!(project.read("out.rom"), bytes("01 0106 01 0106 02"));
}

#[test]
fn an_include_is_found_in_the_working_directory_first_and_from_any_other() {
    let project = Project::new();
    project.write("game/src/main.tal", "~both.tal ~lib/one.tal ~src/three.tal");
    project.write("both.tal", "aa");
    project.write("game/src/both.tal", "bb");
    project.write("game/src/lib/one.tal", "01 ~near.tal ~lib/two.tal");
    project.write("game/src/lib/near.tal", "11");
    project.write("game/src/lib/two.tal", "02");
    project.write("game/src/three.tal", "03");
    assemble_file(&project, "game/src/main.tal", &[]).success();
    assert_eq!(project.read("out.rom"), bytes("aa 01 11 02 03"));

    project.uxnc(&["main.tal", "-o", "out.rom"]).current_dir(project.path("game/src")).finish().success();
    assert_eq!(project.read("game/src/out.rom"), bytes("bb 01 11 02 03"));
}
