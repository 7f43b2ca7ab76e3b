//! The one interface through which a server drives a cache.

use super::site::{Body, BodyId, Page, Request, Url};

/// A shared cache under test.
pub(super) trait Subject: Sync {
    /// Takes hold of the value in the cache's usual way, and lets go of it.
    fn get(&self, url: &Url) -> Option<BodyId>;
    fn insert(&self, url: Url, body: Body);

    /// Does the evictions that the cache has put off.
    fn run_maintenance(&self) {}

    /// A get for each request, and an insert on a miss, behind one virtual call. Returns the number
    /// of hits. Panics on a wrong value.
    fn serve(&self, requests: &[Request], pages: &[Page]) -> usize {
        let mut hits = 0;
        for request in requests {
            if let Some(answer) = self.get(&request.url) {
                assert!(answer == request.answer, "wrong answer: a get returned another value");
                hits += 1;
            } else {
                let page = &pages[request.page];
                self.insert(page.url.clone(), page.body.clone());
            }
        }
        hits
    }
}
