//! The call graph in Graphviz's language.

use super::{Key, RoutineReport, Tier, share};
use std::collections::BTreeSet;

pub fn write(routines: &[RoutineReport]) -> String {
    let total = routines.iter().map(|routine| routine.heat).sum();
    let listed: BTreeSet<Key> = routines.iter().map(|routine| routine.key).collect();
    let mut text = "digraph calls {\n  rankdir=LR;\n  node [shape=box, style=filled];\n".to_owned();
    for routine in routines {
        let lines = [routine.name.clone(), routine.effect.clone(), routine.tier.name().to_owned()];
        let lines: Vec<String> = lines.into_iter().chain(share(routine, total)).map(|line| escape(&line)).collect();
        let label = lines.join("\\n");
        text += &format!("  {} [label=\"{label}\", fillcolor={}];\n", id(routine.key), colour(routine.tier));
    }
    for routine in routines {
        let RoutineReport { calls, jumps, pointees, .. } = routine;
        for (targets, style) in [(calls, ""), (jumps, " [style=dashed]"), (pointees, " [style=dotted]")] {
            for &target in targets.intersection(&listed) {
                text += &format!("  {} -> {}{style};\n", id(routine.key), id(target));
            }
        }
    }
    text + "}\n"
}

fn id(Key { snapshot, address }: Key) -> String {
    format!("r{snapshot}_{address:04x}")
}

/// Graphviz reads `&` as the start of an HTML entity, even in a plain label.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

fn colour(tier: Tier) -> &'static str {
    match tier {
        Tier::Compiled => "palegreen",
        Tier::Inlined => "white",
        Tier::Plain => "khaki",
        Tier::Interpreted => "lightsalmon",
    }
}
