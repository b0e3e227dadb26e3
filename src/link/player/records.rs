//! Reading and writing the records of an executable file, whose layouts the `object` crate declares.

use object::ReadRef;
use object::pod::{self, Pod};

/// An error says why the executable cannot be edited.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const CUT_SHORT: &str = "it is cut short";

pub fn read<T: Pod>(file: &[u8], offset: usize) -> Result<T> {
    Ok(read_many(file, offset, 1)?[0])
}

pub fn read_many<T: Pod>(file: &[u8], offset: usize, count: usize) -> Result<&[T]> {
    file.read_slice_at(offset as u64, count).map_err(|()| CUT_SHORT.into())
}

/// The record itself, to change in place.
pub fn edit<T: Pod>(file: &mut [u8], offset: usize) -> Result<&mut T> {
    let (record, _) = pod::from_bytes_mut(file.get_mut(offset..).ok_or(CUT_SHORT)?).map_err(|()| CUT_SHORT)?;
    Ok(record)
}

pub fn write<T: Pod>(file: &mut [u8], offset: usize, records: &[T]) -> Result<()> {
    let bytes = pod::bytes_of_slice(records);
    let place = file.get_mut(offset..).and_then(|rest| rest.get_mut(..bytes.len()));
    place.ok_or(CUT_SHORT)?.copy_from_slice(bytes);
    Ok(())
}

/// Adds records at the next multiple of `alignment`, and returns that offset.
pub fn append<T: Pod>(file: &mut Vec<u8>, alignment: usize, records: &[T]) -> usize {
    pad(file, alignment);
    let offset = file.len();
    file.extend_from_slice(pod::bytes_of_slice(records));
    offset
}

pub fn pad(file: &mut Vec<u8>, alignment: usize) {
    file.resize(file.len().next_multiple_of(alignment.max(1)), 0);
}

/// A record of zeros, which supplies the fields that a caller does not set.
pub fn blank<T: Pod>() -> T {
    *pod::from_bytes(&vec![0; size_of::<T>()]).expect("records need no alignment").0
}

/// A name in a field of fixed size.
pub fn padded<const N: usize>(name: &str) -> [u8; N] {
    std::array::from_fn(|index| name.as_bytes().get(index).copied().unwrap_or(0))
}

/// A string table, in which each name ends with a zero byte.
pub struct Strings(pub Vec<u8>);

impl Strings {
    /// Returns the name's offset.
    pub fn add(&mut self, name: &str) -> u32 {
        let offset = self.0.len() as u32;
        self.0.extend(name.bytes().chain([0]));
        offset
    }
}
