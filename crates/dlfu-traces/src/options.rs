use crate::format::Format;
use crate::input::keys::{Keys, Numbering};

/// What overrides the guesses about a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The layout. By default it is taken from the name and the content.
    pub format: Option<Format>,
    /// The columns that together make the key, each a name, a number from 1 or a dotted path in
    /// JSON. By default, the one that is headed `key`, `id`, `obj_id` or `url`, or else `path` or
    /// the like.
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
    /// Whether to read the sizes of a log whose format has them, such as an access log. Unlike
    /// `sizes`, this never changes which rows are read or refused.
    pub logged_sizes: bool,
    /// Whether to read the times of a log that has them, and the times to live that Redis was given.
    /// Unlike `times`, this never changes which rows are read or refused.
    pub logged_times: bool,
    /// Whether to leave the host out of the key of an HTTP request.
    pub ignore_hosts: bool,
    /// Whether to take every HTTP response for a whole and successful one.
    pub ignore_statuses: bool,
    /// Whether Redis was empty when its log began, so that a key is absent until it is written.
    /// By default this is judged from the log.
    pub server_started_empty: Option<bool>,
    /// Whether to give writes and deletes too. If not, only a trace's reads are given.
    pub operations: bool,
    /// The column of operations, by name or number.
    pub op_column: Option<String>,
    /// Whether to read times, and any times to live. It is an error if there are no times.
    pub times: bool,
    /// The column of times, by name or number. Giving one asks for times.
    pub time_column: Option<String>,
    /// The column of times to live, in seconds, by name or number. Giving one asks for times.
    pub ttl_column: Option<String>,
    /// Whether to skip and count bad rows, however many, and not stop at them.
    pub skip_bad_rows: bool,
    /// Whether to bound the memory for keys of text. Those that come after the first few megabytes
    /// are then known by a hash of 64 bits, so that two might be taken for one.
    pub bounded_keys: bool,
    /// How many bytes, and how many requests, a file may unpack to, beyond 200 for each of its own
    /// bytes. Zeros before the first line count a thirty-second. By default there is no limit.
    pub unpack_limit: Option<u64>,
    /// What the files of one trace share.
    pub(crate) numbering: Option<Numbering>,
}

impl ReadOptions {
    /// These options, for several files that make one trace.
    ///
    /// A key has the same number in every [`Trace`](crate::Trace) that is opened with the result or
    /// a clone of it, and it is no error if one of them has no requests.
    pub fn for_one_trace(&self) -> Self {
        Self { numbering: Some(Numbering::default()), ..self.clone() }
    }

    pub(crate) fn keys(&self) -> Keys {
        let mut keys = Keys::new(self.bounded_keys);
        keys.numbering = self.numbering.clone().unwrap_or_default();
        keys
    }

    /// Whether the file is one of several that make a trace.
    pub(crate) fn is_part(&self) -> bool {
        self.numbering.is_some()
    }

    pub(crate) fn wants_sizes(&self) -> bool {
        self.sizes || self.size_column.is_some()
    }

    pub(crate) fn wants_times(&self) -> bool {
        self.times || self.time_column.is_some() || self.ttl_column.is_some()
    }

    /// Every column that was given, by name or number, those of the key first.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &str> {
        let others = [&self.size_column, &self.op_column, &self.time_column, &self.ttl_column];
        self.key_columns.iter().chain(others.into_iter().flatten()).map(String::as_str)
    }
}
