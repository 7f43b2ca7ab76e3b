use std::fmt;
use std::str::FromStr;

use dlfu_tinylfu::{Admitting, Lru, WTinyLfu};

use crate::options::Options;
use crate::policies::{Arc, Belady, Counter, CounterOptions, DlfuOptions, Exact, SizedLru};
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
    Exact,
    Lru,
    Opt,
    Arc,
    TinyLfu,
    WTinyLfu,
    Counters(CounterOptions),
}

impl Policy {
    /// The names of all policies.
    pub const NAMES: &[&str] = &[
        "dlfu",
        "lru",
        "opt",
        "arc",
        "tinylfu",
        "w-tinylfu",
        "dlfu-stamped",
        "dlfu-periodic",
        "dlfu-fixed",
        "dlfu-exact",
    ];

    /// The backend on which this policy runs if `chosen` is asked for; `None` if it uses none.
    pub fn backend(&self, chosen: Option<BackendKind>) -> Option<BackendKind> {
        match self.kind {
            Kind::Dlfu(_) => Some(chosen.unwrap_or_default()),
            Kind::Counters(_) => chosen.or("binheap".parse().ok()),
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
        let Setup { capacity, by_size, .. } = *setup;
        Ok(match &self.kind {
            Kind::Dlfu(options) => options.simulator(setup)?,
            Kind::Lru if by_size => SizedLru::new(setup).boxed(),
            _ if by_size => {
                return Err(Error::Invalid(format!(
                    "{self} counts entries; only dlfu and lru take sizes"
                )));
            }
            Kind::Lru => Lru::new(capacity).boxed(),
            Kind::Exact => Exact::new(setup).boxed(),
            Kind::Opt => Box::new(Belady::new(setup)),
            Kind::Arc => Arc::new(setup).boxed(),
            Kind::TinyLfu => Admitting::with_hasher(Lru::new(capacity), setup.hasher()).boxed(),
            Kind::WTinyLfu => WTinyLfu::with_hasher(capacity, setup.hasher()).boxed(),
            Kind::Counters(options) => {
                options.simulator(setup, self.backend(setup.backend).unwrap_or_default())?
            }
        })
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lowered = text.trim().to_ascii_lowercase();
        let (name, mut options) = Options::parse(&lowered)?;
        let kind = match name {
            "dlfu" => Kind::Dlfu(DlfuOptions::parse(&mut options)?),
            "dlfu-exact" => Kind::Exact,
            "lru" => Kind::Lru,
            "opt" => Kind::Opt,
            "arc" => Kind::Arc,
            "tinylfu" => Kind::TinyLfu,
            "w-tinylfu" => Kind::WTinyLfu,
            "dlfu-stamped" => {
                Kind::Counters(CounterOptions::parse(Counter::Stamped, &mut options)?)
            }
            "dlfu-periodic" => {
                Kind::Counters(CounterOptions::parse(Counter::Periodic, &mut options)?)
            }
            "dlfu-fixed" => Kind::Counters(CounterOptions::parse(Counter::Fixed, &mut options)?),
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
