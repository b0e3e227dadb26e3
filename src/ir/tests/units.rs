//! What the table of units tells the runtime.

use crate::ir::Module;
use uxnc_runtime::abi::{Spans, UnitTable};

#[test]
fn a_unit_relies_on_all_that_the_routines_under_it_do() {
    let text = "
        f0 = unit at 0100
            assumes 0100-0103
            pins 0010
        b0():
            v0: top = load top[work]
            v1: status = call f1(v0, v0)
            side-exit v1
        f1 = routine at 0200
            assumes 0200-0203
        b0(v0: top, v1: top):
            v2: status = call f2(v0, v1)
            side-exit v2
        f2 = routine at 0300
            assumes 0300
            pins 0020-0021
        b0(v0: top, v1: top):
            v2: status = call f1(v0, v1)
            side-exit v2
        f3 = fragment exact at 0400
            assumes 0400
        b0():
            transfer #0100";
    let mut module = Module::parse(text).unwrap();
    module.snapshots[0].memory = vec![0; 0x10000];
    let encoded = module.unit_table();
    let table = UnitTable::decode(&encoded).unwrap();
    let spans = |spans: Spans| Vec::from_iter(spans.iter().map(|span| (span.start, span.end - 1)));

    let [unit, fragment] = &table.units[..] else { panic!("routines are not units") };
    assert_eq!(spans(unit.assumed), [(0x100, 0x103), (0x200, 0x203), (0x300, 0x300)]);
    assert_eq!(spans(unit.pinned), [(0x10, 0x10), (0x20, 0x21)]);
    assert_eq!((spans(fragment.assumed), spans(fragment.pinned)), (vec![(0x400, 0x400)], vec![]));
    assert_eq!((unit.keeps_popped, fragment.keeps_popped), (false, true));
    assert_eq!(spans(table.pinned_at_start), spans(unit.pinned));
}
