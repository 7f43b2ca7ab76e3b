//! The output of Redis's `MONITOR`: `1772532000.151262 [0 192.0.2.10:50000] "GET" "item:0"`.

use std::iter;

use crate::batch::Operation;
use crate::error::Error;
use crate::input::escapes::{closing_quote, unescape};
use crate::input::keys::decimal;
use crate::input::lines::{Lines, excerpt, is_filler};
use crate::options::ReadOptions;
use crate::rows::clock::number;
use crate::rows::omissions::Tolerance;
use crate::rows::operations::lowercase;
use crate::rows::sink::{Event, OptionalFields, Parser, Sink};
use crate::source::Reader;

pub(super) fn is_line(line: &[u8]) -> bool {
    Entry::parse(line).is_some()
}

pub(super) fn open(lines: Lines, options: &ReadOptions) -> Reader {
    let optional =
        OptionalFields { sizes: false, times: options.times, times_to_live: options.times };
    let monitor = Monitor { lines, key: Vec::new() };
    Sink::new(optional, Tolerance::Few, options)
        .into_reader(monitor, "the output of Redis's MONITOR")
}

/// What a command does to each of its keys, and which arguments those are.
struct Command {
    operations: &'static [Operation],
    keys: KeysAt,
}

enum KeysAt {
    First,
    All,
    /// Each before its value.
    Pairs,
}

fn command(name: &[u8]) -> Option<Command> {
    use Operation::{Delete, Read, Write};
    let (operations, keys): (&[Operation], KeysAt) = match name {
        b"get" | b"getex" | b"getrange" | b"getbit" | b"strlen" | b"hget" | b"hmget"
        | b"hgetall" | b"hkeys" | b"hvals" | b"hlen" | b"hexists" | b"lrange" | b"lindex"
        | b"llen" | b"smembers" | b"sismember" | b"smismember" | b"srandmember" | b"scard"
        | b"zrange" | b"zrevrange" | b"zrangebyscore" | b"zrevrangebyscore" | b"zscore"
        | b"zrank" | b"zrevrank" | b"zcard" | b"zcount" | b"json.get" => (&[Read], KeysAt::First),
        b"mget" | b"sinter" | b"sunion" | b"sdiff" => (&[Read], KeysAt::All),
        b"set" | b"setex" | b"psetex" | b"setnx" | b"setrange" | b"setbit" | b"append"
        | b"incr" | b"incrby" | b"incrbyfloat" | b"decr" | b"decrby" | b"hset" | b"hmset"
        | b"hsetnx" | b"hincrby" | b"hincrbyfloat" | b"lpush" | b"rpush" | b"lset" | b"sadd"
        | b"zadd" | b"zincrby" | b"json.set" => (&[Write], KeysAt::First),
        b"mset" | b"msetnx" => (&[Write], KeysAt::Pairs),
        b"del" | b"unlink" => (&[Delete], KeysAt::All),
        b"getset" => (&[Read, Write], KeysAt::First),
        b"getdel" => (&[Read, Delete], KeysAt::First),
        _ => return None,
    };
    Some(Command { operations, keys })
}

struct Entry<'a> {
    time: f64,
    database: &'a [u8],
    command: &'a [u8],
    arguments: Arguments<'a>,
}

impl<'a> Entry<'a> {
    fn parse(line: &'a [u8]) -> Option<Self> {
        // The protocol puts a plus before each line, which only `redis-cli` takes off.
        let mut words = line.strip_prefix(b"+").unwrap_or(line).splitn(3, |&byte| byte == b' ');
        let time = number(words.next()?)?;
        let database = words.next()?.strip_prefix(b"[").filter(|text| decimal(text).is_some())?;
        let rest = words.next()?;
        let client = rest.windows(3).position(|text| text == b"] \"")?;
        let mut arguments = Arguments(&rest[client + 1..]);
        Some(Self { time, database, command: arguments.next()?, arguments })
    }

    /// The seconds that the command `name` gives its key to live, or 0.
    fn time_to_live(&self, name: &[u8]) -> Option<f64> {
        let mut rest = self.arguments.clone().skip(1);
        let life = match name {
            b"setex" => number(rest.next()?)?,
            b"psetex" => number(rest.next()?)? / 1e3,
            b"set" | b"getex" => {
                let mut options = rest.skip(usize::from(name == b"set"));
                loop {
                    let (per_second, start) = match lowercase(options.next()?, &mut [0; 4]) {
                        b"ex" => (1.0, 0.0),
                        b"px" => (1e3, 0.0),
                        b"exat" => (1.0, self.time),
                        b"pxat" => (1e3, self.time),
                        _ => continue,
                    };
                    break number(options.next()?)? / per_second - start;
                }
            }
            _ => return None,
        };
        // A moment in the past ends a life at once, while 0 would set no end.
        Some(life.max(f64::MIN_POSITIVE))
    }
}

/// The quoted words of a line, still escaped, up to any that is cut off.
#[derive(Clone)]
struct Arguments<'a>(&'a [u8]);

impl<'a> Iterator for Arguments<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.0.strip_prefix(b" \"")?;
        let close = closing_quote(rest)?;
        self.0 = &rest[close + 1..];
        matches!(self.0, [] | [b' ', ..]).then(|| &rest[..close])
    }
}

struct Monitor {
    lines: Lines,
    key: Vec<u8>,
}

fn read(line: &[u8], buffer: &mut Vec<u8>, sink: &mut Sink) -> Result<(), String> {
    let bad = || format!("{} is no whole line of MONITOR's output", excerpt(line));
    let entry = Entry::parse(line).ok_or_else(bad)?;
    let mut lower = [0; 24];
    let name = lowercase(entry.command, &mut lower);
    let Some(Command { operations, keys }) = command(name) else {
        sink.omissions.other_operation(&entry.command.to_ascii_uppercase());
        return Ok(());
    };
    let time_to_live =
        sink.optional.times.then(|| entry.time_to_live(name)).flatten().unwrap_or(0.0);
    let mut arguments = entry.arguments;
    let first = arguments.next().ok_or_else(bad)?;
    let more = iter::from_fn(|| match keys {
        KeysAt::First => None,
        KeysAt::All => arguments.next(),
        KeysAt::Pairs => arguments.nth(1),
    });
    for key in iter::once(first).chain(more) {
        let key = unescape(key, buffer);
        for &operation in operations {
            let event = Event { operation, size: 0, time: entry.time, time_to_live };
            match entry.database {
                b"0" => sink.add(key, event),
                database => sink.add_joined([database, key].into_iter(), event),
            }
        }
    }
    Ok(())
}

impl Parser for Monitor {
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, number)) = self.lines.next_unchecked()? else { return Ok(false) };
        if !is_filler(line) && !matches!(line, b"OK" | b"+OK") {
            let outcome = read(line, &mut self.key, sink);
            sink.omissions.judge(number, outcome)?;
        }
        Ok(true)
    }
}
