//! The write buffer under Node. The script holds the bytes, since Node's main thread cannot reach the player's memory.

use super::target::Target;
use crate::devices::file::Identity;
use crate::host::system::lock;
use crate::host::system::node::process;
use std::sync::{Mutex, MutexGuard};

pub struct WriteBuffer {
    target: Mutex<Target>,
    descriptor: u32,
    is_empty: bool,
}

impl WriteBuffer {
    pub fn new(target: Target, _: Identity) -> Self {
        Self { descriptor: target.file.descriptor(), target: Mutex::new(target), is_empty: true }
    }

    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    pub fn append(&mut self, bytes: &[u8]) -> bool {
        let is_taken = process::gather(self.descriptor, bytes);
        self.is_empty &= !is_taken;
        is_taken
    }

    pub fn drain(&mut self) -> MutexGuard<'_, Target> {
        let mut target = lock(&self.target);
        if !std::mem::replace(&mut self.is_empty, true) {
            target.send_buffered(|_| process::print(self.descriptor, &[]));
        }
        target
    }
}
