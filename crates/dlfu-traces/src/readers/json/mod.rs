//! JSON Lines, objects one after another, and arrays of objects or of keys.

mod records;
mod scanner;

use memchr::memmem::find;

use crate::error::Error;
use crate::input::json::{Fault, token};
use crate::input::keys::decimal;
use crate::input::lines::{Lines, MAX_LINE_BYTES, Preview};
use crate::options::ReadOptions;
use crate::rows::clock::number;
use crate::rows::columns::{Columns, Kind, MAX_OP_COUNT};
use crate::rows::heading::{Heading, KEY_NAMES};
use crate::rows::http::columns::{has_cache_key, has_query_object, sure_target};
use crate::rows::http::log::{HttpLog, SAMPLE_LEN};
use crate::rows::key_check::{KEY_CHECK_BYTES, KeyCheck};
use crate::rows::key_guess::guess_key;
use crate::rows::omissions::Tolerance;
use crate::rows::sink::{Parser, Sink};
use crate::rows::stamps::Stamp;
use crate::source::Reader;
use records::{Framing, Record, Records};
use scanner::{ITEM, Scanner};

/// From how many records the fields are learnt.
const FIRST_RECORDS: usize = 1_000;

/// Whether a file that starts with `head` is JSON. Keys and logs may start with a bracket too.
pub(super) fn is_start(head: &[u8]) -> bool {
    let head = content(head);
    let opens_object =
        |text: &[u8]| text.starts_with(b"{") && matches!(token(text, 1), Ok((_, b'"')));
    let lines =
        || head.split(|byte| b"\n\r".contains(byte)).filter(|line| !line.is_empty()).take(20);
    let objects = lines().filter(|line| opens_object(line.trim_ascii_start())).count();
    let is_bracketed_number =
        |line: &[u8]| matches!(line, [b'[', key @ .., b']'] if decimal(key).is_some());
    let has_plain_keys = lines().count() > 1 && lines().all(is_bracketed_number);
    opens_object(head) || objects * 2 > lines().count() || is_array(head) && !has_plain_keys
}

/// Whether most lines are an object behind a time, as syslog and container runtimes write them.
pub(super) fn has_prefixes(head: &[u8]) -> bool {
    let lines = head.split(|byte| b"\n\r".contains(byte)).filter(|line| !line.is_empty()).take(20);
    let is_prefixed = |line: &&[u8]| {
        let open = find(line, b"{\"").filter(|_| line.ends_with(b"}"));
        open.is_some_and(|open| Stamp::first_in(&line[..open]).is_some())
    };
    !is_start(head) && lines.clone().filter(is_prefixed).count() * 2 > lines.count()
}

/// Whether a program printed lines of text between records that have no key of their own.
pub(super) fn is_among_text(first: &Preview) -> bool {
    let lines = || first.iter().map(|(_, line)| line.trim_ascii());
    let is_record = |line: &&[u8]| line.starts_with(b"{") && line.ends_with(b"}");
    let is_text = |line: &[u8]| {
        line.contains(&b' ') && find(line, b"\":").is_none() && !line.starts_with(b"{")
    };
    let names_key = |line: &[u8]| find(&line.to_ascii_lowercase(), b"key\"").is_some();
    lines().filter(is_record).count() * 4 > lines().count()
        && lines().any(is_text)
        && !lines().any(names_key)
}

fn content(head: &[u8]) -> &[u8] {
    head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(head).trim_ascii_start()
}

fn is_array(json: &[u8]) -> bool {
    if !json.starts_with(b"[") {
        return false;
    }
    match Scanner::new(false).record(json) {
        Ok(len) => {
            matches!(
                json[len..].iter().find(|&&byte| byte != b' '),
                None | Some(b'\n' | b'\r' | b'[')
            )
        }
        Err(Fault::Incomplete | Fault::TooDeep) => true,
        Err(Fault::Malformed) => match token(json, 1) {
            Ok((at, b'{' | b'"')) => at > 1 || matches!(json[1..], [b'{', b'"', ..] | [b'"', ..]),
            _ => json[1..].starts_with(b"\n") || json[1..].starts_with(b"\r"),
        },
    }
}

/// Whether the records are the items of arrays. Short arrays, each on a line, are rather rows.
fn is_in_arrays(head: &[u8]) -> bool {
    let json = content(head);
    let is_row = |len: usize| {
        !matches!(token(json, 1), Ok((_, b'{')))
            && !json[..len].contains(&b'\n')
            && matches!(token(json, len), Ok((_, b'[')))
    };
    is_array(json) && !Scanner::new(false).record(json).is_ok_and(is_row)
}

pub(super) fn open(mut lines: Lines, options: &ReadOptions) -> Result<Reader, Error> {
    let framing = match lines.head(MAX_LINE_BYTES)? {
        head if is_in_arrays(head) => Framing::Arrays,
        head if has_prefixes(head) => Framing::Prefixed,
        _ => Framing::Sequence,
    };
    let form = if framing == Framing::Arrays { "a JSON array" } else { "JSON Lines" };
    let numbers_items = options.key_columns != [ITEM];
    let mut learner = Scanner::learning(numbers_items);
    let ahead = |lines: &mut Lines, bytes| {
        lines.look_ahead(bytes).map(|lines| Records::new(lines, framing, options.skip_bad_rows))
    };
    let heading = learn(ahead(&mut lines, 2 * MAX_LINE_BYTES)?, &mut learner)?;
    if options.columns().next().is_none() && !has_cache_key(&heading) {
        let log = HttpLog::new(&sample(ahead(&mut lines, 2 * MAX_LINE_BYTES)?), options);
        let is_flat =
            log.is_flat() && sure_target(&heading).is_some() && !has_query_object(&heading);
        if log.is_likely() && !is_flat && !log.yields_to(heading.repeating_keys()) {
            let (sink, description) = log.sink(options)?;
            let records = Records::new(lines, framing, options.skip_bad_rows);
            let parser = HttpRecords { records, scanner: Scanner::new(false), log };
            return Ok(sink.into_reader(parser, format!("{form} of HTTP requests, {description}")));
        }
    }
    let to_error = |problem: String| Error::Content(heading.with_column_list(&problem));
    let keys = keys(&heading, options).map_err(to_error)?;
    if options.key_columns.is_empty() && sure_target(&heading).is_none() {
        let check =
            sample_rows(ahead(&mut lines, KEY_CHECK_BYTES)?, &mut learner, keys[0], heading.width);
        check.check_column(&heading, keys[0]).map_err(Error::Content)?;
    }
    let mut columns = Columns::choose(&heading, keys, Kind::Json, options).map_err(to_error)?;
    let description = match columns.keys[..] {
        [key] if heading.names[key] == ITEM.as_bytes() => format!("{form}, each item a key"),
        _ => format!("{form}, {}", columns.describe(&heading)),
    };
    let mut scanner = Scanner::new(numbers_items);
    columns.used().for_each(|column| *column = scanner.keep(&heading.names[*column]));
    let sink = Sink::new(columns.optional, Tolerance::Few, options);
    let records = Records::new(lines, framing, options.skip_bad_rows);
    Ok(sink.into_reader(Json { records, scanner, columns }, description))
}

/// The fields of the first records.
fn learn(mut records: Records, scanner: &mut Scanner) -> Result<Heading, Error> {
    let (mut rows, mut first_fault) = (Vec::<Vec<Vec<u8>>>::new(), None);
    for _ in 0..FIRST_RECORDS {
        match records.next(scanner) {
            Ok(Some(Record::Sound)) => {
                rows.push(
                    (0..scanner.width()).map(|column| scanner.get(column, 0).into()).collect(),
                );
            }
            Ok(Some(Record::Bad { line, problem })) => {
                first_fault.get_or_insert(Error::line(line, problem));
            }
            Ok(None) => break,
            // The sample may end anywhere. A true fault is met again when the trace is read.
            Err(error) => {
                first_fault.get_or_insert(error);
                break;
            }
        }
    }
    // Below a line that is no JSON, an array would pass for one record with a column for each item.
    let is_titled_array = rows.len() == 1 && scanner.paths().any(|path| path.starts_with(b"1"));
    if let Some(Error::Line { line, problem }) = first_fault.as_ref().filter(|_| is_titled_array) {
        return Err(Error::line(*line, format!("{problem}; --skip-lines passes over a title")));
    }
    if rows.is_empty() || scanner.width() == 0 {
        return Err(first_fault.unwrap_or_else(|| Error::no_requests(&[])));
    }
    Ok(Heading { rows, paths: true, ..Heading::of(scanner.paths()) })
}

/// The text of the first records.
fn sample(mut records: Records) -> Vec<Vec<u8>> {
    let (mut scanner, mut sample) = (Scanner::new(false), Vec::new());
    while sample.len() < SAMPLE_LEN
        && let Ok(Some(record)) = records.next(&mut scanner)
    {
        sample.extend(matches!(record, Record::Sound).then(|| records.text().to_vec()));
    }
    sample
}

fn keys(heading: &Heading, options: &ReadOptions) -> Result<Vec<usize>, String> {
    if !options.key_columns.is_empty() {
        return options.key_columns.iter().map(|name| heading.given(name)).collect();
    }
    let is_usual = |&column: &usize| heading.values(column).count() * 2 > heading.rows.len();
    let plain =
        [ITEM, "key"].into_iter().filter_map(|name| heading.given(name).ok()).find(is_usual);
    if let Some(key) = guess_key(heading, plain)? {
        return Ok(vec![key]);
    }
    let mut problem = format!(
        "no field is called {} or the like; choose with --key-column",
        KEY_NAMES.join(", ")
    );
    if heading.given("1").is_ok() {
        problem += &format!(", or use --key-column '{ITEM}' if each item of each array is a key");
    }
    Err(problem)
}

fn sample_rows(mut records: Records, scanner: &mut Scanner, key: usize, width: usize) -> KeyCheck {
    let mut check = KeyCheck::default();
    while let Ok(Some(record)) = records.next(scanner) {
        let items = if matches!(record, Record::Sound) { scanner.count(key) } else { 0 };
        let scanner = &*scanner;
        // What a record says once would seem to repeat with each item of its array.
        let fields = |item| {
            (0..width).map(move |column| match item < scanner.count(column) {
                true => scanner.get(column, item),
                false => &[],
            })
        };
        if !(0..items).all(|item| check.add(scanner.get(key, item), fields(item))) {
            break;
        }
    }
    check
}

struct Json {
    records: Records,
    scanner: Scanner,
    columns: Columns,
}

impl Json {
    #[inline]
    fn read(&mut self, sink: &mut Sink) -> Result<(), String> {
        let Self { scanner, columns, .. } = self;
        let items = columns.keys.iter().map(|&key| scanner.count(key)).max().unwrap_or(0);
        if columns.keys.iter().any(|&key| scanner.is_empty_array(key)) {
            sink.omissions.without_request += 1;
            return Ok(());
        }
        if (0..scanner.width()).any(|column| scanner.count(column) > 1) {
            Self::check_arrays(scanner, columns, items)?;
        }
        (0..items.max(1))
            .try_for_each(|item| columns.read(|column| scanner.get(column, item), sink))
    }

    /// Arrays are read side by side, so they must match.
    fn check_arrays(scanner: &Scanner, columns: &Columns, items: usize) -> Result<(), String> {
        if (0..scanner.width()).any(|column| ![0, 1, items].contains(&scanner.count(column))) {
            return Err("the arrays of the chosen fields differ in length".to_owned());
        }
        let Some(count) = columns.count else { return Ok(()) };
        let repeats = (0..items).map(|item| number(scanner.get(count, item)).unwrap_or(1.0).abs());
        if repeats.sum::<f64>() > MAX_OP_COUNT as f64 {
            return Err(format!("the op_counts add up to over the limit of {MAX_OP_COUNT}"));
        }
        Ok(())
    }
}

impl Parser for Json {
    #[inline]
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        match self.records.next(&mut self.scanner)? {
            None => return Ok(false),
            Some(Record::Bad { line, problem }) => sink.omissions.judge(line, Err(problem))?,
            Some(Record::Sound) => {
                let outcome = self.read(sink);
                let line = if outcome.is_err() { self.records.line() } else { 0 };
                sink.omissions.judge(line, outcome)?;
            }
        }
        Ok(true)
    }
}

/// Records that must be searched for HTTP requests.
struct HttpRecords {
    records: Records,
    /// It keeps nothing, and only finds where a record ends.
    scanner: Scanner,
    log: HttpLog,
}

impl Parser for HttpRecords {
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        match self.records.next(&mut self.scanner)? {
            None => {
                self.log.finish(sink);
                return Ok(false);
            }
            Some(Record::Bad { line, problem }) => sink.omissions.judge(line, Err(problem))?,
            Some(Record::Sound) => {
                let outcome = self.log.read(self.records.text(), sink);
                sink.omissions.judge(self.records.line(), outcome)?;
            }
        }
        Ok(true)
    }
}
