//! `-o NAME.mjs`: an ES module for a page to import, which is also a command for Node.

use super::{Parts, page};
use base64::prelude::{BASE64_STANDARD, Engine};

/// Declares `decodePayload`, `loadMachine` and `runIfCommand`.
const HOST: &str = include_str!(concat!(env!("OUT_DIR"), "/module.js"));
const COMMAND_WORKER: &str = include_str!(concat!(env!("OUT_DIR"), "/command-worker.js"));

/// The page's interface is most of the script. It stands in a function, so that it costs little until it is mounted.
pub(super) fn text(parts: &Parts) -> String {
    let (payload, interface) = (BASE64_STANDARD.encode(parts.payload), page::script(parts, "import.meta.url"));
    let worker = page::literal(&format!("\"use strict\";\n{COMMAND_WORKER}"));
    format!(
        "#!/usr/bin/env node\n\
         {HOST}\
         const PAYLOAD = decodePayload(\"{payload}\");\n\
         export const load = (options) => loadMachine(PAYLOAD, options);\n\
         function defineMount() {{\n{interface}return mount;\n}}\n\
         let definedMount;\n\
         export const mount = (element, options) => (definedMount ??= defineMount())(element, options);\n\
         runIfCommand(import.meta.url, PAYLOAD, {worker});\n"
    )
}
