//! Where the keys are listed.

use crate::common::{Finish, Project, repository};

#[test]
fn the_help_and_both_manuals_list_every_function_key() {
    let project = Project::new();
    let printed = |words: &[&str]| project.uxnc(words).finish().success().stdout();
    let read = |path| std::fs::read_to_string(repository(path)).unwrap();
    let function_keys = |text: String| {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric());
        let mut numbers: Vec<u8> = words.filter_map(|word| word.strip_prefix('F')?.parse().ok()).collect();
        numbers.sort();
        numbers.dedup();
        numbers
    };
    let keyboard = read("runtime/src/host/window/keyboard.rs");
    let bound = function_keys(keyboard);
    assert!(bound.len() >= 11);
    for text in [printed(&["run", "--help"]), printed(&["manual"]), read("docs/window.md")] {
        assert_eq!(function_keys(text), bound);
    }
}
