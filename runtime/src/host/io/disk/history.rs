//! What the real disk remembers of the program's earlier operations, so that a later one loses no work.

use super::backup::Backup;
use crate::devices::file::Identity;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

#[derive(Default)]
pub struct History {
    /// The files that the sandbox has kept the program from reading. An editor shows such a file as empty, so it may
    /// not change one until it has read it, even if the user has widened the sandbox meanwhile.
    pub unread: Vec<PathBuf>,
    /// The latest saves since the program last waited. Some programs open the file anew to append each part of one.
    pub saves: Vec<Save>,
}

pub struct Save {
    pub path: Vec<u8>,
    pub identity: Identity,
    pub backup: Arc<Mutex<Backup>>,
}
