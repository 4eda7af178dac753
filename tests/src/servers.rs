//! PostgreSQL, Redis and NATS, each with a port and a directory of its own.

use std::io::Write;
use std::os::unix::fs::chown;
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use nix::sys::signal::Signal;
use nix::unistd::{Uid, User};
use redis::FromRedisValue;
use tempfile::TempDir;
use tokio::net::TcpStream;

use crate::process::{Process, free_port, installed};
use crate::wait;

pub struct Server {
    /// Before the directory, so that it has ended when that is removed.
    pub process: Process,
    pub port: u16,
    pub directory: TempDir,
}

impl Server {
    fn new(program: &str, package: &str, arguments: &str) -> Self {
        let (port, directory) = (free_port(), TempDir::new().unwrap());
        let arguments = arguments.replace("PORT", &port.to_string());
        let process =
            Process::new(installed(program, package), &arguments.split(' ').collect::<Vec<_>>(), directory.path());
        Self { process, port, directory }
    }

    /// Not yet started, like the others, so that a test can add arguments.
    pub fn redis() -> Self {
        Self::new("redis-server", "redis-server", "--bind 127.0.0.1 --port PORT --dir . --save ")
    }

    pub fn nats() -> Self {
        Self::new("nats-server", "nats-server", "-a 127.0.0.1 -p PORT -js -sd store")
    }

    /// Makes this NATS server, which has not started, one of three, each named after its port. Returns the
    /// other two, and the URLs of all.
    pub async fn start_nats_peers(&mut self) -> (Vec<Self>, String) {
        let mut peers = vec![Self::nats(), Self::nats()];
        let routes = [(); 3].map(|()| format!("nats://127.0.0.1:{}", free_port()));
        let mut urls = Vec::new();
        for (node, route) in peers.iter_mut().chain([self]).zip(&routes) {
            let (port, all) = (node.port, routes.join(","));
            node.add_arguments(&format!("-n {port} --cluster_name test --cluster {route} --routes {all}"));
            urls.push(format!("nats://127.0.0.1:{port}"));
        }
        for peer in &mut peers {
            peer.start().await;
        }
        (peers, urls.join(","))
    }

    /// Trusts every local connection. It will not run as root, so root runs it as `postgres`.
    pub fn postgres() -> Self {
        let settings =
            "-D data -p PORT -h 127.0.0.1 -c unix_socket_directories= -c dynamic_shared_memory_type=mmap -c fsync=off";
        let mut server = Self::new("postgres", "postgresql", settings);
        (server.process.user, server.process.final_signal) = (postgres_user(), Signal::SIGQUIT);
        give_to_postgres(server.directory.path());
        let mut tar =
            Command::new("tar").arg("-x").current_dir(server.directory.path()).stdin(Stdio::piped()).spawn().unwrap();
        tar.stdin.take().unwrap().write_all(empty_cluster()).unwrap();
        assert!(tar.wait().unwrap().success());
        server
    }

    /// Its `root` has no password.
    pub fn mariadb() -> Self {
        let as_root = if Uid::effective().is_root() { " --user=root" } else { "" };
        let own = format!("--no-defaults --innodb-log-file-size=4M --innodb-flush-log-at-trx-commit=0{as_root}");
        let listening = "--bind-address=127.0.0.1 --port=PORT --socket=socket --skip-name-resolve";
        let mut server = Self::new("mariadbd", "mariadb-server", &format!("{own} {listening}"));
        let data = format!("--datadir={}/data", server.directory.path().display());
        server.add_arguments(&data);
        let mut install = Command::new(installed("mariadb-install-db", "mariadb-server"));
        install.args(own.split(' ')).args([&data, "--skip-test-db", "--auth-root-authentication-method=normal"]);
        let output = install.output().unwrap();
        assert!(output.status.success(), "mariadb-install-db failed: {}", String::from_utf8_lossy(&output.stderr));
        server
    }

    /// With its configuration in a file named `config`.
    pub fn configured(program: &str, package: &str, arguments: &str, config: &str) -> Self {
        let server = Self::new(program, package, arguments);
        std::fs::write(server.directory.path().join("config"), config.replace("PORT", &server.port.to_string()))
            .unwrap();
        server
    }

    pub fn add_arguments(&mut self, arguments: &str) {
        self.process.arguments.extend(arguments.split(' ').map(Into::into));
    }

    pub async fn start(&mut self) {
        self.process.start();
        let listening = async || {
            // PostgreSQL refuses to start while a killed backend is still on its way out.
            if !self.process.is_running() {
                self.process.exit().await;
                self.process.start();
            }
            TcpStream::connect(("127.0.0.1", self.port)).await.is_ok()
        };
        wait::until("the server listens", listening).await;
    }

    pub async fn redis_command<T: FromRedisValue>(&self, command: &str) -> T {
        let client = redis::Client::open(format!("redis://127.0.0.1:{}", self.port)).unwrap();
        let mut request = redis::Cmd::new();
        request.arg(command.split(' ').collect::<Vec<_>>());
        request.query_async(&mut client.get_multiplexed_async_connection().await.unwrap()).await.unwrap()
    }

    /// Runs `psql` or `pg_dump` against this server, and returns its output.
    pub async fn postgres_tool(&self, tool: &str, arguments: &[&str]) -> String {
        let mut process = Process::new(installed(tool, "postgresql"), arguments, self.directory.path());
        process
            .set("PGHOST", "127.0.0.1")
            .set("PGPORT", self.port)
            .set("PGUSER", "postgres")
            .set("PGOPTIONS", "-c client_min_messages=error");
        process.start();
        // The benchmark's statements take minutes.
        wait::within(wait::seconds(1200), tool, async || (!process.is_running()).then_some(())).await;
        assert!(process.exit().await.success(), "{tool} failed: {}", process.log());
        process.log()
    }

    pub async fn accepts_sessions(&self) {
        let port = self.port.to_string();
        let mut probe = Process::new(
            installed("pg_isready", "postgresql"),
            &["-h", "127.0.0.1", "-p", &port],
            self.directory.path(),
        );
        wait::until("PostgreSQL accepts sessions", async || probe.run().await.0).await;
    }
}

fn postgres_user() -> Option<User> {
    Uid::effective().is_root().then(|| User::from_name("postgres").unwrap().expect("the user postgres exists"))
}

pub fn give_to_postgres(path: &std::path::Path) {
    if let Some(user) = postgres_user() {
        chown(path, Some(user.uid.as_raw()), Some(user.gid.as_raw())).unwrap();
    }
}

/// As a tar archive. `initdb` takes ten times as long as unpacking its result.
fn empty_cluster() -> &'static [u8] {
    static ARCHIVE: OnceLock<Vec<u8>> = OnceLock::new();
    ARCHIVE.get_or_init(|| {
        use std::os::unix::process::CommandExt;
        let directory = TempDir::new().unwrap();
        give_to_postgres(directory.path());
        let mut initdb = Command::new(installed("initdb", "postgresql"));
        initdb
            .args("-D data -U postgres -A trust -E UTF8 --locale=C.UTF-8 --no-sync".split(' '))
            .current_dir(directory.path());
        if let Some(user) = postgres_user() {
            initdb.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        let output = initdb.output().unwrap();
        assert!(output.status.success(), "initdb failed: {}", String::from_utf8_lossy(&output.stderr));
        Command::new("tar").args(["-c", "data"]).current_dir(directory.path()).output().unwrap().stdout
    })
}
