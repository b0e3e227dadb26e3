//! `-o NAME.mjs`: an ES module for a page to import, which is also a command for Node.

use super::{Parts, page, script};

const COMMAND: [&str; 3] =
    [include_str!("host/outbox.js"), include_str!("host/system.js"), include_str!("host/command.js")];

pub(super) fn text(parts: &Parts) -> String {
    let payload = script::literal(parts.payload);
    let (machine, command) = (script::join(&[script::MACHINE]), script::join(&COMMAND));
    let mount = page::script(parts);
    // The block keeps the command's names to itself.
    format!(
        "#!/usr/bin/env node\n\
         const PAYLOAD = {payload};\n\
         {machine}\
         export const load = (options) => Machine.load(PAYLOAD, options);\n\
         {mount}\
         export {{ mount }};\n\
         {{\n{command}runIfCommand(import.meta.url, PAYLOAD);\n}}\n"
    )
}
