//! A connection's cache of prepared statements, which closes each one that leaves.
//!
//! ```text
//! cargo run -p dlfu --example statements
//! ```
//!
//! Closing needs the connection, so the victim comes back from `push`. Where a value can close
//! itself, `Builder::on_evict` is shorter.

use std::collections::BTreeSet;

use dlfu::Cache;

/// Stands for a database, which holds a statement until it is told to close it.
#[derive(Default)]
struct Server {
    open: BTreeSet<u32>,
    prepared: u32,
}

struct Statement(u32);

impl Server {
    fn prepare(&mut self, _sql: &str) -> Statement {
        self.prepared += 1;
        self.open.insert(self.prepared);
        Statement(self.prepared)
    }

    fn execute(&self, statement: &Statement) {
        assert!(self.open.contains(&statement.0), "the statement is closed");
    }

    fn close(&mut self, statement: Statement) {
        assert!(self.open.remove(&statement.0), "the statement is closed already");
    }
}

struct Connection {
    server: Server,
    statements: Cache<String, Statement>,
}

impl Connection {
    fn query(&mut self, sql: &str) {
        if let Some(statement) = self.statements.get(sql) {
            return self.server.execute(statement);
        }
        let statement = self.server.prepare(sql);
        self.server.execute(&statement);
        if let Some((_, victim)) = self.statements.push(sql.to_owned(), statement) {
            self.server.close(victim);
        }
    }

    fn close(mut self) -> Server {
        self.statements.drain().for_each(|(_, statement)| self.server.close(statement));
        self.server
    }
}

const QUERIES: u32 = 10_000;

/// Every other query is one of 20 that recur, and the rest are never seen again.
fn work(capacity: usize) -> Server {
    let mut connection = Connection { server: Server::default(), statements: Cache::new(capacity) };
    for query in 0..QUERIES / 2 {
        connection.query(&format!("SELECT * FROM table_{} WHERE id = $1", query % 20));
        connection.query(&format!("SELECT * FROM events WHERE id = {query}"));
        assert!(connection.server.open.len() <= capacity);
    }
    connection.close()
}

fn main() {
    let server = work(32);
    println!("{QUERIES} queries, {} prepared, {} left open", server.prepared, server.open.len());
}

#[test]
fn every_statement_is_closed_once_at_any_capacity() {
    for capacity in [0, 1, 32] {
        assert!(work(capacity).open.is_empty());
    }
}
