//! Bundles the web runtime's JavaScript modules into one script, since a page on `file://` can load no module.
//!
//! tree-sitter parses each module. The module becomes a function that returns its exports, so it keeps a scope of its
//! own. Comments and indentation are dropped, and private members such as `#panel` get short names. Every other token is
//! copied as it stands:
//!
//! ```text
//! import { b as c } from "./b.js";        const $module0 = (() => {
//! // Doubles it.                          const {b:c} = $module1;
//! export const a = 2 * c;                 const a=2 * c;
//!                                         return {a}; })();
//! ```
//!
//! That is exact for named imports, and for exported functions, classes and constants. Any other import or export, a
//! cycle of imports and a syntax error are all refused.

use super::failure::Result;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use tree_sitter::{Node, Parser};

/// A script that runs the `entries`, which are paths within `root`, and declares what they export as constants.
pub fn bundle(root: &Path, entries: &[&str]) -> Result<String> {
    let mut bundler = Bundler::default();
    for entry in entries {
        let Module { variable, exports } = bundler.add(&root.join(entry))?;
        bundler.script += &format!("const {{{}}} = {variable};\n", exports.join(","));
    }
    Ok(bundler.script)
}

#[derive(Default)]
struct Bundler {
    script: String,
    /// A module is `None` while its imports are being added.
    modules: HashMap<PathBuf, Option<Module>>,
}

#[derive(Clone)]
struct Module {
    /// The constant that holds the module's exports.
    variable: String,
    exports: Vec<String>,
}

impl Bundler {
    /// Adds a module to the script after those that it imports, unless it is there already.
    fn add(&mut self, path: &Path) -> Result<Module> {
        let path = &path.canonicalize().map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if let Some(module) = self.modules.get(path) {
            return module.clone().ok_or_else(|| format!("{} is part of a cycle of imports", path.display()).into());
        }
        let variable = format!("$module{}", self.modules.len());
        self.modules.insert(path.clone(), None);

        let text = &fs::read_to_string(path)?;
        let mut parser = Parser::new();
        parser.set_language(&tree_sitter_javascript::LANGUAGE.into()).expect("the grammar suits this tree-sitter");
        let tree = parser.parse(text, None).expect("the parser has a grammar");
        let (mut imports, mut body, mut exports) = (String::new(), Printer::default(), Vec::new());
        for statement in children(tree.root_node()) {
            let refusal = |why| format!("{}:{}: {why}", path.display(), statement.start_position().row + 1);
            match statement.kind() {
                _ if statement.has_error() => return Err(refusal("this statement has a syntax error").into()),
                "import_statement" => {
                    let import = named_import(statement, text);
                    let (source, bindings) = import.ok_or_else(|| refusal("only named imports can be bundled"))?;
                    imports +=
                        &format!("const {{{bindings}}} = {};\n", self.add(&path.with_file_name(source))?.variable);
                }
                "export_statement" => {
                    let why = "only a function, a class or a constant can be exported, where it is declared";
                    let (declaration, names) = named_export(statement, text).ok_or_else(|| refusal(why))?;
                    exports.extend(names);
                    body.print(declaration, text);
                }
                _ => body.print(statement, text),
            }
        }
        self.script += &format!(
            "const {variable} = (() => {{\n{imports}{}\nreturn {{{}}}; }})();\n",
            body.text,
            exports.join(",")
        );
        let module = Module { variable, exports };
        self.modules.insert(path.clone(), Some(module.clone()));
        Ok(module)
    }
}

/// For `import { a, b as c } from "./d.js"`, the path `./d.js` and the destructuring pattern `a,b:c`.
fn named_import<'a>(statement: Node, text: &'a str) -> Option<(&'a str, String)> {
    let field = |node: Node, name| Some(&text[node.child_by_field_name(name)?.byte_range()]);
    let clause = statement.named_child(0).filter(|clause| clause.child_count() == 1)?;
    let list = clause.child(0).filter(|list| list.kind() == "named_imports")?;
    let bindings = children(list).into_iter().filter_map(|specifier| {
        let name = field(specifier, "name")?;
        Some(field(specifier, "alias").map_or(name.to_owned(), |alias| format!("{name}:{alias}")))
    });
    Some((field(statement, "source")?.trim_matches(['"', '\'']), Vec::from_iter(bindings).join(",")))
}

/// The declaration after `export`, and the names that it declares. A `let` or `var` is refused, because an importer would
/// not see later assignments to it.
fn named_export<'tree>(statement: Node<'tree>, text: &str) -> Option<(Node<'tree>, Vec<String>)> {
    let declaration =
        statement.child(1).filter(|&second| Some(second) == statement.child_by_field_name("declaration"))?;
    let declarators = match declaration.child(0)?.kind() {
        "const" => children(declaration).into_iter().filter(|child| child.kind() == "variable_declarator").collect(),
        _ => vec![declaration],
    };
    let names = declarators.into_iter().map(|declarator| {
        let name = declarator.child_by_field_name("name").filter(|name| name.kind() == "identifier")?;
        Some(text[name.byte_range()].to_owned())
    });
    Some((declaration, names.collect::<Option<_>>()?))
}

/// Copies tokens, and shrinks the space and comments between two of them to at most one character.
#[derive(Default)]
struct Printer {
    text: String,
    /// Where the previous token ends in the source.
    end: usize,
    /// The module's private names so far. Each is printed as its number here, which no code outside its class can see.
    private_names: Vec<String>,
}

impl Printer {
    fn print(&mut self, node: Node, source: &str) {
        match node.kind() {
            "comment" => {}
            "template_string" => {
                for (index, part) in children(node).into_iter().enumerate() {
                    // Its text is copied whole, but its expressions may hold private names.
                    if index > 0 {
                        self.text += &source[self.end..part.start_byte()];
                        self.end = part.start_byte();
                    }
                    self.print(part, source);
                }
            }
            // A literal is copied whole, since the space inside it matters.
            kind if node.child_count() == 0 || ["string", "regex"].contains(&kind) => {
                let (gap, token) = (&source[self.end..node.start_byte()], &source[node.byte_range()]);
                // Next to this punctuation, a gap neither separates two tokens nor ends a statement.
                let is_redundant = self.text.ends_with(['{', '(', '[', ',', ';', ':', '=', '&', '|', '?'])
                    || token.starts_with(['}', ')', ']', ',', ';', ':', '=', '&', '|', '?']);
                if !gap.is_empty() && !is_redundant {
                    self.text.push(if gap.contains('\n') { '\n' } else { ' ' });
                }
                let short_name = (kind == "private_property_identifier").then(|| self.shorten(token));
                self.text += short_name.as_deref().unwrap_or(token);
                self.end = node.end_byte();
            }
            _ => children(node).into_iter().for_each(|child| self.print(child, source)),
        }
    }

    /// `#a` for the first private name, and so on to `#z`, and then `#a1`.
    fn shorten(&mut self, name: &str) -> String {
        let index = self.private_names.iter().position(|known| known == name).unwrap_or_else(|| {
            self.private_names.push(name.into());
            self.private_names.len() - 1
        });
        let letter = char::from(b'a' + (index % 26) as u8);
        if index < 26 { format!("#{letter}") } else { format!("#{letter}{}", index / 26) }
    }
}

fn children(node: Node) -> Vec<Node> {
    node.children(&mut node.walk()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bundle_of(main: &str, other: &str) -> Result<String> {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("main.js"), main).unwrap();
        fs::write(folder.path().join("other.js"), other).unwrap();
        bundle(folder.path(), &["main.js"])
    }

    #[test]
    fn node_gets_the_modules_meaning_from_a_bundle() {
        let main = r#"
            import {
              one, // A comment.
              name as theirs,
            } from "./other.js";
            function name() { return "main"; }
            function nothing() { return /* A line break
              ends the statement. */ 5 }
            export const result = [one + +one, name(), theirs(), nothing(), /[/*] \//.source, `
  // kept
import ${one}`];"#;
        let other = "export const zero = 0, one = 1\nexport function name() { return '/* other */'; }";
        let script = bundle_of(main, other).unwrap();
        assert!(!script.contains("A comment"));
        let script = script + "console.log(JSON.stringify(result))";
        let output = std::process::Command::new("node").args(["-e", &script]).output().unwrap();
        let expected = r#"[2,"main","/* other */",null,"[/*] \\/","\n  // kept\nimport 1"]"#;
        assert_eq!(String::from_utf8_lossy(&output.stdout).trim_end(), expected, "{script}");
    }

    #[test]
    fn private_names_are_shortened_and_stay_apart() {
        let fields = String::from_iter((0..60).map(|index| format!("#long{index} = {index};\n")));
        let text = "` #long0 ${ this.#long0 }\\t ${`${this.#long26}`} ${#long59 in this && this.#long52} `";
        let script = bundle_of(&format!("export class A {{ {fields} text = {text}; }}"), "").unwrap();
        assert_eq!(script.matches("#long").count(), 1, "{script}");
        let script = script + "process.stdout.write(new A().text)";
        let output = std::process::Command::new("node").args(["-e", &script]).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), " #long0 0\t 26 52 ", "{script}");
    }

    #[test]
    fn what_a_bundle_cannot_express_is_refused() {
        for (main, why) in [
            ("import all from './other.js';", "named imports"),
            ("import all, { a } from './other.js';", "named imports"),
            ("import * as all from './other.js';", "named imports"),
            ("import './other.js';", "named imports"),
            ("export let a = 1;", "can be exported"),
            ("export const { a } = {};", "can be exported"),
            ("export default function a() {}", "can be exported"),
            ("const a = 1;\nexport { a };", "main.js:2"),
            ("import { a } from './other.js';", "cycle"),
            ("import { a } from './absent.js';", "absent.js"),
            ("const a = (1;", "syntax error"),
        ] {
            let message = bundle_of(main, "import { b } from './main.js';").unwrap_err().message;
            assert!(message.contains(why), "{main}: {message}");
        }
    }
}
