//! An axum handler before a slow origin, with a budget in bytes, expiry, refreshes, and one load and
//! one error for all who ask at once. It sends itself some requests, or serves at an address that it
//! is given:
//!
//! ```text
//! cargo run -p dlfu --example axum_pages [127.0.0.1:3000]
//! ```

use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::thread;
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use dlfu::ConfigError;
use dlfu::sync::{Cache, LoadingCache};
use tokio::net::TcpListener;

const MINUTE: Duration = Duration::from_secs(60);
const TIMEOUT: Duration = Duration::from_secs(10);
/// About what an entry takes beside its name and body.
const OVERHEAD: usize = 200;

#[derive(Clone)]
struct Page {
    body: Bytes,
    max_age: Duration,
}

/// axum clones this for each request, and a clone of the cache is a handle to the same one.
#[derive(Clone)]
struct App {
    pages: LoadingCache<String, Page, io::Error>,
}

async fn fetch(name: String) -> io::Result<Page> {
    tokio::time::sleep(Duration::from_millis(200)).await;
    match name.as_str() {
        "broken" => Err(io::Error::other("the origin is down")),
        _ => Ok(Page { body: format!("the page {name}").into(), max_age: 5 * MINUTE }),
    }
}

impl App {
    fn new() -> Result<Self, ConfigError> {
        let cache = Cache::builder(64 << 20)
            .weigher(|name: &String, page: &Page| (name.len() + page.body.len() + OVERHEAD) as u64)
            .expire_after(|_, page| Some(page.max_age))
            .build()?;
        let load = |name: String| async { tokio::time::timeout(TIMEOUT, fetch(name)).await? };
        let pages = LoadingCache::builder(cache, load)
            .refresh_after(4 * MINUTE, |task| _ = tokio::spawn(task))
            .build();
        Ok(Self { pages })
    }

    fn fetches(&self) -> u64 {
        self.pages.cache().stats().loads
    }

    /// Listens at `address` for as long as the runtime lasts.
    async fn serve(&self, address: &str) -> io::Result<SocketAddr> {
        let weak = self.pages.cache().downgrade();
        let purge = move || weak.upgrade().map(|pages| pages.purge_expired());
        tokio::spawn(async move {
            while purge().is_some() {
                tokio::time::sleep(MINUTE).await;
            }
        });
        let listener = TcpListener::bind(address).await?;
        let address = listener.local_addr()?;
        let router = Router::new().route("/{name}", get(page)).with_state(self.clone());
        tokio::spawn(axum::serve(listener, router).into_future());
        Ok(address)
    }
}

/// If the client that began a load hangs up, another request takes the load over.
async fn page(
    State(app): State<App>,
    Path(name): Path<String>,
) -> Result<Bytes, (StatusCode, String)> {
    match app.pages.get(&name).await {
        Ok(page) => Ok(page.body),
        Err(error) => Err((StatusCode::BAD_GATEWAY, error.to_string())),
    }
}

/// Sends 20 requests at once, and returns the body of each answer.
fn burst(server: SocketAddr, name: &str) -> io::Result<Vec<String>> {
    let request = || {
        let mut stream = TcpStream::connect(server)?;
        write!(stream, "GET /{name} HTTP/1.0\r\n\r\n")?;
        let mut answer = String::new();
        stream.read_to_string(&mut answer)?;
        Ok(answer.lines().last().unwrap_or_default().to_owned())
    };
    thread::scope(|scope| {
        let clients: Vec<_> = (0..20).map(|_| scope.spawn(request)).collect();
        clients.into_iter().map(|client| client.join().expect("a client panicked")).collect()
    })
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let app = App::new()?;
    if let Some(address) = std::env::args().nth(1) {
        println!("try http://{}/home and /broken", app.serve(&address).await?);
        std::future::pending::<()>().await;
    }
    let server = app.serve("127.0.0.1:0").await?;
    for name in ["home", "home", "broken"] {
        let before = app.fetches();
        let answers = tokio::task::spawn_blocking(move || burst(server, name)).await??;
        let fetches = app.fetches() - before;
        println!("/{name}: {} requests, {fetches} to the origin: {}", answers.len(), answers[0]);
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_page_is_fetched_once_and_an_error_is_not_kept() {
    let app = App::new().unwrap();
    let server = app.serve("127.0.0.1:0").await.unwrap();
    assert_eq!(burst(server, "home").unwrap(), ["the page home"; 20]);
    assert_eq!(app.fetches(), 1);
    assert_eq!(burst(server, "broken").unwrap(), ["the origin is down"; 20]);
    assert_eq!(app.pages.cache().len(), 1);
}
