//! Applies relocations between the functions of an image. All of them are relative, so the image runs at any address.

use super::CodegenError;
use super::callee::Callee;
use cranelift_codegen::binemit::Reloc;

/// Four bytes of a function that depend on where another lies.
#[derive(Clone)]
pub struct Relocation {
    /// From the start of the function.
    pub offset: usize,
    pub kind: Reloc,
    pub target: Callee,
    pub addend: i64,
}

const ARM_PAGE_BITS: u32 = 12;

impl Relocation {
    /// Completes the instruction in `function`. `start` is where that lies and `target` where the target does, each as
    /// an offset from the same page boundary.
    pub fn apply(&self, function: &mut [u8], start: usize, target: usize) -> Result<(), CodegenError> {
        let (place, target) = ((start + self.offset) as i64, target as i64 + self.addend);
        let bits = match self.kind {
            Reloc::X86PCRel4 | Reloc::X86CallPCRel4 => signed_field(target - place, 32),
            // `b` and `bl` count instructions.
            Reloc::Arm64Call => signed_field((target - place) / 4, 26),
            // `adrp` counts pages, and keeps the two lowest bits apart from the rest.
            Reloc::Aarch64AdrPrelPgHi21 => signed_field((target >> ARM_PAGE_BITS) - (place >> ARM_PAGE_BITS), 21)
                .map(|pages| (pages & 3) << 29 | (pages >> 2) << 5),
            // The `add` that follows it.
            Reloc::Aarch64AddAbsLo12Nc => Some((target as u32 % (1 << ARM_PAGE_BITS)) << 10),
            _ => None,
        };
        let (Some(bits), Some(word)) = (bits, function[self.offset..].first_chunk_mut()) else {
            return Err(CodegenError::Internal(format!("an image cannot reach {:?} by {:?}", self.target, self.kind)));
        };
        *word = (u32::from_le_bytes(*word) | bits).to_le_bytes();
        Ok(())
    }
}

/// The lowest `width` bits of `value`, if it fits in so many as a signed number.
fn signed_field(value: i64, width: u32) -> Option<u32> {
    let limit = 1 << (width - 1);
    (-limit..limit).contains(&value).then_some((value & (2 * limit - 1)) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use yaxpeax_arch::{Decoder, U8Reader};

    /// An Arm instruction at `place`, once it has been pointed at `target`.
    fn pointed(instruction: u32, kind: Reloc, place: usize, target: usize) -> Option<String> {
        let mut bytes = instruction.to_le_bytes();
        Relocation { offset: 0, kind, target: Callee::Miss, addend: 0 }.apply(&mut bytes, place, target).ok()?;
        let decoded = yaxpeax_arm::armv8::a64::InstDecoder::default().decode(&mut U8Reader::new(&bytes));
        Some(decoded.unwrap().to_string())
    }

    #[test]
    fn arm_instructions_reach_forward_and_back() {
        let [bl, adrp, add] = [0x9400_0000, 0x9000_0001, 0x9100_0021];
        assert_eq!(pointed(bl, Reloc::Arm64Call, 0x100, 0x2340).unwrap(), "bl $+0x2240");
        assert_eq!(pointed(bl, Reloc::Arm64Call, 0x2340, 0x100).unwrap(), "bl $-0x2240");
        assert_eq!(pointed(adrp, Reloc::Aarch64AdrPrelPgHi21, 0xffc, 0x7000).unwrap(), "adrp x1, $+0x7000");
        assert_eq!(pointed(adrp, Reloc::Aarch64AdrPrelPgHi21, 0x7000, 0xffc).unwrap(), "adrp x1, $-0x7000");
        assert_eq!(pointed(add, Reloc::Aarch64AddAbsLo12Nc, 0, 0x7abc).unwrap(), "add x1, x1, #0xabc");
    }

    #[test]
    fn what_is_out_of_reach_or_needs_an_address_is_refused() {
        assert_eq!(pointed(0x9400_0000, Reloc::Arm64Call, 0, 1 << 27), None);
        assert_eq!(pointed(0, Reloc::Abs4, 0, 4), None);
    }
}
