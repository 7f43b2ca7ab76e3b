//! What each of Redis's commands does to its keys.

use super::line::Arguments;
use crate::batch::Operation::{self, Delete, Expire, Read, Update, Write};
use crate::rows::clock::number;
use crate::rows::operations::lowercase;
use crate::rows::server::Detail;

/// Which arguments are keys, and which are values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// A key, and no value of any size.
    Key,
    Keys,
    /// A key, so many other arguments, and its value.
    Value(usize),
    /// Each key before its value.
    Pairs,
    /// A key, and what is added to its value.
    Additions,
    /// The old key and the new one.
    Rename,
    /// No key.
    Flush,
}

/// What the command `name`, in lower case, does to each of its keys.
pub(super) fn command(name: &[u8]) -> Option<(&'static [Operation], Shape)> {
    Some(match name {
        b"get" | b"getrange" | b"getbit" | b"strlen" | b"hget" | b"hmget" | b"hgetall"
        | b"hkeys" | b"hvals" | b"hlen" | b"hexists" | b"lrange" | b"lindex" | b"llen"
        | b"smembers" | b"sismember" | b"smismember" | b"srandmember" | b"scard" | b"zrange"
        | b"zrevrange" | b"zrangebyscore" | b"zrevrangebyscore" | b"zscore" | b"zrank"
        | b"zrevrank" | b"zcard" | b"zcount" | b"json.get" => (&[Read], Shape::Key),
        b"mget" | b"exists" | b"sinter" | b"sunion" | b"sdiff" => (&[Read], Shape::Keys),
        b"set" | b"setnx" => (&[Write], Shape::Value(0)),
        b"setex" | b"psetex" | b"restore" => (&[Write], Shape::Value(1)),
        b"mset" | b"msetnx" => (&[Write], Shape::Pairs),
        b"sinterstore" | b"sunionstore" | b"sdiffstore" | b"zinterstore" | b"zunionstore"
        | b"zdiffstore" | b"zrangestore" => (&[Write], Shape::Key),
        b"incr" | b"incrby" | b"incrbyfloat" | b"decr" | b"decrby" | b"setrange" | b"setbit"
        | b"hincrby" | b"hincrbyfloat" | b"lset" | b"zincrby" => (&[Update], Shape::Key),
        b"append" | b"hset" | b"hmset" | b"hsetnx" | b"lpush" | b"rpush" | b"sadd" | b"zadd"
        | b"geoadd" | b"json.set" => (&[Update], Shape::Additions),
        b"expire" | b"pexpire" | b"expireat" | b"pexpireat" | b"persist" => (&[Expire], Shape::Key),
        b"del" | b"unlink" => (&[Delete], Shape::Keys),
        b"getex" => (&[Read, Expire], Shape::Key),
        b"getset" => (&[Read, Write], Shape::Value(0)),
        b"getdel" => (&[Read, Delete], Shape::Key),
        b"rename" => (&[Delete], Shape::Rename),
        b"flushdb" | b"flushall" => (&[Delete], Shape::Flush),
        _ => return None,
    })
}

/// Reads the options behind the key of a command that was given at `now`, and changes `operations`
/// and `detail` by them. Returns the time to live, which is 0 for none, or `None` if Redis refuses
/// the command.
pub(super) fn read_options(
    name: &[u8],
    mut rest: Arguments<'_>,
    now: f64,
    operations: &mut &'static [Operation],
    detail: &mut Detail,
) -> Option<f64> {
    let seconds = |unit: &[u8], text: &[u8]| {
        let seconds = number(text)? / if unit.starts_with(b"p") { 1e3 } else { 1.0 };
        let is_moment = unit.ends_with(b"at");
        let seconds = if is_moment { seconds - now } else { seconds };
        // A moment in the past ends a life at once, while 0 would set no end.
        (seconds > 0.0 || is_moment || name.ends_with(b"expire"))
            .then(|| seconds.max(f64::MIN_POSITIVE))
    };
    let mut life = 0.0;
    match name {
        b"setex" | b"psetex" => return seconds(name, rest.next()?),
        b"restore" => return Some(number(rest.next()?)? / 1e3),
        b"expire" | b"pexpire" | b"expireat" | b"pexpireat" => life = seconds(name, rest.next()?)?,
        b"set" => _ = rest.next(),
        b"getex" if rest.clone().next().is_none() => *operations = &[Read],
        b"getex" => {}
        _ => {
            detail.if_absent = matches!(name, b"setnx" | b"msetnx");
            detail.if_present = matches!(name, b"persist" | b"lset");
            return Some(life);
        }
    }
    let (mut reads, mut keeps) = (false, false);
    while let Some(option) = rest.next() {
        match lowercase(option, &mut [0; 8]) {
            unit @ (b"ex" | b"px" | b"exat" | b"pxat") => life = seconds(unit, rest.next()?)?,
            b"nx" => detail.if_absent = true,
            b"xx" => detail.if_present = true,
            b"gt" => detail.if_later = true,
            b"lt" => detail.if_sooner = true,
            b"get" => reads = true,
            b"keepttl" => keeps = true,
            _ => {}
        }
    }
    match (reads, keeps) {
        (true, true) => *operations = &[Read, Update],
        (true, false) => *operations = &[Read, Write],
        (false, true) => *operations = &[Update],
        (false, false) => {}
    }
    Some(life)
}
