//! The compiler's threads.

use rayon::prelude::*;
use std::sync::LazyLock;

/// Values are folded and lowered by recursion over chains that are as long as a function, so stacks must be deep.
pub const STACK_SIZE: usize = 64 << 20;

/// Where no thread can be started, the caller's does the work.
static THREADS: LazyLock<Option<rayon::ThreadPool>> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build().ok());

/// Functions differ greatly in size, so each thread takes only a few at a time.
const BATCH: usize = 8;

/// The results are in the order of the items.
pub fn map<T: Sync, U: Send>(items: &[T], work: impl Fn(&T) -> U + Sync) -> Vec<U> {
    match &*THREADS {
        Some(threads) => threads.install(|| items.par_iter().with_max_len(BATCH).map(&work).collect()),
        None => items.iter().map(work).collect(),
    }
}

pub fn for_each<T: Send>(items: &mut [T], work: impl Fn(&mut T) + Sync) {
    match &*THREADS {
        Some(threads) => threads.install(|| items.par_iter_mut().with_max_len(BATCH).for_each(&work)),
        None => items.iter_mut().for_each(work),
    }
}

/// For the evaluator, which recurses as deeply.
#[cfg(test)]
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    THREADS.as_ref().expect("tests can start threads").install(work)
}
