//! How often each block runs: its count in the profile, and a guess from its depth in loops for what never ran there.

use crate::codegen::native::lower::Lowered;
use crate::support::cfg::Cfg;
use cranelift_codegen::ir::Block;
use cranelift_entity::SecondaryMap;

/// A loop is guessed to run this many iterations.
const GUESSED_ITERATIONS: u64 = 4;
const DEEPEST_GUESS: usize = 4;

pub struct Frequencies {
    counts: SecondaryMap<Block, u64>,
    /// The headers of the loops that hold each block, outermost first.
    headers: SecondaryMap<Block, Vec<Block>>,
}

impl Frequencies {
    pub fn new(lowered: &Lowered, cfg: &Cfg<Block>) -> Self {
        let mut headers = SecondaryMap::<Block, Vec<Block>>::new();
        for &header in cfg.order.iter().filter(|&&block| cfg.is_loop_header(block)) {
            cfg.loop_body(header).into_iter().for_each(|block| headers[block].push(header));
        }
        let (dominance, mut weights, mut counts) = (cfg.dominance(), SecondaryMap::new(), SecondaryMap::new());
        for &block in &cfg.order {
            // A block with no weight lies within one block of the IR, which began in a block that dominates it.
            weights[block] = lowered.weights[block].unwrap_or_else(|| weights[dominance.parent(block)]);
            let guess = GUESSED_ITERATIONS.pow(headers[block].len().min(DEEPEST_GUESS) as u32);
            counts[block] =
                if lowered.function.layout.is_cold(block) { 0 } else { guess.saturating_add(weights[block]) };
        }
        Self { counts, headers }
    }

    pub fn of(&self, block: Block) -> u64 {
        self.counts[block]
    }

    pub fn of_edge(&self, from: Block, to: Block) -> u64 {
        self.of(from).min(self.of(to))
    }

    pub fn leaves_loop(&self, from: Block, to: Block) -> bool {
        self.headers[from].last().is_some_and(|header| !self.headers[to].contains(header))
    }
}
