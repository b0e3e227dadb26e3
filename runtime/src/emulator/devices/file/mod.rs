//! The two File units.
//!
//! Streams are buffered, since programs often move one byte at a time. No program can observe that: both units' buffers
//! are emptied before any path is used, and while both units have the same file open, each one's buffer is emptied
//! before the other reads or writes.

mod disk;
mod misses;
mod offset;
mod problems;
mod storage;
mod stream;

pub use disk::{Details, Disk, Failure, FileReader, FileWriter, Identity, Opened, WriteError, normal_path};
pub use misses::Misses;
pub use problems::{Access, Problem};
pub use storage::Storage;

use super::console::Console;
use crate::abi::buffers::{FileLoans, Loan};
use crate::definitions::state::text_at;
use crate::machine::{BANK_SIZE, State};
use crate::metadata::Version;
use crate::ports;
use alloc::boxed::Box;
use core::ops::Range;
use problems::Problems;
use stream::Stream;

const APPEND: u8 = 0x7;

pub struct Files<'a> {
    /// Decides how a listing looks.
    pub version: Version,
    /// Kept only for a rehearsal, and for the runs of `uxnc ship`.
    pub misses: Option<Misses>,
    units: [FileUnit<'a>; 2],
    /// Whether the two streams may be on one file.
    may_share_file: bool,
    storage: Storage<'a>,
    console: Console<'a>,
    problems: Problems,
    lost_data: bool,
    work: usize,
}

#[derive(Default)]
struct FileUnit<'a> {
    /// The address of the path.
    name: Option<u16>,
    length: u16,
    stream: Option<Stream<'a>>,
}

impl<'a> Files<'a> {
    pub(super) fn new(storage: Storage<'a>, console: Console<'a>) -> Self {
        Self {
            version: Version::default(),
            misses: None,
            problems: Problems::default(),
            units: Default::default(),
            may_share_file: false,
            storage,
            console,
            lost_data: false,
            work: 0,
        }
    }

    /// Whether a write failed after the program had been told that it succeeded.
    pub fn lost_data(&self) -> bool {
        self.lost_data
    }

    /// The first of the operations that were refused or that failed, for a host to show.
    pub fn take_problem(&mut self) -> Option<Problem> {
        let waiting = &mut self.problems.waiting;
        (!waiting.is_empty()).then(|| waiting.remove(0))
    }

    pub fn disk(&mut self) -> Option<&mut Box<dyn Disk>> {
        self.storage.disk.as_mut()
    }

    /// Goes on with another disk. A file that is being written is opened there, to be appended to.
    pub fn change_disk(&mut self, state: &State, disk: Box<dyn Disk>) {
        self.storage.disk = Some(disk);
        for index in 0..self.units.len() {
            if self.units[index].stream.as_ref().is_some_and(Stream::is_writing) {
                self.open(state, index, Access::Change, |storage, path| storage.open_to_write(path, true));
            }
        }
    }

    /// Roughly how many bytes have been handled since the last call.
    pub(crate) fn take_work(&mut self) -> usize {
        core::mem::take(&mut self.work)
    }

    /// Brings every file up to date, before the program waits or exits.
    pub(super) fn flush(&mut self) {
        self.settle();
        if let Some(disk) = &mut self.storage.disk {
            disk.finish_saves();
        }
    }

    /// Writes what is buffered, and forgets what was read ahead.
    fn settle(&mut self) {
        self.settle_unit(0);
        self.settle_unit(1);
    }

    pub(super) fn restart(&mut self) {
        self.flush();
        self.units = Default::default();
    }

    /// Lets native code make small transfers by itself, unless each has to settle the other unit first.
    #[inline(never)]
    pub(super) fn lend(&mut self, loans: &mut [FileLoans; 2]) {
        for (unit, loans) in self.units.iter_mut().zip(loans) {
            let stream = unit.stream.as_mut().filter(|_| !self.may_share_file);
            let is_writing = stream.as_deref().is_some_and(Stream::is_writing);
            loans.renew(unit.length, is_writing, || stream.map_or(Loan::NONE, Stream::lend));
        }
    }

    pub(super) fn send_soon(&self, unit: usize) {
        if let Some(Stream::Writing(_, writer)) = &self.units[unit].stream {
            writer.send_soon();
        }
    }

    pub(super) fn set_name(&mut self, state: &mut State, port: u8) {
        self.close(unit_at(port));
        self.units[unit_at(port)].name = Some(state.short_ending_at(port));
        set_success(state, port, 0);
    }

    pub(super) fn set_length(&mut self, state: &State, port: u8) {
        self.units[unit_at(port)].length = state.short_ending_at(port);
    }

    pub(super) fn stat(&mut self, state: &mut State, port: u8) {
        let FileUnit { name, length, .. } = self.units[unit_at(port)];
        let Some(name) = name else { return set_success(state, port, 0) };
        let details = self.with_path(state, name, Access::Look, Storage::details).unwrap_or_default();
        let range = self.transfer(state.short_ending_at(port), length);
        details.write(state.banks_mut(range.clone()));
        set_success(state, port, range.len());
    }

    pub(super) fn delete(&mut self, state: &mut State, port: u8) {
        let deleted = self.units[unit_at(port)]
            .name
            .and_then(|name| self.with_path(state, name, Access::Change, Storage::delete));
        set_success(state, port, deleted.is_some().into());
    }

    pub(super) fn read(&mut self, state: &mut State, port: u8) {
        let index = unit_at(port);
        if self.units[index].stream.as_ref().is_none_or(Stream::is_writing) {
            let version = self.version;
            self.open(state, index, Access::Look, |storage, path| storage.open_to_read(path, version));
        }
        let range = self.transfer(state.short_ending_at(port), self.units[index].length);
        let count = self.stream(index).map_or(0, |stream| stream.read(state.banks_mut(range.clone())));
        set_success(state, port, count);
        if count < range.len() {
            self.report_failed_read(state, index);
        }
    }

    /// The program cannot tell a failed read from the end of the file, and an editor would go on to save the part.
    #[cold]
    fn report_failed_read(&mut self, state: &State, index: usize) {
        let FileUnit { name: Some(name), stream: Some(stream), .. } = &mut self.units[index] else { return };
        if let Some(failure) = stream.take_failure() {
            self.problems.note(self.console, Access::Look, text_at(state.memory(), *name), failure);
        }
    }

    pub(super) fn write(&mut self, state: &mut State, port: u8) {
        let index = unit_at(port);
        if !self.units[index].stream.as_ref().is_some_and(Stream::is_writing) {
            if let Some(name) = self.units[index].name.filter(|&name| text_at(state.memory(), name).ends_with(b"/")) {
                self.close(index);
                let exists = self.with_path(state, name, Access::Change, Storage::create_folder).is_some();
                return set_success(state, port, exists.into());
            }
            let append = state.ports[usize::from(port & 0xf0 | APPEND)] & 1 != 0;
            self.open(state, index, Access::Change, |storage, path| storage.open_to_write(path, append));
        }
        let bytes = &state.memory()[self.transfer(state.short_ending_at(port), self.units[index].length)];
        let result = self.stream(index).map_or(Ok(0), |stream| stream.write(bytes));
        let count = result.unwrap_or_else(|error| self.report(error));
        set_success(state, port, count);
    }

    /// The memory that an operation moves, cut at the end of bank 0.
    fn transfer(&mut self, address: u16, length: u16) -> Range<usize> {
        self.work = self.work.saturating_add(length.into());
        address.into()..BANK_SIZE.min(usize::from(address) + usize::from(length))
    }

    /// A unit's stream, after flushing any other output that must come before its next transfer.
    #[inline]
    fn stream(&mut self, index: usize) -> Option<&mut Stream<'a>> {
        if self.may_share_file {
            self.settle_unit(1 - index);
        }
        let stream = self.units[index].stream.as_mut()?;
        if stream.is_device() {
            self.console.flush();
        }
        Some(stream)
    }

    #[cold]
    #[inline(never)]
    fn open(
        &mut self,
        state: &State,
        index: usize,
        access: Access,
        open: impl Fn(&Storage<'a>, &[u8]) -> Result<Stream<'a>, Failure>,
    ) {
        self.close(index);
        self.units[index].stream = self.units[index].name.and_then(|name| self.with_path(state, name, access, open));
        if let [Some(first), Some(second)] = self.units.each_ref().map(|unit| &unit.stream) {
            self.may_share_file = first.may_disturb(second);
        }
    }

    fn close(&mut self, index: usize) {
        self.settle_unit(index);
        (self.units[index].stream, self.may_share_file) = (None, false);
    }

    /// Does something with the path at `name`. To the program, every failure looks like a missing file.
    fn with_path<T>(
        &mut self,
        state: &State,
        name: u16,
        access: Access,
        operation: impl Fn(&Storage<'a>, &[u8]) -> Result<T, Failure>,
    ) -> Option<T> {
        self.settle();
        // Output is flushed first, so that another process which sees the file change has also received all earlier
        // output.
        if access == Access::Change {
            self.console.flush();
        }
        let path = text_at(state.memory(), name);
        self.work = self.work.saturating_add(self.storage.lookup_work(path));
        let outcome = operation(&self.storage, path);
        if let Some(misses) = &mut self.misses {
            misses.note(access, path, outcome.is_ok());
        }
        outcome.map_err(|failure| self.problems.note(self.console, access, path, failure)).ok()
    }

    #[inline(never)]
    fn settle_unit(&mut self, index: usize) {
        if let Some(Err(error)) = self.units[index].stream.as_mut().map(Stream::settle) {
            self.report(error);
        }
    }

    /// Tells the user of a failed write, and returns its count.
    #[cold]
    fn report(&mut self, WriteError { path, cause, has_lost_bytes }: WriteError) -> usize {
        self.lost_data |= has_lost_bytes;
        self.problems.note(self.console, Access::Change, &path, Failure::System(cause));
        0
    }
}

fn unit_at(port: u8) -> usize {
    ports::file_unit(port).unwrap_or(0)
}

fn set_success(state: &mut State, port: u8, count: usize) {
    state.set_port_short(ports::file_success(port), count as u16);
}
