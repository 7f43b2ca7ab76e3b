//! Follows what a key-value server held, to turn its log into what any cache would have been asked.
//!
//! The write that filled a miss happened only because that server missed. So it is merged into its
//! read, which then inserts only where a simulated cache misses. Every other read gets the size and
//! the time to live of its key's last write, with which the application would have filled it.

mod forgotten;
mod habits;

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::omissions::counted;
use super::sink::Event;
use crate::batch::Operation;
use forgotten::Forgotten;
use habits::{Evidence, Popularity};

/// For how many rows a read waits for its fill. The first rows are also read once ahead.
const WINDOW: usize = 1 << 16;
/// How many keys are followed if memory is bounded.
const BOUNDED_KEYS: usize = 800_000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Server {
    /// Its log shows every change, but neither the outcome nor the size of a read.
    Redis,
    Other,
}

/// What a command says beyond its [`Event`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Detail {
    pub(crate) database: u32,
    pub(crate) special: Option<Special>,
    /// The bytes that an update adds to a value.
    pub(crate) added: u64,
    /// Conditions on the key of a write, or on the deadline of an expiry.
    pub(crate) if_absent: bool,
    pub(crate) if_present: bool,
    /// Conditions on the new deadline of an expiry.
    pub(crate) if_later: bool,
    pub(crate) if_sooner: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Special {
    FlushDatabase,
    FlushAll,
    /// A write of the value that the row before has deleted.
    Rename,
    /// `EXISTS`, which is a request only in an application that fills the keys it did not find.
    Exists,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Presence {
    /// It has only been read.
    #[default]
    Unknown,
    /// It is there, unless the server has evicted it.
    Present,
    Absent,
}

/// What is known of a key. Places are those in the output, from 1; 0 is none.
#[derive(Clone, Copy, Default)]
struct Key {
    presence: Presence,
    /// Whether a hit was followed by a write, and so was every read since.
    is_modified: bool,
    size: u64,
    /// The size of what the latest run of updates wrote.
    built: u64,
    time_to_live: f64,
    deadline: Option<f64>,
    /// The numbers of its latest row and of its latest write.
    touched: u64,
    written: u64,
    /// The number of its first read, if nothing had shown by then whether it is there.
    first_read: u64,
    /// The place of the latest read that no write has answered.
    read: u64,
    /// The place of a read whose fill may go on, as `HSET` goes on with `EXPIRE`.
    filling: u64,
}

/// A row of the output, which a later write may still change.
#[derive(Clone, Copy, Default)]
struct Row {
    key: u64,
    event: Event,
    number: u64,
    /// Of a read: its age, unless its key was new or absent.
    age: Option<u64>,
    /// Of a read: the place of its key's previous read that no write has answered.
    previous: u64,
    /// Of a read: the number of its key's previous row, or 0.
    touched: u64,
    /// Whether it is a read of a key that had not been written, and no write has answered it.
    is_unwritten: bool,
    is_exists: bool,
}

pub(super) struct Follower {
    server: Server,
    max_keys: usize,
    /// The rows that have been added and not yet followed.
    pub(super) new_keys: Vec<u64>,
    pub(super) new_rows: Vec<(Event, Detail)>,
    keys: HashMap<u64, Key, RandomState>,
    /// The keys of each database, in the order in which they came.
    databases: BTreeMap<u32, Vec<u64>>,
    /// The databases that have been flushed; `None` stands for all.
    flushed: Vec<Option<u32>>,
    deleted: Key,
    output: VecDeque<Row>,
    released: u64,
    /// The number of the latest row. Expiries are not counted.
    number: u64,
    evidence: Evidence,
    reach: Option<u64>,
    /// What the user said of `started_empty`.
    told: Option<bool>,
    started_empty: bool,
    reads_twice: bool,
    counts_exists: bool,
    /// Whether the log marks its misses, so that its other reads are hits.
    marks_misses: bool,
    writes: u64,
    written_bytes: u64,
    fills: u64,
    unwritten_reads: u64,
    skipped_exists: u64,
    filled_exists: u64,
    forgotten: Option<Forgotten>,
}

impl Follower {
    pub(super) fn new(server: Server, bounded: bool, started_empty: Option<bool>) -> Self {
        Self {
            server,
            max_keys: if bounded { BOUNDED_KEYS } else { usize::MAX },
            new_keys: Vec::new(),
            new_rows: Vec::new(),
            keys: HashMap::default(),
            databases: BTreeMap::new(),
            flushed: Vec::new(),
            deleted: Key::default(),
            output: VecDeque::new(),
            released: 0,
            number: 0,
            evidence: Evidence::default(),
            reach: Some(1),
            told: started_empty,
            started_empty: false,
            reads_twice: false,
            counts_exists: true,
            marks_misses: false,
            writes: 0,
            written_bytes: 0,
            fills: 0,
            unwritten_reads: 0,
            skipped_exists: 0,
            filled_exists: 0,
            forgotten: None,
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.new_rows.len() >= if self.number == 0 { WINDOW } else { WINDOW / 16 }
    }

    /// Whether the first rows are at hand and hold no value, so that the log gives no sizes.
    pub(super) fn starts_without_values(&self) -> bool {
        let writes =
            |event: &Event| matches!(event.operation, Operation::Write | Operation::Update);
        self.server == Server::Redis
            && self.number == 0
            && !self.new_rows.iter().any(|(event, _)| writes(event))
    }

    /// Follows the new rows, and gives `release` those that can no longer change.
    pub(super) fn advance(&mut self, is_end: bool, mut release: impl FnMut(u64, Event)) {
        let (mut keys, mut rows) = (mem::take(&mut self.new_keys), mem::take(&mut self.new_rows));
        if self.number == 0 {
            self.rehearse(&keys, &rows);
        }
        self.follow_all(&keys, &rows);
        if self.number >= WINDOW as u64 {
            self.reach = self.evidence.reach();
        }
        keys.clear();
        rows.clear();
        (self.new_keys, self.new_rows) = (keys, rows);
        let count = self.output.len().saturating_sub(if is_end { 0 } else { WINDOW });
        self.released += count as u64;
        for row in self.output.drain(..count) {
            self.unwritten_reads += u64::from(row.is_unwritten);
            release(row.key, row.event);
        }
        if self.keys.len() > self.max_keys {
            self.forget_older_half();
        }
    }

    /// Follows the first rows on trial, to learn the application's habits before they matter.
    fn rehearse(&mut self, keys: &[u64], rows: &[(Event, Detail)]) {
        let try_with = |reach| {
            let mut trial = Self { reach, ..Self::new(self.server, false, None) };
            trial.follow_all(keys, rows);
            trial
        };
        // Until the reach is known, fills cannot be told from other writes; so it takes two trials.
        let trial = try_with(try_with(Some(1)).evidence.reach().or(Some(1)));
        self.reach = trial.evidence.reach();
        let seems_empty = || self.reach.is_some() && trial.seems_to_have_started_empty();
        self.started_empty = self.server == Server::Redis && self.told.unwrap_or_else(seems_empty);
        self.reads_twice = trial.evidence.reads_twice();
        self.counts_exists = trial.filled_exists >= (trial.fills / 10).max(3);
        (self.writes, self.written_bytes) = (trial.writes, trial.written_bytes);
    }

    fn seems_to_have_started_empty(&self) -> bool {
        let mut keys = HashMap::<u64, Popularity, RandomState>::default();
        for row in self.output.iter().filter(|row| row.event.operation.is_request()) {
            let key = keys.entry(row.key).or_insert_with(|| Popularity {
                is_written: self.keys.get(&row.key).is_none_or(|key| key.written > 0),
                first_read: row.number,
                ..Popularity::default()
            });
            key.reads += 1;
            key.late_reads += u64::from(row.number > self.number / 2);
        }
        self.evidence.started_empty(self.number, &keys.into_values().collect::<Vec<_>>())
    }

    fn follow_all(&mut self, keys: &[u64], rows: &[(Event, Detail)]) {
        let mut known = mem::take(&mut self.keys);
        for (&id, &(event, detail)) in keys.iter().zip(rows) {
            let is_exists = detail.special == Some(Special::Exists);
            if is_exists && !self.counts_exists {
                self.skipped_exists += 1;
                continue;
            }
            self.number += u64::from(event.operation != Operation::Expire);
            let row = Row { key: id, event, number: self.number, is_exists, ..Row::default() };
            match detail.special {
                Some(Special::FlushAll) => self.flush(None, row, &mut known),
                Some(Special::FlushDatabase) => self.flush(Some(detail.database), row, &mut known),
                _ => {
                    let key = known.entry(id).or_insert_with(|| self.meet(id, detail.database));
                    self.follow(key, row, detail);
                }
            }
        }
        self.keys = known;
    }

    fn meet(&mut self, id: u64, database: u32) -> Key {
        if self.server == Server::Redis {
            self.databases.entry(database).or_default().push(id);
        }
        let was_flushed = self.flushed.iter().any(|it| it.is_none_or(|it| it == database));
        let presence = match &self.forgotten {
            Some(forgotten) if forgotten.may_hold(id) => Presence::Present,
            _ if was_flushed => Presence::Absent,
            _ => Presence::Unknown,
        };
        Key { presence, ..Key::default() }
    }

    fn follow(&mut self, key: &mut Key, row: Row, detail: Detail) {
        if key.deadline.take_if(|deadline| *deadline <= row.event.time).is_some() {
            key.presence = Presence::Absent;
        }
        match row.event.operation {
            Operation::Read | Operation::Probe => self.read(key, row),
            Operation::Write if detail.special == Some(Special::Rename) => self.rename(key, row),
            Operation::Write | Operation::Update => self.write(key, row, detail),
            Operation::Expire => return self.expire(key, row, detail),
            Operation::Delete => {
                self.deleted = *key;
                (key.presence, key.deadline, key.read, key.filling) =
                    (Presence::Absent, None, 0, 0);
                self.output.push_back(row);
            }
            Operation::Uncacheable => self.output.push_back(row),
        }
        key.touched = self.number;
    }

    fn is_absent(&self, key: &Key) -> bool {
        key.presence == Presence::Absent || key.presence == Presence::Unknown && self.started_empty
    }

    /// The row at `place`, unless it has been released.
    fn row(&mut self, place: u64) -> Option<&mut Row> {
        self.output.get_mut(place.checked_sub(self.released + 1)? as usize)
    }

    fn read(&mut self, key: &mut Key, mut row: Row) {
        let event = &mut row.event;
        if self.server == Server::Redis {
            row.is_unwritten = key.presence == Presence::Unknown;
            if row.is_unwritten && key.first_read == 0 {
                key.first_read = self.number;
            }
            if self.is_absent(key) {
                event.operation = Operation::Probe;
            } else if key.size == 0 {
                key.size = event.size.max(self.written_bytes / self.writes.max(1));
            }
            event.size = event.size.max(key.size);
        } else if event.operation == Operation::Probe {
            (self.marks_misses, key.presence, key.deadline) = (true, Presence::Absent, None);
        } else if self.marks_misses {
            key.presence = Presence::Present;
        }
        if event.time_to_live == 0.0 {
            event.time_to_live = key.time_to_live;
        }
        row.touched = key.touched;
        row.age = (key.touched > 0 && !self.is_absent(key)).then(|| self.number - key.touched);
        row.age.inspect(|&age| self.evidence.note_read(age));
        row.previous = key.read;
        key.is_modified &= self.row(key.read).is_none_or(|it| it.number < key.written);
        let is_logged_hit = self.marks_misses && event.operation == Operation::Read;
        self.output.push_back(row);
        if !is_logged_hit {
            key.read = self.released + self.output.len() as u64;
        }
        key.built = 0;
    }

    /// The read that a write answers, if it seems to answer one.
    fn answered_read(&mut self, key: &Key, can_refill: bool) -> Option<Row> {
        let read = *self.row(key.read)?;
        let gap = self.number - read.number;
        let is_next = read.number == key.touched;
        if is_next && (can_refill || read.age.is_none()) {
            let is_prompt = match read.touched {
                0 => gap <= 8 || self.evidence.is_recent(gap),
                touched => gap <= read.number - touched,
            };
            self.evidence.note_write(gap, is_prompt, read.age.is_none());
        }
        let is_answer = match (read.age, self.reach) {
            (None, reach) if is_next => gap == 1 || reach.is_some() || self.marks_misses,
            // Clients that miss at the same time each fill the key.
            (_, reach) => can_refill && reach.is_some_and(|reach| gap <= reach),
        };
        is_answer.then_some(read)
    }

    /// Whether `read` must have hit, so that the `write` that answers it is a read-modify-write.
    fn modifies(&mut self, key: &Key, read: &Row, write: Event) -> bool {
        let Some(age) = read.age else { return false };
        self.evidence.note_miss(age);
        let missed_together = key.written > read.number
            || read.age <= self.reach
                && self.row(read.previous).is_some_and(|it| it.number > key.written);
        let loses_or_gains_expiry = write.operation == Operation::Write
            && (write.time_to_live > 0.0) != (key.time_to_live > 0.0);
        let has_hit = key.is_modified || self.evidence.is_recent(age);
        key.presence != Presence::Unknown && (loses_or_gains_expiry || has_hit && !missed_together)
    }

    fn write(&mut self, key: &mut Key, mut row: Row, detail: Detail) {
        let is_update = row.event.operation == Operation::Update;
        if detail.if_present && self.is_absent(key) {
            return;
        }
        // Nobody fills a miss with `INCR`, unless that is what creates the key.
        let can_refill = !detail.if_present && (!is_update || detail.added > 0);
        let is_awaited = self.row(key.read).is_some_and(|read| read.age.is_none());
        let goes_on = detail.added > 0 && key.built > 0 && self.is_soon(key) && !is_awaited;
        let read = if goes_on { None } else { self.answered_read(key, can_refill) };
        // An application that takes a lock reads the key again just before it fills it.
        let soon = 8 * self.reach.unwrap_or(1);
        let is_second = read.is_some_and(|read| {
            let first = self.row(read.previous).map(|first| first.number);
            first.is_some_and(|first| first > key.written && first + soon >= read.number)
        });
        let missed_twice = is_second && self.reads_twice;
        let modifies = !missed_twice && read.is_some_and(|it| self.modifies(key, &it, row.event));
        key.is_modified |= modifies;
        if detail.if_absent && key.presence == Presence::Present && (read.is_none() || modifies) {
            return;
        }
        let (before, event) = (*key, &mut row.event);
        key.built = if goes_on { key.built.saturating_add(detail.added) } else { event.size };
        if is_update && !self.is_absent(key) {
            key.size = key.size.max(key.built);
        } else {
            (key.size, key.time_to_live) = (key.built, event.time_to_live);
            key.deadline = (event.time_to_live > 0.0).then_some(event.time + event.time_to_live);
        }
        (event.size, event.time_to_live) = (key.size, key.time_to_live);
        (key.presence, key.written) = (Presence::Present, self.number);
        if !is_update {
            key.built = 0;
        }
        if !goes_on {
            key.filling = 0;
            self.writes += 1;
            self.written_bytes = self.written_bytes.saturating_add(key.size);
        }
        match read {
            Some(read) if modifies => {
                key.read = read.previous;
                if key.size != before.size || before.presence == Presence::Absent {
                    self.output.push_back(row);
                } else if !is_update {
                    row.event.operation = Operation::Expire;
                    self.output.push_back(row);
                }
            }
            Some(read) => {
                self.fills += 1;
                self.filled_exists += u64::from(read.is_exists);
                let is_late = before.first_read > 0 && read.number > before.first_read + soon;
                if before.written == 0 && is_late {
                    self.evidence.held_before += 1;
                } else if (read.touched == 0 || read.is_unwritten) && self.released == 0 {
                    self.evidence.note_new_key(read.number, is_second);
                }
                let place = mem::replace(&mut key.read, read.previous);
                key.filling = if is_update || key.deadline.is_none() { place } else { 0 };
                self.fill(place, row.event);
                if let Some(first) = self.row(read.previous).filter(|_| missed_twice) {
                    (first.event.operation, first.is_unwritten) = (Operation::Probe, false);
                } else if read.is_unwritten && read.age.is_some() {
                    // An earlier read has inserted the key, and could not know its time to live.
                    key.filling = 0;
                    row.event.operation = Operation::Expire;
                    self.output.extend(key.deadline.map(|_| row));
                }
            }
            None if goes_on && self.fill(key.filling, row.event) => {}
            None => self.output.push_back(row),
        }
    }

    /// Whether the latest write of `key` is so recent that this row may belong with it.
    fn is_soon(&self, key: &Key) -> bool {
        self.number - key.written <= self.reach.unwrap_or(1)
    }

    /// Lets the read at `place` insert what `write` did. Says whether that read was still at hand.
    fn fill(&mut self, place: u64, write: Event) -> bool {
        let Some(Row { event, is_unwritten, .. }) = self.row(place) else { return false };
        (event.operation, *is_unwritten) = (Operation::Read, false);
        event.size = if write.size > 0 { write.size } else { event.size };
        let delay = if write.time_to_live > 0.0 { (write.time - event.time).max(0.0) } else { 0.0 };
        event.time_to_live = write.time_to_live + delay;
        true
    }

    fn expire(&mut self, key: &mut Key, mut row: Row, detail: Detail) {
        let Event { time, time_to_live, .. } = row.event;
        let deadline = (time_to_live > 0.0).then_some(time + time_to_live);
        let [old, new] = [key.deadline, deadline].map(|it| it.unwrap_or(f64::INFINITY));
        let is_refused = detail.if_absent && key.deadline.is_some()
            || detail.if_present && key.deadline.is_none()
            || detail.if_later && new <= old
            || detail.if_sooner && new >= old;
        if is_refused || self.is_absent(key) {
            return;
        }
        key.deadline = deadline;
        row.event.size = key.size;
        if new <= time {
            row.event.operation = Operation::Delete;
            return self.follow(key, row, Detail::default());
        }
        key.time_to_live = time_to_live;
        if !(self.is_soon(key) && self.fill(key.filling, row.event)) {
            self.output.push_back(row);
        }
    }

    fn rename(&mut self, key: &mut Key, mut row: Row) {
        if !self.is_absent(&self.deleted) {
            *key = Key { read: 0, filling: 0, written: self.number, ..self.deleted };
            key.presence = Presence::Present;
            row.event.size = row.event.size.max(key.size);
            row.event.time_to_live = key.deadline.map_or(0.0, |it| it - row.event.time);
            self.output.push_back(row);
        }
    }

    /// Deletes each key of a database, or of all. So a flush also works on a sample of the keys.
    fn flush(&mut self, only: Option<u32>, row: Row, known: &mut HashMap<u64, Key, RandomState>) {
        let range = only.unwrap_or(0)..=only.unwrap_or(u32::MAX);
        for key in self.databases.range_mut(range).flat_map(|(_, keys)| mem::take(keys)) {
            known.remove(&key);
            self.output.push_back(Row { key, ..row });
        }
        if !self.flushed.contains(&only) {
            self.flushed.push(only);
        }
    }

    #[cold]
    fn forget_older_half(&mut self) {
        let mut touched: Vec<u64> = self.keys.values().map(|key| key.touched).collect();
        let median = *touched.select_nth_unstable(self.keys.len() / 2).1;
        let forgotten = self.forgotten.get_or_insert_default();
        if self.server == Server::Redis {
            let now = self.output.back().map_or(0.0, |row| row.event.time);
            let is_there = |key: &Key| {
                key.presence == Presence::Present && key.deadline.is_none_or(|it| it > now)
            };
            let old = self.keys.iter().filter(|(_, key)| key.touched <= median && is_there(key));
            old.for_each(|(&id, _)| forgotten.insert(id));
        }
        // Removing in place would leave tombstones, which make the table grow.
        let kept: Vec<_> = self.keys.drain().filter(|(_, key)| key.touched > median).collect();
        self.keys.extend(kept);
        for keys in self.databases.values_mut() {
            keys.retain(|key| self.keys.contains_key(key));
        }
    }

    /// What was assumed, because the log cannot show it.
    pub(super) fn remarks(&self, has_sizes: bool) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.fills > 0 && !self.marks_misses {
            remarks.push(format!(
                "the log does not show which reads hit; took {} just after a read of the same key \
                 for the fill of a miss, which is no second use",
                counted(self.fills, "write")
            ));
        }
        if self.skipped_exists > 0 {
            remarks.push(format!(
                "skipped {} of \"EXISTS\", since the application does not seem to fill what that misses",
                counted(self.skipped_exists, "row")
            ));
        }
        if self.unwritten_reads > 0 && self.told.is_none() {
            let assumed = match self.started_empty {
                true => {
                    "The server seems to have started empty, so these were taken for misses. If it \
                     held those keys, the hits are too low: give --unwritten-keys held"
                }
                false => {
                    "They were taken for keys that the server already held, and miss once because \
                     the simulated cache starts empty. If they never exist, the hits are too high: \
                     give --unwritten-keys absent"
                }
            };
            remarks.push(format!(
                "found no earlier write for the keys of {}, and MONITOR cannot show whether such \
                 keys exist. {assumed}",
                counted(self.unwritten_reads, "read")
            ));
        }
        if self.unwritten_reads > 0 && has_sizes && !self.started_empty {
            remarks.push("a key with no write was given the mean size of the others".to_owned());
        }
        if self.forgotten.is_some() {
            remarks.push(format!(
                "followed only the latest {BOUNDED_KEYS} keys or fewer; an older one loses the size \
                 and the time to live of its last write, and outlasts a flush"
            ));
        }
        remarks
    }
}
