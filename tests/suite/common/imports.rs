//! What each module of a crate imports, read from its tokens. Modules that only tests compile are left out.

use proc_macro2::{Delimiter, Punct, Spacing, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A path such as `crate::ir::Names`, or a module's place below the root.
type Segments = Vec<String>;

/// Glob imports may form a cycle, and no real chain of re-exports is this long.
const LONGEST_CHAIN: usize = 8;

#[derive(Default)]
pub struct Crate {
    modules: BTreeMap<Segments, Module>,
}

#[derive(Default)]
struct Module {
    /// Every path in it, with the groups of a `use` spelt out.
    paths: Vec<Segments>,
    /// The names that `use` brings in, and what each stands for.
    bindings: BTreeMap<String, Segments>,
    /// What comes before each `::*`.
    globs: Vec<Segments>,
    /// The words outside any path, for which a glob may account.
    words: BTreeSet<String>,
}

/// What a path leads to.
enum Target {
    Module(Segments),
    /// Something that this module defines.
    Item(Segments),
    OtherCrate(String),
}

impl Crate {
    /// `folder` holds `lib.rs`.
    pub fn read(folder: &Path) -> Self {
        let mut code = Self::default();
        code.read_module(folder, Vec::new(), tokens_of(&folder.join("lib.rs")));
        code
    }

    /// Each module, with each top-level module or other crate that defines something which it names.
    pub fn imports(&self) -> BTreeSet<(Segments, String)> {
        let mut imports = BTreeSet::new();
        for (user, module) in &self.modules {
            let by_path = module.paths.iter().map(|path| self.resolve(user, path, LONGEST_CHAIN));
            let by_glob = module.words.iter().filter_map(|word| self.through_globs(user, word, LONGEST_CHAIN));
            for target in by_path.chain(by_glob) {
                let top = match target {
                    Target::Module(home) | Target::Item(home) => home.first().cloned(),
                    Target::OtherCrate(name) => Some(name),
                };
                imports.extend(top.map(|top| (user.clone(), top)));
            }
        }
        imports
    }

    /// The files of the module's children are in `folder`.
    fn read_module(&mut self, folder: &Path, name: Segments, tokens: TokenStream) {
        let mut own_tokens: Vec<TokenTree> = Vec::new();
        let mut tokens = tokens.into_iter();
        while let Some(token) = tokens.next() {
            if !is(&token, "mod") {
                own_tokens.push(token);
                continue;
            }
            let child = tokens.next().unwrap().to_string();
            let body = tokens.next().unwrap();
            let is_for_tests = ends_in_test_attribute(&own_tokens);
            // Ends the item, so that its attributes are not taken for the next one's.
            own_tokens.push(Punct::new(';', Spacing::Alone).into());
            if is_for_tests {
                continue;
            }
            let (child_folder, file) = (folder.join(&child), folder.join(format!("{child}.rs")));
            let body = match body {
                TokenTree::Group(inline) => inline.stream(),
                _ if file.exists() => tokens_of(&file),
                _ => tokens_of(&child_folder.join("mod.rs")),
            };
            self.read_module(&child_folder, [&name[..], &[child]].concat(), body);
        }
        let mut module = Module::default();
        module.scan(own_tokens, &[], false);
        self.modules.insert(name, module);
    }

    /// Follows a path that is written in `user`, through at most `hops` re-exports.
    fn resolve(&self, user: &Segments, path: &[String], hops: usize) -> Target {
        let mut module = user.clone();
        for (index, segment) in path.iter().enumerate() {
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                name => match self.look_up(&module, name, hops) {
                    Some(Target::Module(inner)) => module = inner,
                    Some(target) => return target,
                    None if index == 0 => return Target::OtherCrate(name.to_owned()),
                    None => return Target::Item(module),
                },
            }
        }
        Target::Module(module)
    }

    /// What a name means in a module, unless it is an item of that module's own or unknown there.
    fn look_up(&self, module: &Segments, name: &str, hops: usize) -> Option<Target> {
        let child = [module, &[name.to_owned()][..]].concat();
        if self.modules.contains_key(&child) {
            return Some(Target::Module(child));
        }
        match self.modules[module].bindings.get(name) {
            Some(path) => Some(self.resolve(module, path, hops.checked_sub(1)?)),
            None => self.through_globs(module, name, hops),
        }
    }

    fn through_globs(&self, module: &Segments, name: &str, hops: usize) -> Option<Target> {
        let hops = hops.checked_sub(1)?;
        self.modules[module].globs.iter().find_map(|glob| match self.resolve(module, glob, hops) {
            Target::Module(source) => self.look_up(&source, name, hops),
            Target::Item(_) | Target::OtherCrate(_) => None,
        })
    }
}

impl Module {
    /// Collects the paths in some tokens. Within the group of a `use`, each continues `prefix`.
    fn scan(&mut self, tokens: Vec<TokenTree>, prefix: &[String], mut is_in_use: bool) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            let mut path = prefix.to_vec();
            let mut last = token;
            // Takes the segments up to the last, which may be a name, a group, a `*`, or the `<` of generics.
            while matches!(&last, TokenTree::Ident(word) if word != "use") && skip_separator(&mut tokens) {
                path.push(last.to_string());
                last = tokens.next().unwrap();
            }
            match last {
                // `use<>` is a bound, not an import.
                _ if is(&last, "use") => is_in_use = !tokens.peek().is_some_and(|next| is(next, "<")),
                _ if is(&last, ";") => is_in_use = false,
                TokenTree::Group(group) => self.scan(group.stream().into_iter().collect(), &path, is_in_use),
                TokenTree::Ident(word) if is_in_use => {
                    path.extend((word != "self").then(|| word.to_string()));
                    let alias = tokens.next_if(|next| is(next, "as")).and_then(|_| tokens.next());
                    let name = alias.map(|alias| alias.to_string()).or(path.last().cloned()).unwrap_or_default();
                    self.bindings.insert(name, path.clone());
                    self.paths.push(path);
                }
                TokenTree::Ident(word) if path.is_empty() => drop(self.words.insert(word.to_string())),
                TokenTree::Ident(word) => self.paths.push([path, vec![word.to_string()]].concat()),
                _ if path.is_empty() || is(&last, ",") => {}
                _ => {
                    self.globs.extend(is(&last, "*").then(|| path.clone()));
                    self.paths.push(path);
                }
            }
        }
    }
}

/// Steps over a `::`, if one comes next.
fn skip_separator(tokens: &mut (impl Iterator<Item = TokenTree> + Clone)) -> bool {
    let mut ahead = tokens.clone();
    let mut colon = |spacing: Option<Spacing>| match ahead.next() {
        Some(TokenTree::Punct(mark)) => mark.as_char() == ':' && spacing.is_none_or(|wanted| mark.spacing() == wanted),
        _ => false,
    };
    // In `name: ::path` the first two colons are apart.
    let is_separator = colon(Some(Spacing::Joint)) && colon(None);
    if is_separator {
        *tokens = ahead;
    }
    is_separator
}

/// Whether the item that these tokens have begun is marked `#[cfg(test)]`.
fn ends_in_test_attribute(tokens: &[TokenTree]) -> bool {
    let ends_item = |token: &TokenTree| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        other => is(other, ";"),
    };
    let mut this_item = tokens.iter().rev().take_while(|token| !ends_item(token));
    this_item.any(|token| token.to_string().replace(' ', "") == "[cfg(test)]")
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn tokens_of(file: &Path) -> TokenStream {
    let text = fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    text.parse().unwrap()
}
