//! An editor sends all its breakpoints of one kind, or of one file, each time that one changes.

use super::inspection::{add_source, address, reference};
use super::{Origin, text};
use crate::tools::debug::condition::Condition;
use crate::tools::debug::place::Place;
use crate::tools::debug::points::Trigger;
use crate::tools::debug::{Debugger, Result};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::Path;

/// The numbers of the points that each kind of request last set for each file.
#[derive(Default)]
pub struct Breakpoints(HashMap<(String, String), Vec<u32>>);

impl Breakpoints {
    pub fn replace(&mut self, debugger: &mut Debugger, command: &str, arguments: &Value, origin: Origin) -> Value {
        let file = arguments["source"]["path"].as_str().unwrap_or_default();
        let numbers = self.0.entry((command.into(), file.into())).or_default();
        for number in numbers.drain(..) {
            debugger.points.remove(number);
        }
        let mut answers = Vec::new();
        for wanted in arguments["breakpoints"].as_array().into_iter().flatten() {
            let point = trigger(debugger, command, Path::new(file), wanted, origin)
                .and_then(|trigger| Ok((trigger, condition(debugger, wanted)?)));
            answers.push(match point {
                Ok((trigger, condition)) => {
                    let mut answer = json!({ "verified": true });
                    if let Trigger::Reach(address) = trigger {
                        answer["instructionReference"] = reference(address).into();
                        add_source(&mut answer, "source", debugger, address, origin);
                    }
                    let number = debugger.points.add(trigger, condition);
                    numbers.push(number);
                    answer["id"] = number.into();
                    answer
                }
                Err(message) => json!({ "verified": false, "message": message }),
            });
        }
        json!({ "breakpoints": answers })
    }
}

/// Whether a variable can be watched. Its name serves as its id.
pub fn data_information(debugger: &Debugger, arguments: &Value) -> Result<Value> {
    let name = text(arguments, "name")?;
    Ok(match Place::parse(name, &debugger.symbols) {
        Ok(_) => json!({ "dataId": name, "description": name, "accessTypes": ["write"], "canPersist": true }),
        Err(message) => json!({ "dataId": null, "description": message }),
    })
}

fn trigger(debugger: &Debugger, command: &str, file: &Path, wanted: &Value, origin: Origin) -> Result<Trigger> {
    let symbols = &debugger.symbols;
    Ok(match command {
        "setBreakpoints" => {
            let line = wanted["line"].as_u64().ok_or("`line` must be a number")? as usize;
            Trigger::Reach(symbols.address_of_line(file, line.saturating_add(1 - origin.line))?)
        }
        "setFunctionBreakpoints" => Trigger::Reach(symbols.code_address(text(wanted, "name")?)?),
        "setInstructionBreakpoints" => {
            Trigger::Reach(address(wanted, "instructionReference")?.try_into().map_err(|_| "it is outside memory")?)
        }
        _ => Trigger::watch(Place::parse(text(wanted, "dataId")?, symbols)?),
    })
}

fn condition(debugger: &Debugger, wanted: &Value) -> Result<Option<Condition>> {
    let text = wanted["condition"].as_str().filter(|text| !text.trim().is_empty());
    text.map(|text| Condition::parse(text, &debugger.symbols)).transpose()
}
