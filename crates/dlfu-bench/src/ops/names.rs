//! The names that a file may use for its operations and columns.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verb {
    Push,
    Set,
    Remove,
    Pull,
    Peek,
}

/// In each list the first is the proper name, and the others count only where that is missing.
pub(super) const OPERATION_NAMES: &[&str] =
    &["op", "operation", "action", "command", "cmd", "call", "event", "type"];
pub(super) const KEY_NAMES: &[&str] = &["key", "id", "item", "name", "task", "job", "node"];
pub(super) const PRIORITY_NAMES: &[&str] =
    &["priority", "prio", "pri", "score", "deadline", "due", "cost", "distance"];

impl Verb {
    pub(super) fn of(word: &[u8]) -> Option<Self> {
        Some(match normalised(word).as_str() {
            "push" | "insert" | "add" | "enqueue" | "put" | "offer" | "schedule" => Self::Push,
            "set" | "setpriority" | "update" | "change" | "changepriority" | "decreasekey"
            | "increasekey" | "reschedule" | "reset" => Self::Set,
            "remove" | "delete" | "del" | "erase" | "cancel" => Self::Remove,
            "pull" | "pop" | "popmin" | "dequeue" | "poll" | "extractmin" | "deletemin" => {
                Self::Pull
            }
            "peek" | "top" | "front" | "min" | "findmin" => Self::Peek,
            _ => return None,
        })
    }
}

/// Returns `word` in lower case, without underscores, hyphens or blanks.
pub(super) fn normalised(word: &[u8]) -> String {
    let letters = word.iter().filter(|byte| !b"_- \t".contains(byte));
    letters.map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}

/// The start of `text`, fit for a message.
pub(super) fn excerpt(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(text).chars().take(60).collect::<String>())
}
