//! Visits every value in a record of JSON, by its dotted path.

use super::json::{Fault, MAX_JSON_DEPTH, Scanned, append, literal, string, token};

pub(crate) trait Visitor {
    fn scalar(&mut self, path: &[u8], text: &[u8]);
    /// Is given an object's text, after its fields.
    fn object(&mut self, path: &[u8], json: &[u8]);
    /// Is called before an object or an array that is an item of an array.
    fn open_item(&mut self);
    fn close_item(&mut self);
}

/// In a list of attributes, `{"key":"a","value":{"intValue":1}}` is visited as if it were `"a":1`.
pub(crate) fn walk(json: &[u8], visitor: &mut impl Visitor) -> Scanned {
    Walk { json, visitor, path: Vec::new(), text: Vec::new() }.value(0, 0)
}

struct Walk<'a, V> {
    json: &'a [u8],
    visitor: &'a mut V,
    path: Vec<u8>,
    text: Vec<u8>,
}

impl<'a, V: Visitor> Walk<'a, V> {
    fn value(&mut self, at: usize, depth: usize) -> Scanned {
        let (at, first) = token(self.json, at)?;
        if depth > MAX_JSON_DEPTH {
            return Err(Fault::TooDeep);
        }
        match first {
            b'[' => self.list(at, b']', |walk, at| walk.item(at, depth + 1)),
            b'{' => {
                let end = self.list(at, b'}', |walk, at| {
                    let (name, value) = walk.name(at)?;
                    walk.field(name, value, depth + 1)
                })?;
                self.visitor.object(&self.path, &self.json[at..end]);
                Ok(end)
            }
            b'"' => {
                let (end, is_escaped) = string(self.json, at)?;
                self.text.clear();
                append(&self.json[at + 1..end - 1], is_escaped, &mut self.text)?;
                self.visitor.scalar(&self.path, &self.text);
                Ok(end)
            }
            _ => {
                let end = literal(self.json, at)?;
                if first != b'n' {
                    self.visitor.scalar(&self.path, &self.json[at..end]);
                }
                Ok(end)
            }
        }
    }

    /// Scans with `member` each of the things between the bracket at `open` and `close`.
    fn list(
        &mut self,
        open: usize,
        close: u8,
        member: impl Fn(&mut Self, usize) -> Scanned,
    ) -> Scanned {
        let (mut at, mut next) = token(self.json, open + 1)?;
        while next != close {
            let end = member(self, at)?;
            (at, next) = match token(self.json, end)? {
                (comma, b',') => token(self.json, comma + 1)?,
                (at, next) if next == close => (at, next),
                _ => return Err(Fault::Malformed),
            };
        }
        Ok(at + 1)
    }

    fn field(&mut self, name: &[u8], value: usize, depth: usize) -> Scanned {
        let outer = self.path.len();
        // These only give the type of an attribute's value.
        if !(name.ends_with(b"Value") || name == b"values") {
            self.path.extend((outer > 0).then_some(b'.').iter().chain(name));
        }
        let end = self.value(value, depth)?;
        self.path.truncate(outer);
        Ok(end)
    }

    fn item(&mut self, at: usize, depth: usize) -> Scanned {
        if let Some((name, value)) = self.attribute(at) {
            let end = self.field(name, value, depth)?;
            return match token(self.json, end)? {
                (close, b'}') => Ok(close + 1),
                (comma, b',') => self.list(comma, b'}', |walk, at| {
                    let (name, value) = walk.name(at)?;
                    walk.field(name, value, depth)
                }),
                _ => Err(Fault::Malformed),
            };
        }
        if !matches!(self.json[at], b'{' | b'[') {
            return self.value(at, depth);
        }
        self.visitor.open_item();
        let end = self.value(at, depth)?;
        self.visitor.close_item();
        Ok(end)
    }

    /// If the item at `at` is an attribute, its name and where its value starts.
    fn attribute(&self, at: usize) -> Option<(&'a [u8], usize)> {
        let after = |at: usize, mark: u8| token(self.json, at).ok().filter(|it| it.1 == mark);
        let (first, start) = self.name(after(at, b'{')?.0 + 1).ok()?;
        let (name, end) = self.quoted(start).ok()?;
        let (mut second, mut value) = self.name(after(end, b',')?.0 + 1).ok()?;
        if second == b"type" {
            (second, value) = self.name(after(self.quoted(value).ok()?.1, b',')?.0 + 1).ok()?;
        }
        let is = |name: &[u8], word: &[u8]| name.eq_ignore_ascii_case(word);
        ((is(first, b"key") || is(first, b"name")) && is(second, b"value")).then_some((name, value))
    }

    /// The name at `at`, and the position behind its colon.
    fn name(&self, at: usize) -> Result<(&'a [u8], usize), Fault> {
        let (name, end) = self.quoted(at)?;
        let (colon, b':') = token(self.json, end)? else { return Err(Fault::Malformed) };
        Ok((name, colon + 1))
    }

    fn quoted(&self, at: usize) -> Result<(&'a [u8], usize), Fault> {
        let (open, b'"') = token(self.json, at)? else { return Err(Fault::Malformed) };
        let end = string(self.json, open)?.0;
        Ok((&self.json[open + 1..end - 1], end))
    }
}
