use std::fmt;
use std::str::FromStr;

use crate::options::Options;
use crate::policies::{Arc, Belady, DlfuOptions, Lru};
use crate::simulator::Online;
use crate::{BackendKind, Error, Setup, Simulator};

/// An eviction policy with its options, parsed from text such as `dlfu:t=4:reorder=eager`.
/// It displays as it was typed.
#[derive(Clone, Debug)]
pub struct Policy {
    text: String,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Dlfu(DlfuOptions),
    Lru,
    Opt,
    Arc,
}

impl Policy {
    /// The names of all policies.
    pub const NAMES: &[&str] = &["dlfu", "lru", "opt", "arc"];

    /// The backend on which this policy runs if `chosen` is asked for; `None` if it uses none.
    pub fn backend(&self, chosen: Option<BackendKind>) -> Option<BackendKind> {
        match self.kind {
            Kind::Dlfu(_) => Some(chosen.unwrap_or_default()),
            _ => None,
        }
    }

    /// The options, if this policy is [`dlfu::Cache`].
    pub fn dlfu_options(&self) -> Option<&DlfuOptions> {
        match &self.kind {
            Kind::Dlfu(options) => Some(options),
            _ => None,
        }
    }

    /// An empty cache under this policy.
    pub fn simulator(&self, setup: &Setup) -> Result<Box<dyn Simulator>, Error> {
        match &self.kind {
            Kind::Dlfu(options) => options.simulator(setup),
            Kind::Lru => Ok(Lru::new(setup).boxed()),
            Kind::Arc => Ok(Arc::new(setup).boxed()),
            Kind::Opt => Ok(Box::new(Belady::new(setup))),
        }
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lowered = text.trim().to_ascii_lowercase();
        let (name, mut options) = Options::parse(&lowered)?;
        let kind = match name {
            "dlfu" => Kind::Dlfu(DlfuOptions::parse(&mut options)?),
            "lru" => Kind::Lru,
            "opt" => Kind::Opt,
            "arc" => Kind::Arc,
            _ => return Err(Error::unknown("policy", name, Self::NAMES.iter().copied())),
        };
        options.finish()?;
        Ok(Self { text: text.to_owned(), kind })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
