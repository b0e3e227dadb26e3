//! `uxnc fmt`: the layout, and that nothing else changes.

use crate::common::{Finish, Project, repository};
use std::fs;

const UNTIDY: &str = "|100   @main ( -> )  #01 POP\n\n\n   BRK  ";
const TIDY: &str = "|100 @main ( -> )\n\t#01 POP\n\n\tBRK\n";

#[track_caller]
fn filtered(source: &[u8]) -> Vec<u8> {
    Project::new().uxnc(&["fmt", "-"]).finish_with_input(source).success().0.stdout
}

/// Checks that `source` becomes `expected`, and that this stays as it is.
#[track_caller]
fn check(source: &str, expected: &str) {
    for input in [source, expected] {
        assert_eq!(String::from_utf8(filtered(input.as_bytes())).unwrap(), expected);
    }
}

/// Checks that the indentation of `expected` is found again, once it is taken away.
#[track_caller]
fn check_indentation(expected: &str) {
    check(&expected.replace('\t', ""), expected);
}

#[test]
fn words_are_one_space_apart_and_blank_lines_single() {
    check(UNTIDY, TIDY);
    check("\n\n#01\t#02   ( lined up )\t( not )\n\n\n", "#01 #02   ( lined up ) ( not )\n\n");
    check(" \n", "");
    check(
        "|10 @Console  &vector $2  &read $1\n0102  0304  INC",
        "|10 @Console  &vector $2  &read $1\n\t0102 0304 INC\n",
    );
}

#[test]
fn a_routine_stands_apart_with_its_comments() {
    check(
        "@a ( -- ) JMP2r @b ( x -- ) ( drops ) POP\n ( falls through )\n( Two names. )\n@c ( -- )\n@d ( -- ) JMP2r",
        "@a ( -- )\n\tJMP2r\n\n@b ( x -- ) ( drops )\n\tPOP\n\t( falls through )\n\n( Two names. )\n@c ( -- )\n@d ( -- )\n\tJMP2r\n",
    );
    check_indentation("@next ( -> node ) $2 @text \"hi 00\n");
}

#[test]
fn lambdas_loops_and_inner_routines_are_indented() {
    check_indentation(
        "@draw ( n -- )
\t&>rows
\t\t&column
\t\t\t( one cell )
\t\t\tDUP ?{
\t\t\t\tPOP ?{
\t\t\t\t\tINC }
\t\t\t}
\t\t\tDUP ,&column JCN
\t\tDUP ?/>rows
\t?&other
\t&done
\tJMP2r
\t&other ( -- )
\t\tINC
\t\t!draw
\t&data 00
",
    );
}

#[test]
fn declarations_stand_at_the_margin_and_variables_under_their_padding() {
    check_indentation(
        "( Top. )
~devices.tal
%TWICE {
\tDUP ADD
}
|10 @Console &vector $2
@Other $1
|00
\t@point
\t\t&x $2 &y $2
|0100
@table [
\t01 02
]
",
    );
}

#[test]
fn comments_are_kept_to_the_byte() {
    let source = "@a\n  ( one  \n\n\n     two ( @b   { )\t)\n(\n@|section )\n\n@b 01\n";
    check(source, source);
}

#[test]
fn the_encoding_and_line_breaks_stay() {
    type Saving<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let latin1 = |text: &str| text.chars().map(|c| c as u8).collect();
    let ways: [Saving; 5] = [
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| format!("\u{feff}{text}").into(),
        &|text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n"))),
        &latin1,
    ];
    for save in ways {
        let [untidy, tidy] = [UNTIDY, TIDY].map(|source| save(&format!("( é\n  è ) \"à\u{a0}\n\n{source}")));
        assert_eq!(filtered(&untidy), tidy);
    }
}

#[test]
fn check_lists_what_would_change_and_changes_nothing() {
    let project = Project::new();
    project.write("src/untidy.tal", UNTIDY);
    project.write("src/tidy.tal", TIDY);
    project.write("src/.hidden/other.tal", UNTIDY);
    assert_eq!(project.uxnc(&["fmt", "--check", "src"]).finish().status(1).stdout(), "src/untidy.tal\n");
    assert_eq!(project.read("src/untidy.tal"), UNTIDY.as_bytes());
    assert_eq!(
        project.uxnc(&["fmt", "--check", "-"]).finish_with_input(UNTIDY.as_bytes()).status(1).stdout(),
        "<stdin>\n"
    );

    assert_eq!(project.uxnc(&["fmt", "src"]).finish().success().stdout(), "");
    assert_eq!(project.read("src/untidy.tal"), TIDY.as_bytes());
    assert_eq!(project.read("src/.hidden/other.tal"), UNTIDY.as_bytes());
    project.uxnc(&["fmt", "--check", "src"]).finish().success();
}

#[test]
fn what_is_not_understood_is_left_alone_and_holds_up_nothing() {
    let files: [(&str, &[u8], &str); 7] = [
        ("colours.tal", b"  ( from a terminal ) \x1b[32m#01 POP", "control character"),
        ("comment.tal", b"  01 ( open", "never closed"),
        ("open.tal", b"  ?{ 01", "no partner"),
        ("close.tal", b"  01 }", "no partner"),
        ("binary.tal", b"\x80\x01  \x02\x03", "binary"),
        ("Makefile", b"all:\n\t\techo   hi", "not a `.tal` file"),
        ("game.tal.d", b"  01", "not a `.tal` file"),
    ];
    for (name, contents, why) in files {
        let project = Project::new();
        project.write(name, contents);
        project.write("part.tal", "  @part   ;elsewhere");
        project.uxnc(&["fmt", name, "missing.tal", "part.tal"]).finish().fails_saying(&[name, why, "no such file"]);
        assert_eq!(project.read(name), contents);
        assert_eq!(project.read("part.tal"), b"@part ;elsewhere\n");
    }
}

#[test]
#[cfg(unix)]
fn a_file_keeps_its_permissions_and_its_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let project = Project::new();
    let file = project.write("real.tal", UNTIDY);
    symlink("real.tal", project.path("link.tal")).unwrap();
    fs::set_permissions(&file, PermissionsExt::from_mode(0o440)).unwrap();
    project.uxnc(&["fmt", "link.tal"]).finish().fails_saying(&["read-only"]);

    fs::set_permissions(&file, PermissionsExt::from_mode(0o710)).unwrap();
    project.uxnc(&["fmt", "link.tal"]).finish().success();
    assert_eq!(project.read("real.tal"), TIDY.as_bytes());
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o710);
    assert_eq!(project.listing(), ["link.tal", "real.tal"]);
}

#[test]
fn a_program_of_several_files_gives_the_same_rom() {
    let project = Project::new();
    for name in ["meteors.tal", "lib/devices.tal", "lib/math.tal", "lib/text.tal", "art/meteors.tal"] {
        project.write(name, fs::read_to_string(repository("roms").join(name)).unwrap().replace('\t', "   "));
    }
    let rom = || project.uxnc(&["meteors.tal", "--emit", "rom", "-o", "-"]).finish().success().0.stdout;
    let before = rom();
    project.uxnc(&["fmt", "--check", "."]).finish().status(1);
    project.uxnc(&["fmt", "."]).finish().success();
    assert_eq!(rom(), before);
    project.uxnc(&["fmt", "--check", "."]).finish().success();
}

#[test]
fn random_source_keeps_its_words_and_settles_at_once() {
    let pieces = [
        "@a",
        "@b ( -- )",
        "&l",
        "&m ( -- )",
        "?&l",
        "!&m",
        "?{ 01 }",
        "?{\n}",
        "{\n@c ( -> ) \n 02 }",
        "[",
        "]",
        "|00",
        "|100",
        "$1",
        "%M {\n}",
        "( c )",
        "( c\n d )",
        "BRK",
        "JMP2r",
        "~x",
        "\"é",
    ];
    let gaps = [" ", "  ", "\t", "\n", "\n", "\n  ", " \n\n\n\t", "\x0c"];
    let mut random = fastrand::Rng::with_seed(1);
    let project = Project::new();
    let mut sources = Vec::new();
    for number in 0..500 {
        let length = random.usize(1..16);
        let source: String = (0..length).flat_map(|_| [random.choice(pieces), random.choice(gaps)]).flatten().collect();
        sources.push((project.write(format!("{number}.tal"), &source), source));
    }
    project.uxnc(&["fmt", "."]).finish().success();
    for (path, source) in sources {
        assert!(fs::read_to_string(path).unwrap().split_whitespace().eq(source.split_whitespace()), "{source:?}");
    }
    assert_eq!(project.uxnc(&["fmt", "--check", "."]).finish().stdout(), "");
}
