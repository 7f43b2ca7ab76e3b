//! What the name of a column, a JSON field or a label says of its value.

use crate::input::encoding::readable;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Method,
    /// A path, a URL or a request line.
    Target,
    Query,
    Host,
    Status,
    Size,
    Time,
    /// What ties a request to a response that is logged apart from it.
    Id,
    /// The number of the process that wrote the log.
    Process,
    /// Anything else, which may be a whole line of a log.
    Text,
}

/// A role, and a rank from 1. Of several fields with one role, that of the highest rank is used.
pub(super) type Meaning = (Role, u8);

/// Up to this rank, a host may be a client or the machine that wrote the log.
pub(super) const DOUBTFUL_HOST: u8 = 3;
/// The rank of a host that, beside the number of a process, is that process's machine.
pub(super) const MACHINE: u8 = 1;
/// The rank of a path that was logged without its first slash.
pub(super) const RELATIVE: u8 = 1;
/// The rank of a target that counts only beside a method.
pub(super) const VAGUE_PATH: u8 = 2;
/// The least rank of a target that is named as one.
pub(super) const PATH: u8 = 3;
/// Below this rank, a query must look like one.
pub(super) const QUERY: u8 = 2;
/// The rank of a size whose name does not say what was measured.
pub(super) const ANY_SIZE: u8 = 2;
/// The rank of a count of the bytes in a response.
pub(super) const SENT_SIZE: u8 = 3;
/// The rank of the size of the whole object, however much of it was sent.
pub(super) const OBJECT_SIZE: u8 = 4;

/// How names end. The first match counts.
const ENDINGS: &[(Role, u8, &str)] = &[
    (Role::Method, 2, "method verb httpmethod requestmethod"),
    (Role::Method, 1, "action"),
    (Role::Target, 5, "request_uri requesturi url_original original_url url_full http_target"),
    (Role::Target, 4, "url requesturl path_and_query"),
    (Role::Target, PATH, "uri_stem uri_path path_info"),
    (Role::Target, 4, "uri"),
    (Role::Target, PATH, "path pathname requestpath request req request_line"),
    (Role::Target, VAGUE_PATH, "target endpoint resource page"),
    (Role::Query, QUERY, "query query_string query_str querystring query_params qs url_search"),
    (Role::Query, QUERY - 1, "args arguments params parameters search q"),
    (Role::Host, 5, "host_header http_host headers_host header_host authority"),
    (Role::Host, 4, "vhost virtual_host request_host req_host cs_host url_host url_domain"),
    (Role::Host, 4, "request_hostname req_hostname url_hostname"),
    (Role::Host, DOUBTFUL_HOST, "host"),
    (Role::Host, 2, "server_name domain domain_name server_address site"),
    (Role::Host, MACHINE, "hostname host_name"),
    (Role::Process, 1, "pid"),
    (Role::Status, 2, "status status_code statuscode response_code http_code"),
    (Role::Status, 1, "code response result outcome rc sc"),
    (Role::Size, OBJECT_SIZE, "object_size obj_size objectsize"),
    (Role::Size, ANY_SIZE, "bytes size length bytes_sent bytes_out bytes_written"),
    (Role::Id, 2, "req_id request_id reqid requestid correlation_id"),
    (Role::Id, 1, "trace_id"),
    (Role::Time, 1, "time timestamp ts t date datetime time_local time_iso8601 msec utc unix_nano"),
];

/// The name in lower case, with `_` before and after each word: `_edge_response_bytes_`.
struct Name(String);

impl Name {
    fn new(name: &[u8]) -> Self {
        let letters: Vec<char> = readable(name).chars().chain(['_']).collect();
        let mut words = String::from("_");
        for (at, letter) in letters.iter().enumerate() {
            // As in `requestPath`, and in `URLPath`.
            let starts_word = letter.is_uppercase()
                && (at > 0 && letters[at - 1].is_lowercase() || letters[at + 1].is_lowercase());
            if (starts_word || !letter.is_alphanumeric()) && !words.ends_with('_') {
                words.push('_');
            }
            words.extend(letter.is_alphanumeric().then(|| letter.to_ascii_lowercase()));
        }
        Self(words)
    }

    /// The last part of a dotted path.
    fn last_of(path: &[u8]) -> Self {
        Self::new(path.rsplit(|&byte| byte == b'.').next().unwrap_or(path))
    }

    fn has(&self, list: &str) -> bool {
        self.0.split('_').any(|word| list.split(' ').any(|listed| listed == word))
    }

    fn ends_with(&self, list: &str) -> bool {
        let words = &self.0[..self.0.len() - 1];
        list.split(' ').any(|end| words.strip_suffix(end).is_some_and(|rest| rest.ends_with('_')))
    }
}

/// `None` if the field is about something other than the client's request and the response to it.
pub(super) fn meaning(name: &[u8]) -> Option<Meaning> {
    const OTHERS: &str = "upstream origin backend proxy forwarded referer referrer redirect file \
        agent remote peer user session cookie route error err exception";
    const QUALIFIERS: &str =
        "request req http client cs c x url uri full raw original edge viewer get query string";
    let words = Name::new(name);
    let ending = ENDINGS.iter().find(|(.., ends)| words.ends_with(ends));
    let (role, rank) = ending.map_or((Role::Text, 1), |&(role, rank, _)| (role, rank));
    let is_header = words.has("header headers");
    let is_own = |word: &str| {
        let ends = ending.map_or("", |(.., ends)| ends);
        word.is_empty()
            || QUALIFIERS.split(' ').chain(ends.split([' ', '_'])).any(|own| own == word)
    };
    // A `db_host` belongs to something else. A `service_url` may, and so counts only if nothing else does.
    let is_qualified = Name::last_of(name).0.split('_').any(|word| !is_own(word));
    let rank = if role == Role::Target && is_qualified { VAGUE_PATH } else { rank };
    let is_other = match role {
        Role::Host | Role::Query if is_qualified => true,
        // As in `host.name`.
        Role::Host if rank == MACHINE => name.contains(&b'.'),
        Role::Host => words.has("client source src target db") && !words.has("request"),
        Role::Status => is_header || words.has("cache target win32 grpc"),
        Role::Size if rank < OBJECT_SIZE => {
            return size(&words, name).filter(|_| !words.has(OTHERS));
        }
        Role::Query => is_header || words.has("db sql graphql job task body form"),
        Role::Id => false,
        _ => is_header || words.ends_with("log_path script_path base_url"),
    };
    (!is_other && !words.has(OTHERS)).then_some((role, rank))
}

/// Requests, headers and pages have sizes too.
fn size(words: &Name, name: &[u8]) -> Option<Meaning> {
    let is_sent = words.has("response resp res sent sc downstream out written");
    let is_plain = ["_size_", "_bytes_", "_body_bytes_", "_content_length_"]
        .contains(&Name::last_of(name).0.as_str());
    if words.has("cache") || words.ends_with("header_size header_bytes headers_size") {
        return None;
    }
    let rank = if is_sent { SENT_SIZE } else { ANY_SIZE };
    (is_sent || is_plain && !words.has("request req query params")).then_some((Role::Size, rank))
}

/// Whether a JSON path that ends like a key leads to something else, such as an attribute's name.
pub(crate) fn is_never_key(path: &[u8], others: &[Vec<u8>]) -> bool {
    let Some(dot) = memchr::memrchr(b'.', path) else { return false };
    let (parents, last) = (Name::new(&path[..dot]), Name::new(&path[dot..]));
    let is_value = |other: &Vec<u8>| {
        other
            .strip_prefix(&path[..=dot])
            .is_some_and(|it| it.to_ascii_lowercase().starts_with(b"v"))
    };
    let is_attribute = parents.ends_with("attributes attrs tags labels fields values")
        && others.iter().any(is_value);
    parents.has("referer referrer upstream header headers user session auth token")
        || parents.ends_with("log_file")
        || last.ends_with("key keys") && (is_attribute || parents.ends_with("client api"))
}

/// Whether `name` is that of the common format's second field. A `host` is then its first, the client.
pub(super) fn follows_client(name: &[u8]) -> bool {
    matches!(name, b"ident" | b"logname")
}
