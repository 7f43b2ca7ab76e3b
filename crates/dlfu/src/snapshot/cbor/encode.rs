//! Writes a key and a value as CBOR, and refuses what could not be read back.
//!
//! The checks stand between the value and ciborium, since the bytes would tell too little and too
//! late: options and newtypes leave no trace in them, and a long chain overflows the stack first.

use serde::ser::{self, Error as _, Serialize, Serializer};

use super::scan;

/// How deep a key or a value may nest. Unoptimised code reads a level in some 4 kB of stack.
const MAX_LEVELS: u32 = 256;
/// How many options and newtypes may lie around any part of it, over all levels.
const MAX_WRAPPERS: u32 = 512;

/// Adds `pair` to `out`. After an error, `out` may end with a part of it.
pub(crate) fn encode(pair: &impl Serialize, out: &mut Vec<u8>) -> Result<(), String> {
    let start = out.len();
    // The pair is a level too.
    let budget = Budget { levels: MAX_LEVELS + 1, wrappers: MAX_WRAPPERS };
    ciborium::into_writer(&budget.around(pair), &mut *out).map_err(|error| match error {
        ciborium::ser::Error::Value(why) => why,
        ciborium::ser::Error::Io(error) => error.to_string(),
    })?;
    match scan(&out[start..]) {
        Some(shape) if shape.has_oversized_integer => {
            Err("it has a tagged integer below the range of i128".to_owned())
        }
        Some(shape) if start + shape.len == out.len() => Ok(()),
        _ => Err("its `Serialize` wrote malformed data".to_owned()),
    }
}

/// How much deeper a value may go.
#[derive(Clone, Copy)]
struct Budget {
    levels: u32,
    wrappers: u32,
}

impl Budget {
    fn in_level<E: ser::Error>(self) -> Result<Self, E> {
        let levels = self.levels.checked_sub(1).ok_or_else(|| {
            E::custom(format_args!("it is nested deeper than the limit of {MAX_LEVELS} levels"))
        })?;
        Ok(Self { levels, ..self })
    }

    /// A tuple variant or a struct variant is a map around its fields. ciborium's tags only pose as
    /// such variants.
    fn in_variant<E: ser::Error>(self, of: Name) -> Result<Self, E> {
        if of == "@@TAG@@" { self.in_level() } else { self.in_level()?.in_level() }
    }

    fn in_wrapper<E: ser::Error>(self) -> Result<Self, E> {
        let wrappers = self.wrappers.checked_sub(1).ok_or_else(|| {
            E::custom(format_args!(
                "it is nested deeper than the limit of {MAX_WRAPPERS} options and newtypes"
            ))
        })?;
        Ok(Self { wrappers, ..self })
    }

    fn around<T>(self, inner: T) -> Limited<T> {
        Limited { inner, budget: self }
    }
}

/// A value or a serializer that keeps within its budget.
struct Limited<T> {
    inner: T,
    budget: Budget,
}

impl<T: Serialize + ?Sized> Serialize for Limited<&T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner.serialize(self.budget.around(serializer))
    }
}

macro_rules! leaves {
    ($($method:ident($($name:ident: $type:ty),*);)*) => {$(
        fn $method(self, $($name: $type),*) -> Result<S::Ok, S::Error> {
            self.inner.$method($($name),*)
        }
    )*};
}

macro_rules! wrappers {
    ($($method:ident($($name:ident: $type:ty),*) $enter:ident;)*) => {$(
        fn $method<T>(self, $($name: $type,)* value: &T) -> Result<S::Ok, S::Error>
        where
            T: Serialize + ?Sized,
        {
            let budget = self.budget.$enter()?;
            self.inner.$method($($name,)* &budget.around(value))
        }
    )*};
}

macro_rules! collections {
    ($($method:ident($($name:ident: $type:ty),*; $len:ty) -> $kind:ident,
       $enter:ident($($of:ident)?);)*) => {$(
        type $kind = Collection<S::$kind>;

        fn $method(self, $($name: $type,)* len: $len) -> Result<Self::$kind, S::Error> {
            let budget = self.budget.$enter($($of)?)?;
            let inner = self.inner.$method($($name,)* len)?;
            Ok(Collection { inner, budget, announced: len.into(), written: 0 })
        }
    )*};
}

type Name = &'static str;

impl<S: Serializer> Serializer for Limited<S> {
    type Ok = S::Ok;
    type Error = S::Error;

    leaves! {
        serialize_bool(value: bool);
        serialize_i8(value: i8);
        serialize_i16(value: i16);
        serialize_i32(value: i32);
        serialize_i64(value: i64);
        serialize_i128(value: i128);
        serialize_u8(value: u8);
        serialize_u16(value: u16);
        serialize_u32(value: u32);
        serialize_u64(value: u64);
        serialize_u128(value: u128);
        serialize_f32(value: f32);
        serialize_f64(value: f64);
        serialize_char(value: char);
        serialize_str(value: &str);
        serialize_bytes(value: &[u8]);
        serialize_none();
        serialize_unit();
        serialize_unit_struct(name: Name);
        serialize_unit_variant(name: Name, index: u32, variant: Name);
    }

    wrappers! {
        serialize_some() in_wrapper;
        serialize_newtype_struct(name: Name) in_wrapper;
        serialize_newtype_variant(name: Name, index: u32, variant: Name) in_level;
    }

    collections! {
        serialize_seq(; Option<usize>) -> SerializeSeq, in_level();
        serialize_tuple(; usize) -> SerializeTuple, in_level();
        serialize_tuple_struct(name: Name; usize) -> SerializeTupleStruct, in_level();
        serialize_tuple_variant(name: Name, index: u32, variant: Name; usize)
            -> SerializeTupleVariant, in_variant(name);
        serialize_map(; Option<usize>) -> SerializeMap, in_level();
        serialize_struct(name: Name; usize) -> SerializeStruct, in_level();
        serialize_struct_variant(name: Name, index: u32, variant: Name; usize)
            -> SerializeStructVariant, in_variant(name);
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

/// A collection that is being written. CBOR states its length first, so that must prove true.
struct Collection<C> {
    inner: C,
    budget: Budget,
    announced: Option<usize>,
    written: usize,
}

macro_rules! collection {
    ($kind:ident::$method:ident($($key:ident)?) $($more:item)?) => {
        impl<C: ser::$kind> ser::$kind for Collection<C> {
            type Ok = C::Ok;
            type Error = C::Error;

            fn $method<T>(&mut self, $($key: Name,)? value: &T) -> Result<(), C::Error>
            where
                T: Serialize + ?Sized,
            {
                self.written += 1;
                self.inner.$method($($key,)? &self.budget.around(value))
            }

            $($more)?

            fn end(self) -> Result<C::Ok, C::Error> {
                match self.announced {
                    Some(len) if len != self.written => Err(C::Error::custom(format_args!(
                        "its `Serialize` announced {len} elements and wrote {}",
                        self.written
                    ))),
                    _ => self.inner.end(),
                }
            }
        }
    };
}

collection!(SerializeSeq::serialize_element());
collection!(SerializeTuple::serialize_element());
collection!(SerializeTupleStruct::serialize_field());
collection!(SerializeTupleVariant::serialize_field());
collection!(SerializeStruct::serialize_field(key));
collection!(SerializeStructVariant::serialize_field(key));
collection! {
    SerializeMap::serialize_value()

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), C::Error> {
        self.inner.serialize_key(&self.budget.around(key))
    }
}
