//! The stacks, variables and ports, as an editor's tree. Each leaf is named as the prompt would name it.

use super::inspection::reference;
use super::text;
use crate::asm::parent_of;
use crate::tools::debug::place::{Place, STACK_NAMES, Space};
use crate::tools::debug::{Debugger, Result};
use serde_json::{Value, json};
use std::collections::HashSet;
use uxnc_runtime::isa::Side;

// The numbers by which an editor asks for a branch of the tree.
const STACKS: u64 = 1;
const VARIABLES: u64 = 2;
const PORTS: u64 = 3;
/// The fields of a variable have this number, plus its index among the variables.
const FIRST_RECORD: u64 = 4;

pub fn scopes() -> Value {
    let scope = |(name, number)| json!({ "name": name, "variablesReference": number, "expensive": false });
    let scopes = [("Stacks", STACKS), ("Variables", VARIABLES), ("Ports", PORTS)].map(scope);
    json!({ "scopes": scopes })
}

pub fn list(debugger: &Debugger, arguments: &Value) -> Value {
    let symbols = &debugger.symbols;
    let variables: Vec<_> = match arguments["variablesReference"].as_u64().unwrap_or(0) {
        STACKS => Side::BOTH.map(|side| stack(debugger, side)).into(),
        VARIABLES => top_level(debugger, Space::Memory),
        PORTS => top_level(debugger, Space::Ports),
        number => {
            let record = number.checked_sub(FIRST_RECORD).and_then(|index| symbols.variables().nth(index as usize));
            record.into_iter().flat_map(|record| symbols.fields(record)).map(|field| leaf(debugger, field)).collect()
        }
    };
    json!({ "variables": variables })
}

/// For a hover or a watch.
pub fn evaluate(debugger: &Debugger, arguments: &Value) -> Result<Value> {
    let word = text(arguments, "expression")?.trim();
    let mut variable = match Side::BOTH.into_iter().find(|&side| STACK_NAMES[side] == word) {
        Some(side) => stack(debugger, side),
        None => branch(debugger, &Place::parse(word, &debugger.symbols)?),
    };
    variable["result"] = variable["value"].take();
    Ok(variable)
}

pub fn set(debugger: &mut Debugger, arguments: &Value) -> Result<Value> {
    if arguments["variablesReference"] == STACKS {
        return Err("change a stack in the console, as in `set wst+1 0a`".into());
    }
    // The editor offers the old value to edit, with its notes in brackets.
    let value = text(arguments, "value")?.split(['(', '<']).next().unwrap_or_default();
    let name = text(arguments, "name")?;
    debugger.assign(name, &value.split_whitespace().collect::<Vec<_>>())?;
    Ok(json!({ "value": debugger.value(&Place::parse(name, &debugger.symbols)?) }))
}

fn top_level(debugger: &Debugger, space: Space) -> Vec<Value> {
    let names: HashSet<_> = debugger.symbols.variables().map(|variable| variable.name.as_str()).collect();
    let is_field = |variable: &Place| variable.name.contains('/') && names.contains(parent_of(&variable.name));
    let shown = debugger.symbols.variables().filter(|variable| variable.space == space && !is_field(variable));
    shown.map(|variable| branch(debugger, variable)).collect()
}

fn stack(debugger: &Debugger, side: Side) -> Value {
    json!({ "name": STACK_NAMES[side], "value": debugger.stack(side), "variablesReference": 0 })
}

/// A variable that can be opened if it has fields.
fn branch(debugger: &Debugger, place: &Place) -> Value {
    let mut variable = leaf(debugger, place);
    if debugger.symbols.fields(place).next().is_some() {
        let index = debugger.symbols.variables().position(|variable| variable.name == place.name);
        variable["variablesReference"] = index.map_or(0, |index| FIRST_RECORD + index as u64).into();
    }
    variable
}

fn leaf(debugger: &Debugger, place: &Place) -> Value {
    let name = &place.name;
    let mut variable =
        json!({ "name": name, "evaluateName": name, "value": debugger.value(place), "variablesReference": 0 });
    if place.space == Space::Memory {
        variable["memoryReference"] = reference(place.start).into();
    }
    variable
}
