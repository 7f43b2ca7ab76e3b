//! The output of Redis's `MONITOR`: `1772532000.151262 [0 192.0.2.10:50000] "GET" "item:0"`.

mod commands;
mod line;

use crate::batch::Operation;
use crate::error::Error;
use crate::input::escapes::unescape;
use crate::input::keys::decimal;
use crate::input::lines::{Lines, MAX_LINE_BYTES, excerpt, is_filler};
use crate::options::ReadOptions;
use crate::rows::omissions::Tolerance;
use crate::rows::operations::lowercase;
use crate::rows::server::{Detail, Special};
use crate::rows::sink::{Event, OptionalFields, Parser, Server, Sink};
use crate::source::Reader;
use commands::{Shape, command, read_options};
use line::{Entry, Shortener, is_left_out, length};

pub(super) fn is_line(line: &[u8]) -> bool {
    Entry::parse(line).is_some()
}

pub(super) fn open(lines: Lines, options: &ReadOptions) -> Reader {
    let times = options.times || options.logged_times;
    let sizes = options.sizes || options.logged_sizes;
    let optional = OptionalFields { sizes, times, times_to_live: times };
    let mut sink = Sink::new(optional, Tolerance::Few, options);
    sink.follow_server(Server::Redis);
    sink.into_reader(Monitor { lines, key: Vec::new() }, "the output of Redis's MONITOR")
}

struct Monitor {
    lines: Lines,
    key: Vec<u8>,
}

fn read(line: &[u8], buffer: &mut Vec<u8>, sink: &mut Sink) -> Result<(), String> {
    let bad = || format!("{} is no whole line of MONITOR's output", excerpt(line));
    let Entry { time, database, command: word, mut arguments } =
        Entry::parse(line).ok_or_else(bad)?;
    let mut lower = [0; 24];
    let name = lowercase(word, &mut lower);
    let is_exists = name == b"exists";
    let known = command(name).filter(|_| sink.operations || !is_exists);
    let Some((mut operations, shape)) = known else {
        sink.omissions.other_operation(&word.to_ascii_uppercase());
        return Ok(());
    };
    let number = decimal(database).and_then(|number| number.try_into().ok());
    sink.detail = Detail { database: number.ok_or_else(bad)?, ..Detail::default() };
    sink.detail.special = is_exists.then_some(Special::Exists);
    if shape == Shape::Flush {
        let is_all = name == b"flushall";
        sink.detail.special = Some(if is_all { Special::FlushAll } else { Special::FlushDatabase });
        sink.add_keyless(Event { operation: Operation::Delete, time, ..Event::default() });
        return Ok(());
    }
    let mut key = arguments.next().ok_or_else(bad)?;
    let Some(life) = read_options(name, arguments.clone(), time, &mut operations, &mut sink.detail)
    else {
        sink.omissions.other_operation(&word.to_ascii_uppercase());
        return Ok(());
    };
    loop {
        if is_left_out(key) {
            return Err(format!("{} has too long a key for so long a line", excerpt(line)));
        }
        let value = match shape {
            Shape::Value(skipped) => arguments.nth(skipped).map_or(0, length),
            Shape::Pairs => arguments.next().map_or(0, length),
            Shape::Additions => arguments.by_ref().map(length).fold(0, u64::saturating_add),
            _ => 0,
        };
        sink.detail.added = if shape == Shape::Additions { value } else { 0 };
        let text = unescape(key, buffer);
        for &operation in operations {
            let mut event = Event { operation, size: text.len() as u64, time, time_to_live: 0.0 };
            if operation != Operation::Read {
                (event.size, event.time_to_live) = (value.saturating_add(event.size), life);
            }
            match database {
                b"0" => sink.add(text, event),
                database => sink.add_joined([database, text].into_iter(), event),
            }
        }
        match shape {
            Shape::Keys | Shape::Pairs => {}
            Shape::Rename if sink.detail.special.is_none() => {
                (operations, sink.detail.special) = (&[Operation::Write], Some(Special::Rename));
            }
            _ => return Ok(()),
        }
        let Some(next) = arguments.next() else { return Ok(()) };
        key = next;
    }
}

impl Parser for Monitor {
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, number)) = self.lines.next_or_start()? else { return Ok(false) };
        if line.len() > MAX_LINE_BYTES {
            let mut short = Shortener::default();
            short.take(line);
            self.lines.rest_of_line(|piece| short.take(piece))?;
            let mut outcome = read(&short.line, &mut self.key, sink);
            if short.is_cut() {
                outcome = Err(format!("{} has too many arguments", excerpt(&short.line)));
            }
            sink.omissions.judge(number, outcome)?;
        } else if !is_filler(line) && !matches!(line, b"OK" | b"+OK") {
            let outcome = read(line, &mut self.key, sink);
            sink.omissions.judge(number, outcome)?;
        }
        Ok(true)
    }
}
