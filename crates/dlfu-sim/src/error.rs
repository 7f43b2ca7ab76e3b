/// Why a simulation cannot be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name or an option is wrong. The text says which, and what would be right.
    #[error("{0}")]
    Invalid(String),
    /// The cache refuses a setting.
    #[error(transparent)]
    Config(#[from] dlfu::ConfigError),
}

impl Error {
    pub(crate) fn unknown<'a>(
        kind: &str,
        name: &str,
        choices: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let choices = choices.into_iter().collect::<Vec<_>>().join(", ");
        Self::Invalid(format!("unknown {kind} {name:?}; the choices are {choices}"))
    }
}
