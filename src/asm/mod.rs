//! Uxntal source to a ROM, its symbols and a source map.
