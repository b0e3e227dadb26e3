//! Finds where two runs part, from the traces that `UXNC_TRACE` makes.

use crate::Program;
use crate::api::error::quoted;
use crate::asm::is_lambda_label;
use uxnc_runtime::definitions::trace::DeviceWrite;

#[rustfmt::skip]
const DEVICES: [&str; 13] = [
    "System", "Console", "Screen", "Audio", "Audio", "Audio", "Audio", "", "Controller", "Mouse", "File", "File",
    "Datetime",
];

pub struct Divergence {
    /// The number of the first write that is not known to be the same in both runs.
    pub first_unsure: u64,
    /// The next line of the native trace and of the interpreter's, unless it has ended.
    next: [Option<DeviceWrite>; 2],
}

impl Divergence {
    /// There is none if the runs made the same writes.
    pub fn find(native: &str, interpreter: &str) -> Option<Self> {
        let mut traces = [native, interpreter].map(|trace| trace.lines().map_while(DeviceWrite::parse));
        let mut first_unsure = 1;
        loop {
            match traces.each_mut().map(Iterator::next) {
                [None, None] => return None,
                [Some(one), Some(other)] if one == other => first_unsure = one.number + 1,
                next => return Some(Self { first_unsure, next }),
            }
        }
    }

    /// Whether the traces have a line for the very write that differs.
    pub fn is_exact(&self) -> bool {
        self.next.iter().flatten().all(|write| write.number == self.first_unsure)
    }

    pub fn describe(&self, program: &Program) -> String {
        let number = self.first_unsure;
        if !self.is_exact() {
            return format!(
                "the first {} device writes agree, but a second pair of runs did not show which one differs",
                number - 1
            );
        }
        let [native, interpreter] =
            self.next.map(|write| write.map_or("makes no more".into(), |write| describe_write(write, program)));
        if native == interpreter {
            return format!(
                "device write {number} is the first that differs\n\
                 each {native}, but with other values in the device's ports or in the memory that it sends"
            );
        }
        format!("device write {number} is the first that differs\nnative code {native}\nthe interpreter {interpreter}")
    }
}

fn describe_write(write: DeviceWrite, program: &Program) -> String {
    let DeviceWrite { frame, run, vector, port, byte, .. } = write;
    let device = DEVICES.get(usize::from(port >> 4)).copied().unwrap_or_default();
    let mut labels = program.assembled.labels.iter();
    let label = labels.find(|(address, name)| *address == vector && !is_lambda_label(name));
    let name = label.map_or(String::new(), |(_, name)| format!("{} at ", quoted(name)));
    format!("writes {byte:02x} to {device} port {port:02x} in vector {run} ({name}{vector:04x}), frame {frame}")
}
