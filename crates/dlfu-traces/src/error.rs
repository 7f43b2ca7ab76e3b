use std::io;

const NO_REQUESTS: &str = "there are no requests in it";

/// Why a trace cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file cannot be opened or read, or its compression is damaged.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// A line is not what the format asks for.
    #[error("line {line}: {problem}")]
    #[non_exhaustive]
    Line {
        /// Counted from 1.
        line: u64,
        /// What is wrong, and what would settle it.
        problem: String,
    },
    /// The file as a whole is not a trace that can be read.
    #[error("{0}")]
    Content(String),
    /// No format or workload has this name.
    #[error("unknown {kind} {name:?}; the choices are {choices}")]
    #[non_exhaustive]
    UnknownName {
        /// "format" or "workload".
        kind: &'static str,
        /// The name given.
        name: String,
        /// The names that exist.
        choices: String,
    },
}

impl Error {
    pub(crate) fn line(line: u64, problem: impl Into<String>) -> Self {
        Self::Line { line, problem: problem.into() }
    }

    /// `reasons` say what became of the rows that there were.
    pub(crate) fn no_requests(reasons: &[String]) -> Self {
        Self::Content(
            reasons.iter().fold(NO_REQUESTS.to_owned(), |text, reason| text + "; " + reason),
        )
    }

    pub(crate) fn is_empty_file(&self) -> bool {
        matches!(self, Self::Content(text) if text == NO_REQUESTS)
    }
}

/// The member of `all` that is called `name`, in any letter case.
pub(crate) fn by_name<T: Copy>(
    kind: &'static str,
    all: &[T],
    name_of: fn(T) -> &'static str,
    name: &str,
) -> Result<T, Error> {
    all.iter().copied().find(|&one| name_of(one).eq_ignore_ascii_case(name)).ok_or_else(|| {
        let choices = all.iter().map(|&one| name_of(one)).collect::<Vec<_>>().join(", ");
        Error::UnknownName { kind, name: name.to_owned(), choices }
    })
}
