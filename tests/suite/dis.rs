//! `uxnc dis`

use crate::common::{Finish, Project, repository};
use fastrand::Rng;

const GREETER: &str = "
    |00 @count $1 |10 @Console &vector $8 &write $1
    |100 @on-reset ;greeting print .count LDZ POP BRK
    @print &next LDAk .Console/write DEO INC2 LDAk ?&next
        [ LIT2 &last 0000 ] POP2 ,&last STR2 JMP2r
    @greeting \"Hello, 20 \"world 00 @sprite 183c 7eff $40 01 @buffer";

/// Disassembles `a.rom`, checks that the listing assembles to the same bytes, and returns its words.
#[track_caller]
fn round_trip(project: &Project, dialect: &str) -> String {
    project.uxnc(&["dis", "a.rom", "-o", "b.tal", "--dialect", dialect]).finish().success();
    let listing = String::from_utf8(project.read("b.tal")).unwrap();
    project.uxnc(&["b.tal", "-o", "b.rom", "--dialect", dialect]).finish().success();
    assert!(project.read("a.rom") == project.read("b.rom"), "other bytes in {dialect} from:\n{listing}");
    let without_comments = listing.lines().flat_map(|line| line.split_whitespace().take_while(|&word| word != "("));
    without_comments.collect::<Vec<_>>().join(" ")
}

fn assembled(source: &str) -> Project {
    let project = Project::new();
    project.write("a.tal", source);
    project.uxnc(&["a.tal", "-o", "a.rom"]).finish().success();
    project
}

#[test]
fn symbols_name_code_data_ports_and_variables() {
    assert_eq!(
        round_trip(&assembled(GREETER), "current"),
        "|0000 @count |0010 @Console &vector |0018 &write |0100 @on-reset ;greeting print .count LDZ POP BRK \
         @print &next LDAk .Console/write DEO INC2 LDAk ?print [ LIT2 &last 0000 ] POP2 ,&last STR2 JMP2r \
         @greeting \"Hello, 20 \"world 00 @sprite 183c 7eff 0000 0000 0000 0000 0000 0000 $34 01 |016e @buffer"
    );
}

#[test]
fn without_symbols_labels_are_made_up() {
    let project = assembled(GREETER);
    std::fs::remove_file(project.path("a.rom.sym")).unwrap();
    let words = round_trip(&project, "current");
    let start = "|0100 @on-reset ;data-011c routine-010b #00 LDZ POP BRK @routine-010b LDAk #18 DEO";
    assert!(words.starts_with(start) && words.contains("@data-011c \"Hello, 20"), "{words}");
}

#[test]
fn a_raw_byte_in_the_name_of_a_lambda_does_not_spoil_the_symbols() {
    let project = Project::new();
    project.write("a.rom", [0x00, 0x6c]);
    project.write("a.rom.sym", "\x01\x01λ0\x01\0\x01\x01kept\0");
    assert!(round_trip(&project, "current").contains("@kept"));
}

#[test]
fn a_game_survives_with_and_without_symbols() {
    let project = Project::new();
    project.uxnc(&["-o", "a.rom"]).arg(repository("roms/meteors.tal")).finish().success();
    assert!(round_trip(&project, "current").contains(".Screen/sprite DEO"));
    std::fs::remove_file(project.path("a.rom.sym")).unwrap();
    assert!(round_trip(&project, "current").contains("@vector-"));
}

/// Noise in which jumps and addresses often land inside the ROM, so that much of it is taken for code.
fn random_rom(random: &mut Rng) -> Vec<u8> {
    let size = random.usize(1..700);
    let mut rom = Vec::new();
    while rom.len() < size {
        match random.u8(..12) {
            0 => rom.extend([0x20 * random.u8(1..4), 0, random.u8(..40)]),
            1 => rom.extend([random.choice([0x20, 0x21, 0xa0, 0xe0]).unwrap(), random.u8(1..3), random.u8(..)]),
            2 => rom.extend([random.choice([0x01, 0x80, 0xc0]).unwrap(), random.u8(..), random.u8(0x0c..0x18)]),
            3 if random.u8(..8) == 0 => rom.extend(vec![0; random.usize(..40)]),
            4 if random.u8(..4) == 0 => rom.extend((0..random.usize(..60)).map(|_| random.u8(b' '..=b'~'))),
            _ => rom.push(random.u8(..)),
        }
    }
    rom
}

/// Symbols at any address, with names that source could not spell among them.
fn random_symbols(random: &mut Rng) -> Vec<u8> {
    let parts =
        ["a", "ab", "Top", "on-reset", "/", "/", "x", "ADD", "2", "&", "{", "(", ")", "λ", "é", "\"", "data-0104"];
    let record = |_| {
        let address = if random.u8(..8) == 0 { random.u16(..) } else { random.u16(..0x280) };
        let name: String = (0..random.usize(1..4)).map(|_| random.choice(parts).unwrap()).collect();
        [&address.to_be_bytes(), name.as_bytes(), &[0]].concat()
    };
    (0..120).flat_map(record).collect()
}

#[test]
fn any_rom_survives_in_every_dialect() {
    for (dialect, seed) in ["current", "2023", "2021", "uxambly"].into_iter().zip(1..) {
        let mut random = Rng::with_seed(seed);
        for round in 0..16 {
            let project = Project::new();
            project.write("a.rom", random_rom(&mut random));
            if round % 2 == 0 {
                project.write("a.rom.sym", random_symbols(&mut random));
            }
            round_trip(&project, dialect);
        }
    }
}

#[test]
fn a_rom_may_end_anywhere() {
    let fills_memory = [vec![0x40, 0xfe, 0xfa], vec![0; 65_274], vec![0xa0, 0x12, 0x34]].concat();
    for rom in [vec![0], vec![0xa0, 0x12], vec![0; 100], fills_memory] {
        let project = Project::new();
        project.write("a.rom", rom);
        round_trip(&project, "current");
    }
}

#[test]
fn a_rom_too_large_for_source_is_listed_in_part() {
    let project = Project::new();
    let rom = [vec![0; 65_280], b"tail".to_vec()].concat();
    project.write("a.rom", &rom);
    let said = project.uxnc(&["dis", "a.rom", "-o", "b.tal"]).finish().success().stderr();
    assert!(said.contains("leaves out the last 4 bytes") && said.contains("tail -c +65281"), "{said}");
    project.uxnc(&["b.tal", "-o", "b.rom"]).finish().success();
    assert!(project.read("b.rom") == rom[..65_280]);
    project.uxnc(&["dis", "a.rom", "--deny-warnings"]).finish().fails_saying(&["leaves out"]);
}

#[test]
fn the_listing_is_printed_and_never_replaces_the_input() {
    let project = assembled(GREETER);
    assert!(project.uxnc(&["dis", "a.rom"]).finish().success().stdout().contains("\n@print\n"));
    project.uxnc(&["dis", "a.rom", "-o", "a.rom"]).finish().fails_saying(&["is an input"]);
}

#[test]
fn a_listing_is_replaced_only_until_it_is_edited() {
    let project = assembled(GREETER);
    let save = || project.uxnc(&["dis", "a.rom", "-o", "listing.tal"]).finish();
    save().success();
    project.write("a.rom", [0x01]);
    save().success();
    let edited = [project.read("listing.tal"), b"( my notes )\n".into()].concat();
    project.write("listing.tal", &edited);
    save().fails_saying(&["listing with edits", "-o"]);
    assert_eq!(project.read("listing.tal"), edited);
}
