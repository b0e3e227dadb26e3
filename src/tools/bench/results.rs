//! The figures of a bench, as a table or as JSON.

use crate::Program;
use crate::asm::json_text;
use serde_json::json;
use std::fmt;

/// In per cent. Below it, the interpreter takes about half of the time or more.
const MOSTLY_NATIVE: f64 = 95.0;

pub const ENGINES: [&str; 2] = ["native", "interpreter"];

pub struct Results {
    /// For each of [`ENGINES`].
    pub timings: [Timing; 2],
    pub instructions: u64,
    /// How many of them the native run left to the interpreter.
    pub interpreted: u64,
}

/// Seconds of processor time.
pub struct Timing {
    mean: f64,
    deviation: f64,
    least: f64,
    most: f64,
    runs: usize,
}

impl Timing {
    pub fn of(seconds: Vec<f64>) -> Self {
        let runs = seconds.len();
        let mean = seconds.iter().sum::<f64>() / runs as f64;
        let squares: f64 = seconds.iter().map(|time| (time - mean).powi(2)).sum();
        let extreme = |pick| seconds.iter().copied().fold(mean, pick);
        let [least, most] = [f64::min, f64::max].map(extreme);
        Self { mean, deviation: (squares / (runs - 1).max(1) as f64).sqrt(), least, most, runs }
    }
}

impl Results {
    fn speedup(&self) -> f64 {
        self.timings[1].mean / self.timings[0].mean
    }

    fn native_percent(&self) -> f64 {
        100.0 * (1.0 - self.interpreted as f64 / self.instructions.max(1) as f64)
    }

    pub fn json(&self, program: &Program) -> String {
        let [native, interpreter] = self.timings.each_ref().map(|Timing { mean, deviation, least, most, runs }| {
            json!({ "mean": mean, "stddev": deviation, "min": least, "max": most, "runs": runs })
        });
        let results = json!({
            "program": program.name,
            "native": native,
            "interpreter": interpreter,
            "speedup": self.speedup(),
            "instructions": self.instructions,
            "interpreted": self.interpreted,
            "native_percent": self.native_percent(),
        });
        json_text(&results) + "\n"
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (engine, timing) in ENGINES.iter().zip(&self.timings) {
            let [mean, deviation, least, most] =
                [timing.mean, timing.deviation, timing.least, timing.most].map(|seconds| seconds * 1000.0);
            let runs = if timing.runs == 1 { "1 run".to_owned() } else { format!("{} runs", timing.runs) };
            writeln!(f, "{engine:12} {mean:9.2} ms ± {deviation:.2}  ({least:.2} to {most:.2} in {runs})")?;
        }
        writeln!(f, "{:12} {:9.2} times, with the same results", "speed-up", self.speedup())?;
        writeln!(f, "{:12} {:9.2} % of {} instructions", "ran natively", self.native_percent(), self.instructions)?;
        if self.native_percent() < MOSTLY_NATIVE {
            writeln!(f, "The rest is code that the build did not find. --train 'ARGS' compiles what a run shows.")?;
        }
        Ok(())
    }
}
