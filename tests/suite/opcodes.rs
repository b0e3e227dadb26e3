//! Each of the 256 opcodes, native against the interpreter, in real executables.

use crate::common::Project;

const OPERANDS: [[u8; 6]; 4] = [
    [0x12, 0x34, 0x56, 0x78, 0x9a, 0x21],
    [0xff, 0xfe, 0xff, 0xff, 0xff, 0xff],
    [0x01, 0x80, 0x80, 0x00, 0x00, 0x00],
    [0x7f, 0x00, 0x03, 0x03, 0x03, 0x03],
];

/// A routine that fills both stacks, runs one opcode, and prints the stacks and whatever it may have stored.
fn case(name: &str, opcode: u8, operands: [u8; 6], is_known: bool) -> String {
    let (is_short, on_return_stack) = (opcode & 0x20 != 0, opcode & 0x40 != 0 && opcode & 0x1f != 0);
    // Port e0 reads zero, but not until the program runs.
    let (byte, short) = if is_known { ("", "") } else { ("#e0 DEI EOR", "#e0 DEI2 EOR2") };
    let (move_byte, move_short) = if on_return_stack { ("STH", "STH2") } else { ("", "") };
    let fill: String = operands.iter().map(|operand| format!("#{operand:02x} {byte} {move_byte} ")).collect();
    let top = match opcode & 0x1f {
        0x0c..=0x0e if is_short => format!(";&target {short} {move_short}"),
        0x0c..=0x0e => format!("#03 {byte} {move_byte}"),
        0x10 | 0x11 => format!("#10 {byte} {move_byte}"),
        0x12 | 0x13 => format!("#01 {byte} {move_byte}"),
        0x14 | 0x15 => format!("#0010 {short} {move_short}"),
        0x16 | 0x17 => format!("#d0 {byte} {move_byte}"),
        _ => String::new(),
    };
    // What follows is three bytes that a jump skips, and in which LDR and STR find a literal.
    let immediate = match opcode {
        0x20 | 0x40 | 0x60 => "0003",
        0x80 | 0xc0 => "5a",
        0xa0 | 0xe0 => "5aa5",
        _ => "",
    };
    format!(
        "@{name} {fill} {top} {opcode:02x} {immediate} LIT2 &cell c0de &target
            &r #05 DEI #02 NEQ ?{{ #0018 DEO !&w }} STHr #18 DEO !&r
            &w #04 DEI ?{{ ;&cell LDA2 #10 LDZ2 #d0 DEI2 put put !put }} #18 DEO !&w\n"
    )
}

fn compare(is_known: bool, flags: &[&str]) {
    for first in [0x00, 0x40, 0x80, 0xc0] {
        // Every program ends with BRK, which is opcode 00.
        let opcodes = (first..=first + 0x3f).filter(|&opcode| opcode != 0);
        let cases = opcodes.flat_map(|opcode| (0..).zip(OPERANDS).map(move |(set, operands)| (opcode, set, operands)));
        let (calls, routines): (String, String) = cases
            .map(|(opcode, set, operands): (u8, u8, _)| {
                let name = format!("op-{opcode:02x}-{set}");
                (format!("{name} "), case(&name, opcode, operands, is_known))
            })
            .unzip();
        let project = Project::new();
        let source = format!("|100 {calls} BRK @put SWP #18 DEO #18 DEO JMP2r\n{routines}");
        let counted = project.count(&project.build(&source, flags));
        assert!(counted.output.0.stdout.len() > 63 * OPERANDS.len() * 12);
        assert_eq!(counted.interpreted, 0, "from opcode {first:02x}");
    }
}

#[test]
fn with_operands_known_at_build_time() {
    compare(true, &["--no-rehearsal"]);
}

#[test]
fn with_operands_known_only_at_run_time() {
    compare(false, &[]);
}

#[test]
fn unoptimised_and_with_exact_stacks() {
    compare(false, &["-O0", "--exact-stacks"]);
}
