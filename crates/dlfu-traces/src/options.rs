use crate::format::Format;

/// What overrides the guesses about a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The layout. By default it is taken from the name and the content.
    pub format: Option<Format>,
    /// The columns that together make the key, each a name or a number from 1. By default, the one
    /// that is headed `key`, `id`, `obj_id` or `url`.
    pub key_columns: Vec<String>,
    /// Whether to read sizes, if there are any: those of the oracle format, or the column headed
    /// `size`, `obj_size` or `bytes`.
    pub sizes: bool,
    /// The column of sizes, by name or number. Giving one asks for sizes.
    pub size_column: Option<String>,
    /// What splits columns. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The number of lines to pass over at the top.
    pub skip_lines: u64,
    /// Whether the first row is data, even if it looks like a header.
    pub no_header: bool,
}
