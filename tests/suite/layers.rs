//! Data flows one way through `src/`: no layer imports one that it must not. The runtime has its own such test.

use crate::common::imports::Crate;
use std::fs;
use std::path::Path;

/// Stands for each of the `cranelift_` crates.
const CRANELIFT: &str = "cranelift";

/// Each layer, and what it must not import. `compiler` and `program` drive the stages, and so lie above them.
const FORBIDDEN: &[(&str, &[&str])] = &[
    ("asm", &["analysis", "ir", "codegen", "link", "tools", "compiler", "program", CRANELIFT]),
    ("analysis", &["ir", "codegen", "link", "tools", "compiler", "program", CRANELIFT]),
    ("ir", &["codegen", "link", "tools", "compiler", "program", CRANELIFT]),
    ("codegen", &["asm", "analysis", "link", "tools", "compiler", "program"]),
    ("link", &["analysis", "ir", "tools", "compiler", "program", CRANELIFT]),
    ("tools", &["codegen", "link", "compiler", CRANELIFT]),
];

/// Each import that breaks a rule, such as `ir::fold imports codegen`.
fn breaches(code: &Crate) -> Vec<String> {
    let mut found = Vec::new();
    for (user, imported) in code.imports() {
        // The root declares every module, and re-exports the API.
        let Some(layer) = user.first() else { continue };
        let imported = if imported.starts_with(CRANELIFT) { CRANELIFT } else { &imported };
        let forbidden = FORBIDDEN.iter().find(|(name, _)| name == layer).map_or(&[][..], |(_, list)| list);
        if forbidden.contains(&imported) || (imported == "cli" && layer != "cli") {
            found.push(format!("{} imports {imported}", user.join("::")));
        }
    }
    found
}

#[test]
fn no_layer_imports_one_that_it_must_not() {
    let code = Crate::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    for (layer, _) in FORBIDDEN {
        assert!(
            code.imports().iter().any(|(user, _)| user.starts_with(&[layer.to_string()])),
            "nothing was read of {layer}"
        );
    }
    assert_eq!(breaches(&code), [""; 0]);
}

/// The breaches in a small crate whose `ir/fold.rs` is this.
fn breaches_of_fold(fold: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("ir")).unwrap();
    for (name, text) in [
        ("lib.rs", "mod cli; mod codegen; mod ir; mod util; pub use codegen::Object as Exported;"),
        ("cli.rs", ""),
        ("codegen.rs", "pub struct Object;"),
        ("util.rs", "pub use self::inner::*; mod inner { pub use crate::codegen::Object; } pub struct Harmless;"),
        ("ir/mod.rs", "mod fold;"),
        ("ir/fold.rs", fold),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    breaches(&Crate::read(folder.path()))
}

#[test]
fn an_import_is_seen_however_it_is_written() {
    for fold in [
        "use crate::codegen::Object;",
        "use crate::{util::Harmless, codegen::{self}};",
        "use super::super::codegen as back_end;",
        "use crate::Exported;",
        "use crate::util::Object;",
        "use crate::util; fn f(_: util::Object) {}",
        "use crate::*; fn f(_: Exported) {}",
        "fn f() { println!(\"{}\", crate::codegen::name::<u8>()); }",
    ] {
        assert_eq!(breaches_of_fold(fold), ["ir::fold imports codegen"], "{fold}");
    }
    assert_eq!(breaches_of_fold("fn f(_: ::cranelift_codegen::Context) {}"), ["ir::fold imports cranelift"]);
    assert_eq!(breaches_of_fold("mod inner { use crate::cli; }"), ["ir::fold::inner imports cli"]);
}

#[test]
fn comments_strings_and_tests_import_nothing() {
    let fold = "use crate::util::Harmless; // crate::codegen
        const TEXT: &str = \"crate::codegen\";
        fn f(codegen: u8) {}
        #[cfg(test)] mod tests { use crate::codegen; }";
    assert_eq!(breaches_of_fold(fold), [""; 0]);
}
