//! Reads a key and a value from CBOR, with strings of any length and in bounded stack.
//!
//! ciborium alone does neither. It refuses to lend a string that is longer than its buffer, and its
//! limit on recursion sees no option or newtype, nor how large a level's frames are. So a guard
//! stands between it and the type, and wraps whatever either hands to the other.

use std::fmt;

use serde::de::{
    self, Deserialize, DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, MapAccess,
    SeqAccess, VariantAccess, Visitor,
};

use super::scan;
use crate::snapshot::SnapshotError;

/// The size of ciborium's buffer.
const LONGEST_LENT_STRING: usize = 4_096;
/// Leaves a quarter of a 2 MiB stack to the caller and to the innermost value.
const STACK_BYTES: usize = 3 << 19;
/// Values less deep than this are never refused: they may be large, but do not recurse far.
const SHALLOW: u32 = 16;

/// Reads the item that `rest` starts with, and takes it off.
pub(crate) fn decode<T: DeserializeOwned>(rest: &mut &[u8]) -> Result<T, SnapshotError> {
    // After this, any length from which a type sizes its memory is backed by bytes.
    let shape = scan(rest).ok_or(SnapshotError::Damaged)?;
    let bytes;
    (bytes, *rest) = rest.split_at(shape.len);
    if shape.longest_string > LONGEST_LENT_STRING {
        guarded::<T, true>(bytes)
    } else {
        guarded::<T, false>(bytes)
    }
}

fn guarded<T: DeserializeOwned, const OWNED: bool>(bytes: &[u8]) -> Result<T, SnapshotError> {
    use ciborium::de::{Error, from_reader_with_recursion_limit};
    match from_reader_with_recursion_limit::<Root<T, OWNED>, _>(bytes, usize::MAX) {
        Ok(Root(value)) => Ok(value),
        Err(Error::Syntax(_)) => Err(SnapshotError::Damaged),
        Err(Error::Semantic(_, why)) => Err(SnapshotError::Encoding(why)),
        Err(other) => Err(SnapshotError::Encoding(other.to_string())),
    }
}

/// Sets up the guard. ciborium takes no seed, so the setting comes as a constant.
struct Root<T, const OWNED: bool>(T);

impl<'de, T: Deserialize<'de>, const OWNED: bool> Deserialize<'de> for Root<T, OWNED> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let guard = Guard { base: stack_position(), depth: 0, owned_strings: OWNED };
        T::deserialize(guard.around(deserializer)).map(Self)
    }
}

fn stack_position() -> usize {
    let marker = 0_u8;
    (&raw const marker).addr()
}

#[derive(Clone, Copy)]
struct Guard {
    /// Where the stack stood at the start.
    base: usize,
    depth: u32,
    /// Whether to ask ciborium for owned strings, which have no limit, in place of lent ones.
    owned_strings: bool,
}

impl Guard {
    fn descend<E: de::Error>(self) -> Result<Self, E> {
        if self.depth >= SHALLOW && self.base.abs_diff(stack_position()) > STACK_BYTES {
            return Err(E::custom("it is nested too deep to be read in 1.5 MiB of stack"));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    fn around<T>(self, inner: T) -> Guarded<T> {
        Guarded { inner, guard: self }
    }
}

/// A deserializer, a visitor, a seed or an access, which passes the guard on.
struct Guarded<T> {
    inner: T,
    guard: Guard,
}

macro_rules! requests {
    ($($method:ident($($name:ident: $type:ty),*) $(or $owned:ident)?;)*) => {$(
        fn $method<V>(self, $($name: $type,)* visitor: V) -> Result<V::Value, Self::Error>
        where
            V: Visitor<'de>,
        {
            let visitor = self.guard.descend()?.around(visitor);
            $(if self.guard.owned_strings {
                return self.inner.$owned(visitor);
            })?
            self.inner.$method($($name,)* visitor)
        }
    )*};
}

type Name = &'static str;

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Guarded<D> {
    type Error = D::Error;

    requests! {
        deserialize_any();
        deserialize_bool();
        deserialize_i8();
        deserialize_i16();
        deserialize_i32();
        deserialize_i64();
        deserialize_i128();
        deserialize_u8();
        deserialize_u16();
        deserialize_u32();
        deserialize_u64();
        deserialize_u128();
        deserialize_f32();
        deserialize_f64();
        deserialize_char();
        deserialize_str() or deserialize_string;
        deserialize_string();
        deserialize_bytes() or deserialize_byte_buf;
        deserialize_byte_buf();
        deserialize_identifier() or deserialize_any;
        deserialize_option();
        deserialize_unit();
        deserialize_unit_struct(name: Name);
        deserialize_newtype_struct(name: Name);
        deserialize_seq();
        deserialize_tuple(len: usize);
        deserialize_tuple_struct(name: Name, len: usize);
        deserialize_map();
        deserialize_struct(name: Name, fields: &'static [Name]);
        deserialize_enum(name: Name, variants: &'static [Name]);
        deserialize_ignored_any();
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

macro_rules! leaves {
    ($($method:ident($($name:ident: $type:ty)?);)*) => {$(
        fn $method<E: de::Error>(self, $($name: $type)?) -> Result<V::Value, E> {
            self.inner.$method($($name)?)
        }
    )*};
}

macro_rules! branches {
    ($($method:ident($access:ident);)*) => {$(
        fn $method<A: $access<'de>>(self, access: A) -> Result<V::Value, A::Error> {
            self.inner.$method(self.guard.around(access))
        }
    )*};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Guarded<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    leaves! {
        visit_bool(value: bool);
        visit_i8(value: i8);
        visit_i16(value: i16);
        visit_i32(value: i32);
        visit_i64(value: i64);
        visit_i128(value: i128);
        visit_u8(value: u8);
        visit_u16(value: u16);
        visit_u32(value: u32);
        visit_u64(value: u64);
        visit_u128(value: u128);
        visit_f32(value: f32);
        visit_f64(value: f64);
        visit_char(value: char);
        visit_str(value: &str);
        visit_borrowed_str(value: &'de str);
        visit_string(value: String);
        visit_bytes(value: &[u8]);
        visit_borrowed_bytes(value: &'de [u8]);
        visit_byte_buf(value: Vec<u8>);
        visit_none();
        visit_unit();
    }

    branches! {
        visit_some(Deserializer);
        visit_newtype_struct(Deserializer);
        visit_seq(SeqAccess);
        visit_map(MapAccess);
        visit_enum(EnumAccess);
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Guarded<S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<S::Value, D::Error> {
        self.inner.deserialize(self.guard.around(deserializer))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Guarded<A> {
    type Error = A::Error;

    fn next_element_seed<S>(&mut self, seed: S) -> Result<Option<S::Value>, A::Error>
    where
        S: DeserializeSeed<'de>,
    {
        self.inner.next_element_seed(self.guard.around(seed))
    }

    fn size_hint(&self) -> Option<usize> {
        self.inner.size_hint()
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Guarded<A> {
    type Error = A::Error;

    fn next_key_seed<S>(&mut self, seed: S) -> Result<Option<S::Value>, A::Error>
    where
        S: DeserializeSeed<'de>,
    {
        self.inner.next_key_seed(self.guard.around(seed))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.next_value_seed(self.guard.around(seed))
    }

    fn size_hint(&self) -> Option<usize> {
        self.inner.size_hint()
    }
}

impl<'de, A: EnumAccess<'de>> EnumAccess<'de> for Guarded<A> {
    type Error = A::Error;
    type Variant = Guarded<A::Variant>;

    fn variant_seed<S>(self, seed: S) -> Result<(S::Value, Self::Variant), A::Error>
    where
        S: DeserializeSeed<'de>,
    {
        let (name, variant) = self.inner.variant_seed(self.guard.around(seed))?;
        Ok((name, self.guard.around(variant)))
    }
}

impl<'de, A: VariantAccess<'de>> VariantAccess<'de> for Guarded<A> {
    type Error = A::Error;

    fn unit_variant(self) -> Result<(), A::Error> {
        self.inner.unit_variant()
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.newtype_variant_seed(self.guard.around(seed))
    }

    requests! {
        tuple_variant(len: usize);
        struct_variant(fields: &'static [Name]);
    }
}
