//! Puts the machine's state where generated code expects it: at one fixed address, which the linker leaves free.

use crate::abi::web::{PLAYER_DATA, STATE};
use crate::machine::State;
use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

const _: () = assert!(STATE as usize + size_of::<State>() <= PLAYER_DATA as usize);

/// The usual allocator, but for the first [`State`]. Any later one can only be interpreted.
struct Allocator {
    has_placed_state: AtomicBool,
}

#[global_allocator]
static ALLOCATOR: Allocator = Allocator { has_placed_state: AtomicBool::new(false) };

fn state_block() -> *mut u8 {
    ptr::with_exposed_provenance_mut(STATE as usize)
}

// SAFETY: the state's block is aligned, large enough and used by nothing else, and memory starts as zeros. It is handed
// out only once. All else is left to `System`.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if layout == Layout::new::<State>() && !self.has_placed_state.swap(true, Relaxed) {
            return state_block();
        }
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: a state is never resized, so the block came from `System`.
        unsafe { System.realloc(block, layout, new_size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if block != state_block() {
            // SAFETY: every other block came from `System`.
            unsafe { System.dealloc(block, layout) }
        }
    }
}
