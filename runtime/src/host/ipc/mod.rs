//! How a running program talks to the uxnc process that started it: `uxnc run` or `uxnc debug`.

pub(super) mod debug_stub;
pub mod framing;
#[cfg(not(target_family = "wasm"))]
pub mod jit;
pub(super) mod pc_sampler;
