//! A child process that can be killed, frozen and started again, and never outlives its test.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, User};
use parking_lot::Mutex;
use tempfile::NamedTempFile;

use crate::wait;

/// From below the range that the kernel picks from, so no outgoing connection takes the port while
/// its server is down.
pub fn free_port() -> u16 {
    static NEXT: LazyLock<AtomicU16> = LazyLock::new(|| rand::random_range(0..20_000).into());
    let candidates = std::iter::repeat_with(|| 10_000 + NEXT.fetch_add(1, Relaxed) % 22_000);
    candidates.take(1000).find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).expect("a free port")
}

/// One of Sentinel's binaries, from the same profile as this one.
pub fn binary(name: &str) -> PathBuf {
    let executable = std::env::current_exe().unwrap();
    let mut candidates = executable.ancestors().skip(1).take(2).map(|directory| directory.join(name));
    let path = candidates.find(|path| path.is_file());
    let path = path.unwrap_or_else(|| panic!("{name} is not built: run cargo build --workspace"));
    // Judged once, so that editing a file does not fail a run that is under way.
    static NEWER: Mutex<BTreeMap<PathBuf, Option<PathBuf>>> = Mutex::new(BTreeMap::new());
    if let Some(source) = NEWER.lock().entry(path.clone()).or_insert_with(|| newer_source(&path)) {
        panic!("{name} is older than {}: run cargo build --workspace", source.display());
    }
    path
}

/// `cargo test` does not build another package's binary. `cargo build` lists each one's sources beside it.
fn newer_source(binary: &Path) -> Option<PathBuf> {
    let modified = |path: &Path| fs::metadata(path).and_then(|file| file.modified()).ok();
    let list = fs::read_to_string(binary.with_extension("d")).ok()?.replace("\\ ", "\0");
    let mut sources = list.split_whitespace().skip(1).map(|source| PathBuf::from(source.replace('\0', " ")));
    sources.find(|source| source.is_file() && modified(source) > modified(binary))
}

/// A server's program. Debian keeps some of them off the `PATH`.
pub fn installed(name: &str, package: &str) -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let mut directories: Vec<_> = versions.map(|version| version.path().join("bin")).collect();
    directories
        .extend(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).chain(["/usr/sbin".into()]));
    let found = directories.into_iter().map(|directory| directory.join(name)).find(|path| path.is_file());
    found.unwrap_or_else(|| panic!("{name} is missing: install {package}, or run scripts/test"))
}

pub struct Process {
    program: PathBuf,
    pub arguments: Vec<String>,
    /// All of it: nothing is inherited, so no setting of this machine leaks in.
    pub environment: BTreeMap<String, String>,
    pub user: Option<User>,
    /// PostgreSQL needs one that lets it free its shared memory.
    pub final_signal: Signal,
    /// Standard error is a pipe that nobody reads, and is missing from the log.
    pub leaves_stderr_unread: bool,
    directory: PathBuf,
    log: NamedTempFile,
    child: Option<Child>,
}

impl Process {
    pub fn new(program: PathBuf, arguments: &[&str], directory: &Path) -> Self {
        Self {
            program,
            arguments: arguments.iter().map(|argument| argument.to_string()).collect(),
            environment: BTreeMap::new(),
            user: None,
            final_signal: Signal::SIGKILL,
            leaves_stderr_unread: false,
            directory: directory.into(),
            log: NamedTempFile::new().unwrap(),
            child: None,
        }
    }

    pub fn set(&mut self, name: &str, value: impl ToString) -> &mut Self {
        self.environment.insert(name.into(), value.to_string());
        self
    }

    pub fn start(&mut self) {
        assert!(self.child.is_none(), "it is running already");
        let log = File::options().append(true).open(self.log.path()).unwrap();
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).env_clear().envs(&self.environment).current_dir(&self.directory);
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        let stderr = if self.leaves_stderr_unread { Stdio::piped() } else { log.try_clone().unwrap().into() };
        self.child = Some(command.stdin(Stdio::null()).stdout(log).stderr(stderr).spawn().unwrap());
    }

    /// The reader of an unread standard error goes away.
    pub fn close_stderr(&mut self) {
        self.child.as_mut().expect("it is running").stderr = None;
    }

    /// Runs it to its end, and returns whether it succeeded and what that run printed.
    pub async fn run(&mut self) -> (bool, String) {
        let before = self.log().len();
        self.start();
        (self.exit().await.success(), self.log()[before..].into())
    }

    pub fn id(&self) -> u32 {
        self.child.as_ref().expect("it is running").id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    /// The process and its children, such as PostgreSQL's backends.
    pub fn family(&self) -> Vec<u32> {
        let parent_of = |id: &u32| {
            fs::read_to_string(format!("/proc/{id}/stat")).ok()?.rsplit(')').next()?.split(' ').nth(2)?.parse().ok()
        };
        let everyone =
            fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        [self.id()].into_iter().chain(everyone.filter(|id| parent_of(id) == Some(self.id()))).collect()
    }

    fn signal_family(&self, signal: Signal) {
        // Stopped first, so that it forks nothing between the listing and the signal.
        self.signal(Signal::SIGSTOP);
        for id in self.family().into_iter().rev() {
            // A child may have just ended.
            let _ = kill(Pid::from_raw(id as i32), signal);
        }
    }

    pub fn freeze(&self) {
        self.signal_family(Signal::SIGSTOP);
    }

    pub fn thaw(&self) {
        self.signal_family(Signal::SIGCONT);
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        self.signal_family(Signal::SIGKILL);
        self.child.take().unwrap().wait().unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.child.as_mut().is_some_and(|child| child.try_wait().unwrap().is_none())
    }

    pub async fn exit(&mut self) -> ExitStatus {
        let status =
            wait::eventually("the process exits", async || self.child.as_mut().unwrap().try_wait().unwrap()).await;
        self.child = None;
        status
    }

    pub async fn terminate(&mut self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        self.exit().await
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap()).into()
    }

    pub async fn logs(&self, text: &str) {
        wait::until(&format!("the log says {text}"), async || self.log().contains(text)).await;
    }

    /// A line of `/proc/ID/status`, such as `VmRSS`, in KiB.
    pub fn memory_kib(&self, line: &str) -> u64 {
        let of = |id| {
            let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
            status.split(line).nth(1)?.split_whitespace().nth(1)?.parse::<u64>().ok()
        };
        self.family().into_iter().filter_map(of).sum()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.is_running() {
            self.thaw();
            self.signal_family(self.final_signal);
            self.signal(Signal::SIGCONT);
            let _ = self.child.take().unwrap().wait();
        }
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!("--- {}\n{}", self.program.display(), lines[lines.len().saturating_sub(15)..].join("\n"));
        }
    }
}
