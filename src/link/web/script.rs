//! Joins the project's own JavaScript modules into one script.
//!
//! It goes by lines and parses nothing. So an import takes one line, no line of a string starts as a comment does, and
//! no two of the files declare the same name.

/// The wrapper of the player.
pub const MACHINE: &str = include_str!("host/machine.js");

/// The modules in one scope, without their imports, exports, comments and indentation.
pub fn join(modules: &[&str]) -> String {
    let mut script = String::new();
    let mut is_in_comment = false;
    for line in modules.iter().flat_map(|module| module.lines()).map(str::trim) {
        let mut code = line;
        if is_in_comment || line.starts_with("/*") {
            let rest = line.split_once("*/").map(|(_, rest)| rest.trim_start());
            is_in_comment = rest.is_none();
            code = rest.unwrap_or_default();
        }
        if !code.is_empty() && !code.starts_with("//") && !code.starts_with("import ") {
            script.push_str(code.strip_prefix("export ").unwrap_or(code));
            script.push('\n');
        }
    }
    script
}

/// A string literal that cannot end the `script` element that it stands in.
pub fn literal(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('<', "\\u003c")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joining_leaves_only_the_code() {
        let first =
            "// About.\nimport { b } from \"./b.js\";\n\n/**\n * Long.\n */\nexport function a() {\n  b();\n}\n";
        let second = "/** @type {number} */ export const b = 1;";
        assert_eq!(join(&[first, second]), "function a() {\nb();\n}\nconst b = 1;\n");
    }

    #[test]
    fn a_literal_holds_no_tag() {
        assert_eq!(literal("</script>\"\n"), r#""\u003c/script>\"\n""#);
    }
}
