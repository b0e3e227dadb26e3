//! Cranelift's intermediate form as text, with the Uxn instruction that each part comes from.

/// Adds the Uxn instruction to each line of CLIF whose source location differs from the previous one.
pub fn annotate(clif: &str, describe: &dyn Fn(u16) -> String) -> String {
    let mut last = None;
    let annotate = |line: &str| {
        let pc = line.strip_prefix('@').and_then(|rest| u32::from_str_radix(rest.split(' ').next()?, 16).ok());
        let pc = pc.map(|location| location as u16);
        match pc.filter(|_| std::mem::replace(&mut last, pc) != pc) {
            Some(pc) => format!("{line:<88} ; {}\n", describe(pc)),
            None => format!("{line}\n"),
        }
    };
    clif.lines().map(annotate).collect()
}
