//! The data that tells the runtime what was compiled.

use super::{CodegenError, Declared, Session};
use crate::analysis::{AddressSet, Role};
use crate::ir::Function;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module};
use std::mem::offset_of;
use uxnc_runtime::abi::{Image, Snapshot, Spans, Unit, UnitTable};

const WORD: usize = 8;

/// What a function relies on, as encoded [`Spans`].
#[derive(Clone)]
pub struct Dependencies {
    assumed: Vec<u8>,
    pinned: Vec<u8>,
}

impl Dependencies {
    pub fn of(function: &Function) -> Self {
        Self { assumed: Spans::encode(function.assumed.iter()), pinned: Spans::encode(function.pinned.iter()) }
    }

    fn union<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let merge = |part: fn(&Self) -> &[u8]| {
            let addresses = all.clone().flat_map(|one| Spans(part(one)).iter()).flatten();
            Spans::encode(addresses.map(|address| address as u16).collect::<AddressSet>().iter())
        };
        Self { assumed: merge(|one| &one.assumed), pinned: merge(|one| &one.pinned) }
    }
}

/// `own` holds each task's dependencies.
pub(super) fn define(
    module: &mut dyn Module,
    session: &Session,
    declared: &Declared,
    own: &[Dependencies],
    package: &[u8],
) -> Result<DataId, CodegenError> {
    let units: Vec<usize> = (0..own.len()).filter(|&task| session.plan.tasks[task].role != Role::Routine).collect();
    let table = unit_table(session, &units, own);
    let functions: Vec<FuncId> =
        [declared.glue.miss].into_iter().chain(units.iter().map(|&task| declared.functions[task])).collect();

    let mut addresses = words(functions.len());
    for (index, &function) in functions.iter().enumerate() {
        let function = module.declare_func_in_data(function, &mut addresses);
        addresses.write_function_addr((index * WORD) as u32, function);
    }
    let mut header = vec![0; size_of::<Image>()];
    for (field, length) in
        [(offset_of!(Image, package_len), package.len()), (offset_of!(Image, table_len), table.len())]
    {
        header[field..][..WORD].copy_from_slice(&(length as u64).to_le_bytes());
    }
    let mut image = bytes(&header);
    let enter = module.declare_func_in_data(declared.glue.enter, &mut image);
    image.write_function_addr(offset_of!(Image, enter) as u32, enter);
    for (field, name, data) in [
        (offset_of!(Image, package), "uxnc_package", bytes(package)),
        (offset_of!(Image, table), "uxnc_units", bytes(&table)),
        (offset_of!(Image, functions), "uxnc_functions", addresses),
    ] {
        let id = define_data(module, name, &data)?;
        let address = module.declare_data_in_data(id, &mut image);
        image.write_data_addr(field as u32, address, 0);
    }
    define_data(module, "uxnc_image", &image)
}

fn unit_table(session: &Session, units: &[usize], own: &[Dependencies]) -> Vec<u8> {
    // A direct call checks nothing, so a unit depends on all that its callees do.
    let calls = session.plan.calls();
    let with_callees = |&unit: &usize| {
        let mut reached = vec![unit];
        let mut is_reached = vec![false; if calls[unit].is_empty() { 0 } else { calls.len() }];
        for index in 0.. {
            let Some(&task) = reached.get(index) else { break };
            reached.extend(calls[task].iter().filter(|&&callee| !std::mem::replace(&mut is_reached[callee], true)));
        }
        if reached.len() == 1 { own[unit].clone() } else { Dependencies::union(reached.iter().map(|&task| &own[task])) }
    };
    let dependencies: Vec<Dependencies> = units.iter().map(with_callees).collect();

    let memory = |snapshot: usize| &session.analyses[snapshot].code.evidence.memory;
    let unit = |(&task, dependencies): (&usize, _)| {
        let (task, Dependencies { assumed, pinned }): (_, &Dependencies) = (&session.plan.tasks[task], dependencies);
        // The first snapshot is the ROM.
        let starts_live = Spans(assumed).iter().all(|span| memory(task.snapshot)[span.clone()] == memory(0)[span]);
        Unit {
            entry: task.entry,
            snapshot: task.snapshot as u8,
            starts_live,
            assumed: Spans(assumed),
            pinned: Spans(pinned),
        }
    };
    let units: Vec<Unit> = units.iter().zip(&dependencies).map(unit).collect();
    let at_start =
        Dependencies::union(units.iter().zip(&dependencies).filter(|(unit, _)| unit.starts_live).map(|(_, own)| own));
    let snapshot = |index: usize| {
        let spans =
            units.iter().filter(|unit| usize::from(unit.snapshot) == index).flat_map(|unit| unit.assumed.iter());
        let extent = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
        Snapshot { start: extent.start as u16, bytes: &memory(index)[extent] }
    };
    let snapshots = (0..session.analyses.len()).map(snapshot).collect();
    UnitTable { units, snapshots, assumed_at_start: Spans(&at_start.assumed), pinned_at_start: Spans(&at_start.pinned) }
        .encode()
}

fn words(count: usize) -> DataDescription {
    bytes(&vec![0; count * WORD])
}

fn bytes(contents: &[u8]) -> DataDescription {
    let mut data = DataDescription::new();
    data.define(contents.into());
    data.set_align(WORD as u64);
    data
}

fn define_data(module: &mut dyn Module, name: &str, data: &DataDescription) -> Result<DataId, CodegenError> {
    let id = module.declare_data(name, Linkage::Local, false, false)?;
    module.define_data(id, data)?;
    Ok(id)
}
