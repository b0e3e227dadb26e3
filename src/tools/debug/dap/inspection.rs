//! The calls, memory and instructions, for an editor's views of them.

use super::{Origin, text};
use crate::asm;
use crate::tools::debug::calls::calls;
use crate::tools::debug::place::hex;
use crate::tools::debug::{Debugger, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use uxnc_runtime::isa::RESET;
use uxnc_runtime::machine::BANK_SIZE;

pub fn stack_trace(debugger: &Debugger, arguments: &Value, origin: Origin) -> Value {
    let frame = |(id, address): (usize, u16)| {
        let name = debugger.symbols.name_of(address).unwrap_or_else(|| format!("{address:04x}"));
        let mut frame = json!({ "id": id + 1, "name": name, "line": 0, "column": 0 });
        frame["instructionPointerReference"] = reference(address).into();
        add_source(&mut frame, "source", debugger, address, origin);
        frame
    };
    let frames: Vec<_> = match debugger.timeline.position().pc {
        Some(pc) => {
            let sites = calls(&debugger.timeline).into_iter().map(|call| call.site);
            [pc].into_iter().chain(sites).enumerate().map(frame).collect()
        }
        // Without a frame, an editor shows no variables.
        None => vec![json!({ "id": 1, "name": "between vectors", "line": 0, "column": 0 })],
    };
    let number = |key: &str| arguments[key].as_u64().filter(|&number| number > 0).map(|number| number as usize);
    let wanted = frames.iter().skip(number("startFrame").unwrap_or(0)).take(number("levels").unwrap_or(usize::MAX));
    json!({ "stackFrames": wanted.collect::<Vec<_>>(), "totalFrames": frames.len() })
}

pub fn read_memory(debugger: &Debugger, arguments: &Value) -> Result<Value> {
    let (start, count) = (address(arguments, "memoryReference")?, arguments["count"].as_u64().unwrap_or(0) as usize);
    let rest = usize::try_from(start).ok().and_then(|start| debugger.timeline.state().memory().get(start..));
    let bytes = rest.map(|rest| &rest[..count.min(rest.len())]).unwrap_or_default();
    Ok(
        json!({ "address": start.to_string(), "data": BASE64_STANDARD.encode(bytes), "unreadableBytes": count - bytes.len() }),
    )
}

/// The editor may ask for instructions before an address. They are found by reading on from the reset vector.
pub fn disassemble(debugger: &Debugger, arguments: &Value, origin: Origin) -> Result<Value> {
    let anchor = address(arguments, "memoryReference")?.clamp(0, BANK_SIZE as i64 - 1) as u16;
    let next = |&address: &u16| address.checked_add(debugger.timeline.instruction_at(address).size());
    let mut starts: Vec<u16> = std::iter::successors(Some(RESET), next).take_while(|&start| start < anchor).collect();
    let first = (starts.len() as i64).saturating_add(arguments["instructionOffset"].as_i64().unwrap_or(0));
    starts.extend(std::iter::successors(Some(anchor), next));

    let count = arguments["instructionCount"].as_i64().unwrap_or(0).clamp(0, BANK_SIZE as i64);
    let instruction = |index: i64| {
        let Some(&address) = usize::try_from(index).ok().and_then(|index| starts.get(index)) else {
            return json!({ "address": "-1", "instruction": "", "presentationHint": "invalid" });
        };
        let mut item = json!({ "address": reference(address), "instruction": debugger.instruction(address) });
        if let Some(name) = debugger.symbols.name_of(address) {
            item["symbol"] = name.into();
        }
        add_source(&mut item, "location", debugger, address, origin);
        item
    };
    Ok(json!({ "instructions": (first..first.saturating_add(count)).map(instruction).collect::<Vec<_>>() }))
}

/// Gives an object the file, under that key, and the line and columns of an address that has them.
pub fn add_source(object: &mut Value, key: &str, debugger: &Debugger, address: u16, origin: Origin) {
    let Some(word) = debugger.symbols.word_at(address, debugger.timeline.state()) else { return };
    let name = word.path().file_name().unwrap_or_default().to_string_lossy();
    let path = std::path::absolute(word.path()).unwrap_or_else(|_| asm::canonical(word.path()));
    let column = word.line_text()[..word.range_in_line().start].encode_utf16().count() + origin.column;
    object[key] = json!({ "name": name, "path": path.to_string_lossy() });
    object["line"] = (word.line() - 1 + origin.line).into();
    object["column"] = column.into();
    object["endColumn"] = (column + word.text().encode_utf16().count()).into();
}

pub fn reference(address: u16) -> String {
    format!("{address:#06x}")
}

/// The reference under that key, plus the object's offset.
pub fn address(object: &Value, key: &str) -> Result<i64> {
    let base = hex(text(object, key)?).ok_or_else(|| format!("`{key}` must be an address"))?;
    Ok(object["offset"].as_i64().unwrap_or(0).saturating_add(base.into()))
}
