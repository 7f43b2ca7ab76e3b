//! The `:name=value` options after a policy's name.

use crate::Error;

pub(crate) struct Options<'a> {
    policy: &'a str,
    unread: Vec<(&'a str, &'a str)>,
    /// The names that the policy asked for.
    known: Vec<&'static str>,
}

impl<'a> Options<'a> {
    /// Splits off the policy's name.
    pub(crate) fn parse(text: &'a str) -> Result<(&'a str, Self), Error> {
        let mut parts = text.split(':');
        let policy = parts.next().unwrap_or_default();
        let malformed =
            |part: &str| Error::Invalid(format!("an option is name=value, not {part:?}"));
        let pairs = parts.map(|part| part.split_once('=').ok_or_else(|| malformed(part)));
        Ok((policy, Self { policy, unread: pairs.collect::<Result<_, _>>()?, known: Vec::new() }))
    }

    /// The option `name`, if it is given. `expected` says in words what `parse` takes.
    pub(crate) fn take<T>(
        &mut self,
        name: &'static str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        self.known.push(name);
        let given: Vec<_> = self.unread.extract_if(.., |option| option.0 == name).collect();
        match given[..] {
            [] => Ok(None),
            [(_, value)] => match parse(value) {
                Some(value) => Ok(Some(value)),
                None => Err(Error::Invalid(format!("{name} must be {expected}, not {value:?}"))),
            },
            _ => Err(Error::Invalid(format!("the option {name} is given twice"))),
        }
    }

    /// Fails if an option was given that the policy did not ask for.
    pub(crate) fn finish(self) -> Result<(), Error> {
        match (self.unread.first(), self.known.is_empty()) {
            (None, _) => Ok(()),
            (Some(_), true) => Err(Error::Invalid(format!("{} takes no options", self.policy))),
            (Some((name, _)), false) => Err(Error::unknown("option", name, self.known)),
        }
    }
}
