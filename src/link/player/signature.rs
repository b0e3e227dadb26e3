//! An ad hoc code signature, which an Arm Mac requires of every executable. It names no signer, and only gives the hash
//! of each page. All its numbers are big-endian.

use hmac_sha256::Hash;

const PAGE_SIZE: usize = 4096;
const HASH_SIZE: usize = 32;
/// Linkers use the file's name, but our output must not depend on that. The zeros align the hashes.
const IDENTIFIER: &[u8; 20] = b"uxnc-program\0\0\0\0\0\0\0\0";

/// The signature is a list of blobs, of which the code directory is the only one.
const LIST_MAGIC: u32 = 0xfade_0cc0;
const LIST_SIZE: usize = 20;
const DIRECTORY_SLOT: u32 = 0;

const DIRECTORY_MAGIC: u32 = 0xfade_0c02;
/// The first version that gives the range of the executable segment.
const DIRECTORY_VERSION: u32 = 0x2_0400;
const DIRECTORY_HEADER_SIZE: usize = 88;
const AD_HOC: u32 = 0x2;
/// Lets `codesign` and `strip` replace it without being forced to.
const MADE_BY_LINKER: u32 = 0x2_0000;
const SHA_256: u8 = 2;
const MAIN_EXECUTABLE: u64 = 1;

/// The size of the signature of that many bytes.
pub fn size(signed: usize) -> usize {
    LIST_SIZE + DIRECTORY_HEADER_SIZE + IDENTIFIER.len() + signed.div_ceil(PAGE_SIZE) * HASH_SIZE
}

/// The signature that goes after `file`, whose `__TEXT` segment has that offset and size.
pub fn ad_hoc(file: &[u8], code_offset: u64, code_size: u64) -> Vec<u8> {
    let total = size(file.len());
    let blob_count = 1;
    let list = [LIST_MAGIC, total as u32, blob_count, DIRECTORY_SLOT, LIST_SIZE as u32];

    let identifier_offset = DIRECTORY_HEADER_SIZE as u32;
    let hashes_offset = identifier_offset + IDENTIFIER.len() as u32;
    let (special_hashes, page_hashes) = (0, file.len().div_ceil(PAGE_SIZE) as u32);
    let directory = [
        DIRECTORY_MAGIC,
        (total - LIST_SIZE) as u32,
        DIRECTORY_VERSION,
        AD_HOC | MADE_BY_LINKER,
        hashes_offset,
        identifier_offset,
        special_hashes,
        page_hashes,
        file.len() as u32,
    ];

    let mut signature: Vec<u8> = list.into_iter().chain(directory).flat_map(u32::to_be_bytes).collect();
    let platform = 0;
    signature.extend([HASH_SIZE as u8, SHA_256, platform, PAGE_SIZE.ilog2() as u8]);
    // No scattered pages, no team, and no size beyond 32 bits.
    signature.extend([0; 24]);
    signature.extend([code_offset, code_size, MAIN_EXECUTABLE].into_iter().flat_map(u64::to_be_bytes));
    signature.extend(IDENTIFIER);
    signature.extend(file.chunks(PAGE_SIZE).flat_map(Hash::hash));
    signature
}
