//! Runs a built program in both engines, and counts what each interpreted.

use crate::common::{ENGINES, Finish, Finished, Project};
use std::path::Path;

pub struct Counted {
    /// What both engines did.
    pub output: Finished,
    pub instructions: u64,
    /// How many of them the native engine left to the interpreter.
    pub interpreted: u64,
    /// How often native code gave control back before a vector's end.
    pub exits: u64,
}

impl Project {
    #[track_caller]
    pub fn count(&self, program: &Path) -> Counted {
        let run = |engine: &str| {
            let output = self.command(program).env("UXNC_ENGINE", engine).env("UXNC_STATS", "stats.json").finish();
            (output, serde_json::from_slice::<serde_json::Value>(&self.read("stats.json")).unwrap())
        };
        let [(output, native), (expected, interpreter)] = ENGINES.map(run);
        assert_eq!(output.0, expected.0, "the engines disagree");
        let number = |value: &serde_json::Value| value.as_u64().unwrap();
        let exits = native["exits"].as_object().unwrap().iter().filter(|(reason, _)| *reason != "break");
        Counted {
            output,
            instructions: number(&interpreter["interpreted"]),
            interpreted: number(&native["interpreted"]),
            exits: exits.map(|(_, count)| number(count)).sum(),
        }
    }
}
