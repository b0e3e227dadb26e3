//! Data flows one way through both crates: a folder imports only those that it may, and some have no cycle inside either.

use crate::common::repository;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Each folder of `src/`, and all the others that it may import.
const COMPILER: &[(&str, &str)] = &[
    ("support", ""),
    ("asm", "support"),
    ("analysis", "support asm"),
    ("ir", "support asm analysis"),
    ("codegen", "support ir"),
    ("api", "support asm analysis"),
    ("toolchain", "support api"),
    ("link", "support asm codegen api toolchain"),
    ("driver", "support asm analysis ir codegen api toolchain link"),
    ("tools", "support asm analysis ir codegen api toolchain link driver"),
    ("cli", "support asm api driver tools"),
];
const RUNTIME: &[(&str, &str)] = &[("definitions", ""), ("emulator", "definitions"), ("host", "definitions emulator")];

/// A module's path from the root of its crate.
type Module = Vec<String>;

#[test]
fn a_folder_imports_only_what_it_may() {
    for (root, layers) in [("src", COMPILER), ("runtime/src", RUNTIME)] {
        let imports = imports(root);
        assert!(imports.len() > 100, "the imports of {root} were not read");
        for (user, used) in imports {
            let (_, allowed) = layers.iter().find(|(name, _)| *name == user[0]).expect("a file is in no layer");
            let is_allowed = user[0] == used[0] || allowed.split(' ').any(|name| name == used[0]);
            assert!(is_allowed, "{} imports {}", user.join("::"), used.join("::"));
        }
    }
}

#[test]
fn files_form_no_cycle() {
    // The stages are left out: their files share the methods of one type.
    let outer_layers = ["support", "api", "driver", "cli", "tools::run", "tools::bench"];
    let is_outer = |(user, _): &(Module, Module)| outer_layers.iter().any(|layer| user.join("::").starts_with(layer));
    for imports in [imports("src").into_iter().filter(is_outer).collect(), imports("runtime/src")] {
        // A folder's `mod.rs` and its files may use each other.
        let are_apart = |(user, used): &(Module, Module)| !user.starts_with(used) && !used.starts_with(user);
        let mut edges: BTreeSet<_> = imports.into_iter().filter(are_apart).collect();
        // An edge is on no cycle if nothing leads to it, or on from it.
        while let Some(free) = edges.iter().find(|(from, to)| {
            !edges.iter().any(|(_, other)| other == from) || !edges.iter().any(|(other, _)| other == to)
        }) {
            edges.remove(&free.clone());
        }
        assert_eq!(edges, BTreeSet::new());
    }
}

/// Each module of a crate, with each other module that it names.
fn imports(root: &str) -> BTreeSet<(Module, Module)> {
    let mut modules = BTreeMap::new();
    read_modules(&repository(root), &[], &mut modules);
    // What `lib.rs` exports, such as `api::error::Error`, can be named as `crate::Error`.
    let exports = paths(&modules.remove(&["lib".to_owned()][..]).unwrap());
    modules.remove(&["main".to_owned()][..]);
    let resolve = |user: &Module, path: Module| {
        let steps_up = path.iter().take_while(|part| *part == "super").count();
        let mut full = match exports.iter().find(|export| path[0] == "crate" && export.last() == path.get(1)) {
            Some(export) => [export, &path[2..]].concat(),
            None if path[0] == "crate" => path[1..].to_vec(),
            None => [&user[..user.len().checked_sub(steps_up)?], &path[steps_up..]].concat(),
        };
        while !modules.contains_key(&full) {
            full.pop()?;
        }
        Some((user.clone(), full))
    };
    modules.iter().flat_map(|(user, code)| paths(code).into_iter().filter_map(|path| resolve(user, path))).collect()
}

/// The code of every module below `folder`, without comments and unit tests.
fn read_modules(folder: &Path, parent: &[String], modules: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = if name == "mod" { parent.to_vec() } else { [parent, &[name.to_owned()]].concat() };
        if name != "tests" && path.is_dir() {
            read_modules(&path, &module, modules);
        } else if name != "tests" && path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            modules.insert(module, Vec::from_iter(lines.map(|line| line.split("//").next().unwrap())).join("\n"));
        }
    }
}

/// Every path in some code, with groups such as `a::{b, c}` spelt out.
fn paths(code: &str) -> Vec<Module> {
    let (mut found, mut word) = (Vec::new(), String::new());
    // For each brace that is open, the path that its members continue. A block's is empty.
    let mut prefixes = vec![String::new()];
    for character in code.chars() {
        if character.is_alphanumeric() || matches!(character, '_' | ':') || (character == '*' && word.ends_with(':')) {
            word.push(character);
            continue;
        }
        let path = format!("{}{}", prefixes.last().unwrap(), std::mem::take(&mut word));
        match character {
            '{' => prefixes.push(if path.ends_with("::") { path.clone() } else { String::new() }),
            '}' if prefixes.len() > 1 => drop(prefixes.pop()),
            _ => {}
        }
        if path.contains("::") && !path.ends_with("::") {
            found.push(path.split("::").map(str::to_owned).collect());
        }
    }
    found
}
