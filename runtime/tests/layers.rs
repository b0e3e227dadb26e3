//! Each layer imports only those before it, and no file depends on itself by way of others.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const LAYERS: [&str; 3] = ["definitions", "emulator", "host"];

/// A module's path from the crate's root.
type Module = Vec<String>;

/// The code of every module below `folder`, without its comments and its unit tests.
fn read_modules(folder: &Path, parent: &Module, modules: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = if name == "mod" { parent.clone() } else { [parent, &[name.to_owned()][..]].concat() };
        if path.is_dir() {
            read_modules(&path, &module, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") && name != "lib" {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
            modules.insert(module, lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n"));
        }
    }
}

/// Every path in some code, with groups such as `a::{b, c}` spelt out.
fn paths(code: &str) -> Vec<Module> {
    let mut found = Vec::new();
    // For each brace that is open, the path that its members continue. A block's is empty.
    let mut prefixes = vec![String::new()];
    let mut word = String::new();
    for character in code.chars() {
        if character.is_alphanumeric() || matches!(character, '_' | ':') {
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

/// The file that a path in `user` leads into, if it is one of this crate's.
fn resolve(user: &Module, path: &[String], modules: &BTreeMap<Module, String>) -> Option<Module> {
    let mut full = match path[0].as_str() {
        // The root re-exports the modules of the first two layers.
        "crate" => {
            let within = |layer: &&str| modules.contains_key(&vec![layer.to_string(), path[1].clone()]);
            let layer = LAYERS[..2].iter().copied().find(within);
            layer.map(str::to_owned).into_iter().chain(path[1..].iter().cloned()).collect()
        }
        _ => {
            let steps_up = path.iter().take_while(|part| *part == "super").count();
            [&user[..user.len().checked_sub(steps_up)?], &path[steps_up..]].concat()
        }
    };
    while !modules.contains_key(&full) {
        full.pop()?;
    }
    Some(full).filter(|used| used != user)
}

/// The files that each file uses.
fn imports() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut modules);
    let used_by =
        |user: &Module, code: &str| paths(code).iter().filter_map(|path| resolve(user, path, &modules)).collect();
    modules.iter().map(|(user, code)| (user.clone(), used_by(user, code))).collect()
}

#[test]
fn a_layer_imports_only_those_before_it() {
    let layer = |module: &Module| LAYERS.iter().position(|&name| name == module[0]).expect("a file is in no layer");
    let mut crossings = BTreeSet::new();
    for (user, used) in imports() {
        for used in used {
            assert!(layer(&used) <= layer(&user), "{} imports {}", user.join("::"), used.join("::"));
            crossings.insert((layer(&user), layer(&used)));
        }
    }
    assert_eq!(crossings.len(), 6, "some imports were not seen");
}

#[test]
fn the_files_form_no_cycle() {
    let mut left = imports();
    // A file that uses none of those left, or that none of them uses, is on no cycle.
    loop {
        let is_used = |module: &Module| left.values().any(|used| used.contains(module));
        let uses_any = |module: &Module| left[module].iter().any(|used| left.contains_key(used));
        let Some(free) = left.keys().find(|module| !is_used(module) || !uses_any(module)).cloned() else { break };
        left.remove(&free);
    }
    assert_eq!(left.keys().map(|module| module.join("::")).collect::<Vec<_>>(), [""; 0]);
}
