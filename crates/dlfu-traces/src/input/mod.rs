//! What readers are built from: plain bytes, then text, lines, fields and keys. None of it knows a
//! reader.

pub(crate) mod comments;
pub(crate) mod decompress;
pub(crate) mod encoding;
pub(crate) mod escapes;
pub(crate) mod fields;
mod interner;
pub(crate) mod json;
pub(crate) mod json_walk;
pub(crate) mod keys;
pub(crate) mod lines;
