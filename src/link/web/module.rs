//! `-o NAME.mjs`: an ES module for a page to import, which is also a command for Node.

use super::{Parts, page};

/// Declares `Machine` and `runIfCommand`.
const HOST: &str = include_str!(concat!(env!("OUT_DIR"), "/module.js"));

pub(super) fn text(parts: &Parts) -> String {
    let (payload, mount) = (page::literal(parts.payload), page::script(parts, "import.meta.url"));
    format!(
        "#!/usr/bin/env node\n\
         const PAYLOAD = {payload};\n\
         {HOST}\
         export const load = (options) => Machine.load(PAYLOAD, options);\n\
         {mount}\
         export {{ mount }};\n\
         runIfCommand(import.meta.url, PAYLOAD);\n"
    )
}
