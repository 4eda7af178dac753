//! The worker threads, and the connections that they accept.
//!
//! Each worker is a single-threaded runtime. A connection stays on one worker for life, so its
//! requests share no locks with other workers and never move between cores.

mod acceptor;
mod connection;
mod head_recorder;
mod proxy_protocol;
mod repoller;
mod tls;

use std::rc::Rc;
use std::sync::Arc;

use socket2::SockRef;
use tokio::net::TcpListener;
use tokio::runtime::{Builder, LocalOptions};
use tokio::task::spawn_local;

use acceptor::Acceptor;

use crate::admission::recheck_open_requests;
use crate::events::Reporter;
use crate::services::Services;
use crate::socket;
use crate::worker::{AccessLog, Worker};

pub struct Workers(Arc<Acceptor>);

impl Workers {
    pub fn start(services: &Arc<Services>, reporter: &Reporter, listener: TcpListener) -> anyhow::Result<Self> {
        let tls = services.config.tls.clone().map(tls::acceptor).transpose()?;
        let access_log = services.config.access_log.then(AccessLog::start).transpose()?;
        socket::set_options(&SockRef::from(&listener))?;
        let acceptor = Arc::new(Acceptor::new(listener.into_std()?, Arc::clone(services))?);
        for (index, counters) in reporter.all_counters().iter().enumerate() {
            let (services, counters, acceptor) = (Arc::clone(services), Arc::clone(counters), Arc::clone(&acceptor));
            let (tls, access_log) = (tls.clone(), access_log.clone());
            let work = async move || {
                let worker = Rc::new(Worker::new(services, counters, access_log));
                spawn_local(recheck_open_requests(Rc::clone(&worker)));
                let watching = Rc::clone(&worker).watch(acceptor.closed.clone());
                spawn_local(acceptor.run(index, move |stream, peer, guard| {
                    spawn_local(connection::serve(Rc::clone(&worker), stream, peer, tls.clone(), guard));
                }));
                watching.await;
            };
            std::thread::Builder::new().name(format!("worker-{index}")).spawn(move || {
                let runtime = Builder::new_current_thread().enable_all().build_local(LocalOptions::default());
                runtime.expect("a runtime starts unless descriptors have run out").block_on(work());
            })?;
        }
        Ok(Self(acceptor))
    }

    /// Stops accepting, and returns when the last connection has ended.
    pub async fn drain(&self) {
        self.0.close().await;
    }
}
