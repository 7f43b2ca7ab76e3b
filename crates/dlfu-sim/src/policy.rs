use std::fmt;
use std::str::FromStr;

use dlfu_tinylfu::{Admitting, WTinyLfu};

use crate::online::Online;
use crate::options::Options;
use crate::policies::{
    Arc, Belady, Counter, CounterOptions, DlfuOptions, Exact, Lru, S3Fifo, Sieve,
};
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
    S3Fifo,
    Sieve,
    #[cfg(feature = "peers")]
    QuickCache,
    #[cfg(feature = "peers")]
    Moka,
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
        "s3-fifo",
        "sieve",
        #[cfg(feature = "peers")]
        "quick_cache",
        #[cfg(feature = "peers")]
        "moka",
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

    /// Whether a capacity may be in bytes.
    pub fn takes_sizes(&self) -> bool {
        use Kind::{Arc, Counters, Exact, Opt, TinyLfu, WTinyLfu};
        !matches!(self.kind, Exact | Opt | Arc | TinyLfu | WTinyLfu | Counters(_))
    }

    /// Whether its hits can depend on the seed.
    pub fn is_seeded(&self) -> bool {
        use Kind::{Arc, Counters, Exact, Lru, Opt, S3Fifo, Sieve};
        !matches!(self.kind, Exact | Lru | Opt | Arc | Counters(_) | S3Fifo | Sieve)
    }

    /// An empty cache under this policy.
    pub fn simulator(&self, setup: &Setup) -> Result<Box<dyn Simulator>, Error> {
        let refuse = |why: &str| Err(Error::Invalid(format!("{self} {why}")));
        if setup.by_size && !self.takes_sizes() {
            return refuse(
                "counts entries; dlfu, lru, s3-fifo, sieve, quick_cache and moka take sizes",
            );
        }
        let capacity = match setup.sample {
            1.0 => setup.capacity,
            share if share > 0.0 && share < 1.0 => {
                ((setup.capacity as f64 * share).round() as usize).max(setup.capacity.min(1))
            }
            other => return refuse(&format!("cannot sample {other} of the keys")),
        };
        let setup = &Setup { capacity, ..*setup };
        Ok(match &self.kind {
            Kind::Dlfu(options) => options.simulator(setup)?,
            Kind::Lru => Lru::new(setup).boxed(setup),
            Kind::Exact => Exact::new(setup).boxed(setup),
            Kind::Opt if setup.time_to_live.is_some() => return refuse("knows no expiry"),
            Kind::Opt => Box::new(Belady::new(setup)),
            Kind::Arc => Arc::new(setup).boxed(setup),
            Kind::TinyLfu => {
                Admitting::with_hasher(dlfu_tinylfu::Lru::new(capacity), setup.hasher())
                    .boxed(setup)
            }
            Kind::WTinyLfu => WTinyLfu::with_hasher(capacity, setup.hasher()).boxed(setup),
            Kind::S3Fifo => S3Fifo::new(setup).boxed(setup),
            Kind::Sieve => Sieve::new(setup).boxed(setup),
            #[cfg(feature = "peers")]
            Kind::QuickCache => crate::policies::QuickCache::new(setup).boxed(setup),
            #[cfg(feature = "peers")]
            Kind::Moka => crate::policies::Moka::new(setup).boxed(setup),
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
            "s3-fifo" | "s3fifo" => Kind::S3Fifo,
            "sieve" => Kind::Sieve,
            #[cfg(feature = "peers")]
            "quick_cache" | "quick-cache" => Kind::QuickCache,
            #[cfg(feature = "peers")]
            "moka" => Kind::Moka,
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
