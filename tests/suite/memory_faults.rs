//! The memory faults that `--checked` warns of, and `--strict` stops at.

use crate::common::{Finish, Project, run};

/// `fill ( start* length* -- )` sets that many bytes.
const FILL: &str = "@fill OVR2 ADD2 SWP2\n&loop #2a ROT ROT STAk ROT POP INC2 GTH2k ?&loop\nPOP2 POP2 JMP2r";
/// Runs six million instructions, which is more than `--checked` looks at.
const LONG_COMPUTATION: &str = "#18 &outer #0000 &inner INC2 DUP2 ORA ?&inner POP2 #01 SUB DUP ?&outer POP";

/// The first line of each warning, without its prefix. The program must finish.
#[track_caller]
fn warnings(source: &str) -> Vec<String> {
    let project = Project::new();
    let program = project.build(source, &["--checked", "-O0", "--no-rehearsal"]);
    let stderr = project.command(program).env("UXNC_FRAMES", "1").finish().success().stderr();
    stderr.lines().filter_map(|line| line.strip_prefix("program: warning: ")).map(str::to_owned).collect()
}

#[track_caller]
fn assert_warns(source: &str, expected: &[&str]) {
    let found = warnings(source);
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(|(line, part)| line.contains(part));
    assert!(agree, "expected {expected:#?}, but found {found:#?}");
}

#[test]
fn an_overrun_is_told_once_with_its_line_and_calls_and_strict_stops_there() {
    let source = format!("|100 @start\n;name #0007 fill ;score LDA #18 DEO BRK\n{FILL}\n@name $4 @score $4");
    let place = "STAk writes past the end of name, at 0127 in score
  at 0118 in fill/loop, program.tal:4
    | &loop #2a ROT ROT STAk ROT POP INC2 GTH2k ?&loop
  called from 0106 in start, program.tal:2
    | ;name #0007 fill ;score LDA #18 DEO BRK
";
    let warned = run(&source, &["--checked"]).success();
    assert_eq!((warned.stdout(), warned.stderr()), ("*".into(), format!("program: warning: {place}")));

    let stopped = run(&source, &["--strict"]).status(1);
    let stacks = "<wst> 01 2a 2a 01 27\n<rst> 01 09\n";
    assert_eq!((stopped.stdout(), stopped.stderr()), (String::new(), format!("program: {place}{stacks}")));
}

#[test]
fn a_pointer_keeps_its_buffer_wherever_it_goes() {
    let source = "|00 @pointer $2 @small $3 @after $1 |00 @Record &id $4 &size $1
        |100 @start
        #01 ;a #0020 ADD2 STA
        #0102 ;b INC2 INC2 INC2 STA2
        ;c #0004 ADD2 .pointer STZ2 #01 .pointer LDZ2 STH2 STH2r STA
        #01 ;table LDA2 ;Record/size ADD2 STA
        #01 .small #03 ADD STZ
        #01 ;line/text #0008 ADD2 STA
        BRK
        @table =d @a $4 @b $4 @c $4 @d $4 @line &text $8 &length $1 @last $20";
    assert_warns(source, &["end of a,", "end of b,", "end of c,", "end of d,", "end of small,", "end of line/text,"]);
}

#[test]
fn stores_that_are_meant_give_no_warning() {
    let source = format!(
        "|00 @high $1 @low $1 |100 @start
        ;a #0004 fill ;b #0004 fill
        #0102 .high STZ2
        ;player/x #0004 fill ;player #0004 fill
        ;c ;e ;c SUB2 fill
        ;heap #1000 fill ;cube/v0 #0008 fill
        #01 ;a INC2 #0004 ADD2 STA #01 ;a #4000 ADD2 STA
        ;player #0005 fill
        #01 ;start/x STA #01 ,&y INC STR #19 ,&op STR #02 ;&z #0001 SUB2 STA
        [ LIT &x 00 ] &y #00 &op ADD [ LIT 00 ] &z POP2 BRK
        {FILL}
        @a $4 @b $4 @player &x $2 &y $2 @c $4 @d $4 @e $4 @cube &v0 $4 &v1 $4 @heap"
    );
    assert_warns(&source, &[]);
}

#[test]
fn a_store_into_unmarked_code_is_a_fault() {
    assert_warns("|100 #02 ;go #0002 ADD2 STA BRK @go BRK #01 JMP2r", &["STA writes into code, at 010d in go"]);
}

#[test]
fn a_jump_must_lead_to_code() {
    assert_warns("|100 ;text JSR2 BRK @text \"l", &["JSR2 jumps into data, at 0105 in text"]);
    assert_warns("|100 !room @room $10", &["JMI jumps into unwritten memory, at 0103 in room"]);
    assert_warns("|100 #0000 JMP2", &["JMP2 jumps to address 0000"]);
    assert_warns("|100 #8000 #20 DEO2 BRK", &["the program jumps into unwritten memory, at 8000"]);
    assert_warns("|100 8001 0200", &[]);
    // Code that the program made, a jump that is not taken, and a last `BRK` that is left out.
    assert_warns("|100 #6c ;made STA made #00 ?text !last @text \"a @made $1 @last #01 ?&end &end", &[]);
}

#[test]
fn a_device_must_be_given_memory_that_is_there() {
    let source = "|100
        #fff8 #2c DEO2 #01 #2f DEO #81 #2f DEO
        #0200 #3a DEO2 #ff00 #3c DEO2 #3c #3f DEO
        #0100 #aa DEO2 #ff00 #ac DEO2 #ff01 #ac DEO2 #ff01 #ae DEO2
        #ffff #aa DEO2 #8000 #ac DEO2
        ;fill #02 DEO2 ;copy #02 DEO2 BRK
        @fill 00 0002 0001 ffff 00
        @copy 01 0001 0000 0000 0010 0000";
    let expected = [
        "DEO gives Screen/sprite a range past the end of memory: 0010 bytes at fff8 of bank 0",
        "Audio/pitch",
        "File/read a range past the end of memory: 0100 bytes at ff01",
        "File/write",
        "System/expansion a range past the end of memory: 0002 bytes at ffff of bank 1",
        "of bank 10",
    ];
    assert_warns(source, &expected);
}

#[test]
fn a_port_must_exist() {
    let source = "|100 #01 #27 DEO #d0 DEI2 POP2 #0000 #f0 DEO2 #16 DEI POP #ca DEI POP BRK";
    assert_warns(source, &["DEO uses port 27, which does not exist", "DEI2 uses port d0"]);
}

#[test]
fn a_rom_is_checked_as_far_as_it_can_be() {
    let project = Project::new();
    let program = project.build_file(project.write("bare.rom", [0xa0, 0x80, 0x00, 0x2c]), &["--checked"]);
    let stderr = project.command(program).finish().success().stderr();
    assert_eq!(stderr, "bare: warning: JMP2 jumps into unwritten memory, at 8000\n  at 0103\n");
}

#[test]
fn stack_faults_are_found_at_the_very_instruction_that_has_them() {
    let fill = "#00 &more DUP INC DUP #f7 NEQ ?&more";
    run(&format!("|100 {fill} POP2 #0000 #00 ROT2k BRK"), &["--strict"]).success();
    run(&format!("|100 {fill} POP2 #0000 #0000 ROT2k BRK"), &["--strict"]).fails_saying(&["overflow in ROT2k"]);
}

#[test]
fn older_dialects_are_left_alone() {
    assert_eq!(run("|100 #01 #d0 DEO BRK", &["--strict", "--dialect", "2023"]).success().stderr(), "");
}

#[test]
fn a_long_computation_runs_natively_until_the_next_frame_unless_strict() {
    let source = format!(
        "|100 @start ;on-frame #20 DEO2 {LONG_COMPUTATION} #01 #d0 DEO BRK
        @on-frame [ LIT &count 00 ] INC DUP ,&count STR #02 NEQ ?{{ #01 #e0 DEO }} BRK"
    );
    let project = Project::new();
    let run = |flag, engine| {
        let mut program = project.command(project.build(&source, &[flag]));
        program.env("UXNC_FRAMES", "2").env("UXNC_ENGINE", engine).finish().stderr()
    };
    let ports = |stderr: String| ["port d0", "port e0"].map(|port| stderr.contains(port));
    assert_eq!(ports(run("--checked", "native")), [false, true]);
    assert_eq!(ports(run("--checked", "interpreter")), [true, true]);
    assert_eq!(ports(run("--strict", "native")), [true, false]);
}
