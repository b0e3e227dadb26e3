//! A web page: the interface in `runtime/web/page/`, with the program inside it.
//!
//! Whatever comes from the ROM goes through [`escaped`] or [`literal`], so that it stays text.

use super::{Parts, payload};
use crate::link::icon;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use uxnc_runtime::metadata::Metadata;

/// Declares `mountBundle`, which runs in the page.
const INTERFACE: &str = include_str!(concat!(env!("OUT_DIR"), "/interface.js"));
const WORKER: &str = include_str!(concat!(env!("OUT_DIR"), "/worker.js"));
/// Declares `runPacked`.
const UNPACK: &str = include_str!(concat!(env!("OUT_DIR"), "/unpack.js"));
const STYLE: &str = include_str!(concat!(env!("UXNC_WEB_DIR"), "/page/page.css"));

/// The page's last script. It stands alone and is plain to read, since an author may edit its options.
const START: &str = r#"ready.then(() => mount(document.getElementById("program"), { focus: true, args: [] }));"#;

/// The whole page.
pub(super) fn html(parts: &Parts) -> String {
    let metadata = Metadata::of(parts.package.rom);
    let icon = icon::png(parts.package.rom).unwrap_or_default();
    format!(
        include_str!(concat!(env!("UXNC_WEB_DIR"), "/page/page.html")),
        title = escaped(metadata.title.as_deref().unwrap_or(parts.package.name)),
        description = escaped(&metadata.description),
        // Even an empty one keeps the browser from asking the server for `favicon.ico`.
        icon = percent_encode(&icon, NON_ALPHANUMERIC),
        payload = literal(parts.payload),
        unpack = UNPACK,
        script = literal(&payload::compress(script(parts).as_bytes())),
        start = START,
    )
}

/// JavaScript that defines `mount` and no other name. It needs a `PAYLOAD`, and touches no part of a browser until it is
/// called, so that Node can load it.
pub(super) fn script(parts: &Parts) -> String {
    let metadata = Metadata::of(parts.package.rom);
    let title = metadata.title.as_deref().unwrap_or(parts.package.name);
    let fields = [
        ("title", title),
        ("description", &metadata.description),
        // Not the page's address, which on itch.io changes with each upload.
        ("saves", parts.package.save_dir.unwrap_or(title)),
        ("style", STYLE),
        ("worker", &format!("\"use strict\";\n{WORKER}")),
    ];
    let bundle: String = fields.iter().map(|(name, text)| format!("{name}: {},\n", literal(text))).collect();
    format!(
        "const mount = (() => {{\n\"use strict\";\n{INTERFACE}\
         const bundle = {{\n{bundle}payload: PAYLOAD }};\n\
         return (element, options) => mountBundle(bundle, element, options);\n\
         }})();\n"
    )
}

/// A page of [`html`] whose program gets those arguments.
pub fn with_arguments(page: &str, arguments: &[String]) -> String {
    // The ROM's text all comes earlier, so the last match is the script.
    let Some((before, after)) = page.rsplit_once(START) else { return page.to_owned() };
    let list: Vec<_> = arguments.iter().map(|argument| literal(argument)).collect();
    [before, &START.replace("[]", &format!("[{}]", list.join(", "))), after].concat()
}

/// A JavaScript string literal that cannot end the `script` element that it stands in.
pub(super) fn literal(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('<', "\\u003c")
}

/// For an element's text, or an attribute in double quotes.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_literal_holds_no_tag() {
        assert_eq!(super::literal("</script>\"\n"), r#""\u003c/script>\"\n""#);
    }
}
