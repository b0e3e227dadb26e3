//! `uxnc debug`, through the real executable.

mod adapter;
mod backward;
mod prompt;
mod running;

use crate::common::{Finish, Finished, Project};

/// Prints "AB" and a line break. `show` is at 0110, and `emit` at 011b.
const LETTERS: &str = "|00 @count $1 @total $2 @pos &x $2 &y $2
|10 @Console &vector $2 &read $1 $5 &write $1
|100
@on-reset ( -> )
    #41 show
    #42 show
    #0a .Console/write DEO
    BRK
@show ( c -- )
    .count LDZ INC .count STZ
    emit
    JMP2r
@emit ( c -- )
    .Console/write DEO JMP2r
";

fn project_of(source: &str) -> Project {
    let project = Project::new();
    project.write("p.tal", source);
    project
}

/// Pipes in the commands, which `;` and a space part.
fn debug_in(project: &Project, arguments: &[&str], commands: &str) -> Finished {
    let mut uxnc = project.uxnc(&["debug", "--runtime", "console"]);
    uxnc.args(arguments).finish_with_input(commands.replace("; ", "\n").as_bytes())
}

/// All that is printed in answer to each command.
#[track_caller]
fn answers_in(project: &Project, arguments: &[&str], commands: &str) -> Vec<String> {
    let transcript = debug_in(project, arguments, commands).success().stdout();
    transcript.split("(uxnc) ").skip(1).map(|part| part.split_once('\n').unwrap().1.to_owned()).collect()
}

#[track_caller]
fn answers(source: &str, commands: &str) -> Vec<String> {
    answers_in(&project_of(source), &["p.tal"], commands)
}

/// The address of the instruction that each answer stopped at, for those that did.
fn stops(answers: &[String]) -> String {
    // What the program prints may come before it on the line.
    let lines =
        |answer: &String| answer.lines().map(|line| line.trim_start_matches(['A', 'B']).to_owned()).collect::<Vec<_>>();
    let is_position = |line: &String| line.starts_with('0') && line.contains(": ");
    let addresses =
        answers.iter().filter_map(|answer| Some(lines(answer).into_iter().find(is_position)?[..4].to_owned()));
    addresses.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_has(text: &str, phrase: &str) {
    assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
}
