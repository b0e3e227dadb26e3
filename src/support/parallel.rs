//! The compiler's threads.

use rayon::prelude::*;
use std::sync::LazyLock;

/// Values are folded and lowered by recursion over chains that are as long as a function. The longest take under 2 MiB,
/// so a main thread will do. The evaluator of the tests goes deeper.
pub const STACK_SIZE: usize = if cfg!(test) { 64 << 20 } else { 8 << 20 };

/// A thread reserves its stack and, from glibc, up to 128 MiB for a heap of its own. Both count against a limit on
/// memory though they are hardly used, so there is only one thread for this much of the limit.
const LIMIT_PER_THREAD: u64 = 1 << 30;

/// Without threads, the caller's does the work.
static THREADS: LazyLock<Option<rayon::ThreadPool>> = LazyLock::new(|| {
    let mut pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE);
    if let Some(affordable) = affordable_threads() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        pool = pool.num_threads(Some(affordable.min(cores)).filter(|&count| count > 1)?);
    }
    pool.build().ok()
});

/// Functions differ greatly in size, so each thread takes only a few at a time.
const BATCH: usize = 8;

/// How many threads fit in the process's limit on memory, if it has one.
pub fn affordable_threads() -> Option<usize> {
    memory_limit().map(|limit| (limit / LIMIT_PER_THREAD).max(1) as usize)
}

/// The lower of the limits that `ulimit -v` and `ulimit -d` set, in bytes.
pub fn memory_limit() -> Option<u64> {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current).min()
    }
    #[cfg(not(unix))]
    None
}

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
