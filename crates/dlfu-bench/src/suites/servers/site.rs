//! The pages of a web site, and the requests for them. All are made before the clock starts.

use std::collections::HashMap;
use std::sync::Arc;

use foldhash::fast::FixedState;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub(super) type Url = Arc<str>;
pub(super) type Body = Arc<[u8]>;

const SHORTEST_BODY: usize = 32;
pub(super) const LONGEST_BODY: usize = 2_048;

/// Tells one body from all others without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BodyId(usize);

impl BodyId {
    #[inline(always)]
    pub(super) fn of(body: &Body) -> Self {
        Self(body.as_ptr().addr())
    }
}

/// What a miss inserts.
pub(super) struct Page {
    pub(super) url: Url,
    pub(super) body: Body,
}

impl Page {
    /// A number always gives the same page, whose lengths do not depend on its popularity.
    fn new(number: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(number);
        let section = ["news", "products", "users/profiles", "static/images/thumbnails"]
            [rng.random_range(0..4)];
        let url = format!("https://example.com/{section}/{number}?v={:x}", rng.random::<u16>());
        let spread = (LONGEST_BODY / SHORTEST_BODY) as f64;
        let length = SHORTEST_BODY as f64 * spread.powf(rng.random());
        Self { url: url.into(), body: vec![0; length as usize].into() }
    }
}

/// All that a hit needs, so that the harness adds no cache miss of the processor to it.
pub(super) struct Request {
    /// A copy of its own, as a server parses one: to compare it, a cache must fetch its stored key.
    pub(super) url: Url,
    pub(super) answer: BodyId,
    /// An index into the site's pages.
    pub(super) page: usize,
}

pub(super) struct Site {
    pub(super) pages: Vec<Page>,
    pub(super) requests: Vec<Request>,
}

impl Site {
    /// A request for each of `numbers`, and a page for each distinct one.
    pub(super) fn new(numbers: &[u64]) -> Self {
        let mut site = Self { pages: Vec::new(), requests: Vec::new() };
        let mut known = HashMap::with_hasher(FixedState::default());
        let page_of = |&number: &u64| {
            *known.entry(number).or_insert_with(|| {
                site.pages.push(Page::new(number));
                site.pages.len() - 1
            })
        };
        // The pages come first, so that the requests lie in memory in their order.
        let order: Vec<usize> = numbers.iter().map(page_of).collect();
        site.requests = order.into_iter().map(|page| site.request(page)).collect();
        site
    }

    fn request(&self, page: usize) -> Request {
        let Page { url, body } = &self.pages[page];
        Request { url: Url::from(&**url), answer: BodyId::of(body), page }
    }

    pub(super) fn mean_length(&self) -> usize {
        self.pages.iter().map(|page| page.body.len()).sum::<usize>() / self.pages.len()
    }

    /// The pages of which a cache has a reference. Asking the cache would count as accesses.
    pub(super) fn pages_held(&self) -> usize {
        self.pages.iter().filter(|page| Arc::strong_count(&page.body) > 1).count()
    }

    /// Replaces the requests with ones for the most popular page alone.
    pub(super) fn narrow_to_hottest(&mut self) {
        let mut counts = vec![0_usize; self.pages.len()];
        self.requests.iter().for_each(|request| counts[request.page] += 1);
        let hottest = (0..counts.len()).max_by_key(|&page| counts[page]).expect("there are pages");
        self.requests = (0..4_096).map(|_| self.request(hottest)).collect();
    }
}
