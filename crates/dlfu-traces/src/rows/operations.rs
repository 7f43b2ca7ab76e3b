//! The words by which traces name their operations.

use crate::batch::Operation;

/// What `word` does to a cache, in any letter case. `None` for all that is counted and skipped.
#[inline]
pub(crate) fn operation(word: &[u8]) -> Option<Operation> {
    if word == b"GET" {
        return Some(Operation::Read);
    }
    match lowercase(word, &mut [0; 24]) {
        b"get" | b"gets" | b"gat" | b"gats" | b"get_lease" | b"head" | b"read" | b"r"
        | b"lookup" | b"fetch" | b"mget" | b"hget" | b"hgetall" | b"getobject" | b"headobject"
        | b"rest.get.object" | b"rest.head.object" => Some(Operation::Read),
        b"put" | b"set" | b"setex" | b"set_lease" | b"add" | b"replace" | b"cas" | b"write"
        | b"w" | b"insert" | b"update" | b"store" | b"mset" | b"putobject" | b"rest.put.object" => {
            Some(Operation::Write)
        }
        b"append" | b"prepend" | b"incr" | b"decr" | b"hset" => Some(Operation::Update),
        b"delete" | b"del" | b"remove" | b"unlink" | b"deleteobject" | b"rest.delete.object" => {
            Some(Operation::Delete)
        }
        _ => None,
    }
}

/// Whether `word` is known to name an operation, even one that is skipped.
pub(crate) fn is_operation(word: &[u8]) -> bool {
    operation(word).is_some()
        || matches!(lowercase(word, &mut [0; 24]), b"post" | b"patch" | b"options" | b"touch")
}

/// `word` in lower case, or nothing if it is longer than `buffer`.
#[inline]
pub(crate) fn lowercase<'a>(word: &[u8], buffer: &'a mut [u8]) -> &'a [u8] {
    let Some(lower) = buffer.get_mut(..word.len()) else { return b"" };
    lower.copy_from_slice(word);
    lower.make_ascii_lowercase();
    lower
}
