//! A web page: the interface in `runtime/web/page/`, with the program inside it.
//!
//! Whatever comes from the ROM goes through [`escaped`] or [`literal`], so that it stays text.

use super::{Parts, payload};
use crate::api::keys::code_in_browser;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use serde_json::json;
use uxnc_runtime::metadata::Metadata;
use uxnc_runtime::package::{Embedded, KeyBinding, Presentation};

/// Declares `mountBundle`, which runs in the page.
const INTERFACE: &str = include_str!(concat!(env!("OUT_DIR"), "/interface.js"));
const WORKER: &str = include_str!(concat!(env!("OUT_DIR"), "/worker.js"));
/// Declares `runPacked`.
const UNPACK: &str = include_str!(concat!(env!("OUT_DIR"), "/unpack.js"));
/// Declares `watchBuilds`.
const WATCH: &str = include_str!(concat!(env!("OUT_DIR"), "/watch.js"));
const STYLE: &str = include_str!(concat!(env!("UXNC_WEB_DIR"), "/page/page.css"));

/// The page's last script. It stands alone and is plain to read, since an author may edit its options.
const START: &str = r#"ready.then(() => mount(document.getElementById("program"), { focus: true, args: [] }));"#;

/// The whole page.
pub(super) fn html(parts: &Parts) -> String {
    let metadata = Metadata::of(parts.package.rom);
    // A tab's 16 or 32 pixels divide this size.
    let icon = parts.icon.map(|icon| icon.png(96)).unwrap_or_default();
    format!(
        include_str!(concat!(env!("UXNC_WEB_DIR"), "/page/page.html")),
        title = escaped(&parts.package.title()),
        description = escaped(&metadata.description),
        // Even an empty one keeps the browser from asking the server for `favicon.ico`.
        icon = percent_encode(&icon, NON_ALPHANUMERIC),
        payload = literal(&payload::base85(parts.payload)),
        unpack = UNPACK,
        script = literal(&payload::base85(&payload::compress(script(parts, "null").as_bytes()))),
        start = START,
    )
}

/// JavaScript that defines `mount` and no other name. It needs a `PAYLOAD`, and touches no part of a browser until it is
/// called, so that Node can load it. `module_url` is an expression.
pub(super) fn script(parts: &Parts, module_url: &str) -> String {
    let metadata = Metadata::of(parts.package.rom);
    let title = &*parts.package.title();
    let fields = [
        ("title", title),
        ("description", &metadata.description),
        ("source", parts.package.name),
        ("style", STYLE),
        ("worker", &format!("\"use strict\";\n{WORKER}")),
    ];
    let bundle: String = fields.iter().map(|(name, text)| format!("{name}: {},\n", literal(text))).collect();
    let saves = parts.package.save_dir.map_or("null".into(), literal);
    let presentation = presentation(&parts.package.presentation);
    let embedded: String = parts.package.embedded.iter().map(checksum_field).collect();
    format!(
        "const mount = (() => {{\n\"use strict\";\n{INTERFACE}\
         const bundle = {{\n{bundle}saves: {saves},\nembedded: {{{embedded}}},\n\
         presentation: {presentation},\nmoduleUrl: {module_url},\npayload: PAYLOAD }};\n\
         return (element, options) => mountBundle(bundle, element, options);\n\
         }})();\n"
    )
}

/// The bundle's `presentation`. Its only text is uxnc's own names for keys.
fn presentation(Presentation { zoom, fullscreen, is_shipped, keys, .. }: &Presentation) -> serde_json::Value {
    let key = |key: &KeyBinding| json!({ "button": key.button, "code": code_in_browser(key.place), "name": key.name });
    json!({ "zoom": zoom, "fullscreen": fullscreen, "isShipped": is_shipped, "keys": Vec::from_iter(keys.iter().map(key)) })
}

/// A field of the bundle's `embedded`, by which the page can tell that a file has changed.
fn checksum_field(&Embedded { path, contents }: &Embedded) -> String {
    let path = if contents.is_some() { path.into() } else { format!("{path}/") };
    let [a, b, c, d, ..] = hmac_sha256::Hash::hash(contents.unwrap_or_default());
    format!("{}: \"{:x}\",", literal(&path), u32::from_be_bytes([a, b, c, d]))
}

/// A page of [`html`] as `uxnc run --web` serves it. Its program gets those arguments, and has saves that go by `source`.
pub fn served(page: &str, arguments: &[String], source: &str) -> String {
    // The ROM's text all comes earlier, so the last match is the script.
    let Some((before, after)) = page.rsplit_once(START) else { return page.to_owned() };
    let list: Vec<_> = arguments.iter().map(|argument| literal(argument)).collect();
    let start = START.replace("[]", &format!("[{}], served: {}", list.join(", "), literal(source)));
    format!("{before}var mounted = {start}{after}")
}

/// What to add to a [served] page, or to one with no program, so that it follows the builds after this one.
pub fn watcher(build: &str) -> String {
    let unmount = "async () => (await globalThis.mounted)?.unmount()";
    format!("<script type=\"module\">\n{WATCH}watchBuilds({}, {unmount});\n</script>\n", literal(build))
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
