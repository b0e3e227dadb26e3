//! The write buffer under Node. The script holds the bytes, since Node's main thread cannot reach the player's memory.

use super::target::Target;
use crate::devices::file::Identity;
use crate::host::system::lock;
use crate::host::system::node::process;
use std::sync::{Mutex, MutexGuard};

pub struct WriteBuffer {
    target: Mutex<Target>,
    descriptor: u32,
    count: usize,
}

impl WriteBuffer {
    pub fn new(target: Target, _: Identity) -> Self {
        Self { descriptor: target.file.descriptor(), target: Mutex::new(target), count: 0 }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn append(&mut self, bytes: &[u8]) -> bool {
        let is_taken = process::gather(self.descriptor, bytes);
        if is_taken {
            self.count += bytes.len();
        }
        is_taken
    }

    pub fn drain(&mut self) -> MutexGuard<'_, Target> {
        let mut target = lock(&self.target);
        if std::mem::take(&mut self.count) != 0 {
            target.send_buffered(|_| process::print(self.descriptor, &[]));
        }
        target
    }
}
