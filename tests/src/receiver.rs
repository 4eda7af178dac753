//! An HTTP server that answers with JSON, and keeps what it was sent.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio_util::task::AbortOnDropHandle;

use crate::raw::{self, Raw};
use crate::wait;

pub struct Receiver {
    pub url: String,
    bodies: Arc<Mutex<Vec<Value>>>,
    _serving: AbortOnDropHandle<()>,
}

impl Receiver {
    pub async fn of_alerts() -> Self {
        Self::start(|_| (200, json!({}))).await
    }

    /// `answer` gets each request's head.
    pub async fn start(answer: impl Fn(&str) -> (u16, Value) + Send + 'static) -> Self {
        let ((listener, port), bodies) = (raw::listen().await, Arc::<Mutex<Vec<Value>>>::default());
        let kept = Arc::clone(&bodies);
        let serving = tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let mut connection = Raw(tokio::io::BufReader::new(socket));
                let (head, body) = connection.message().await;
                if head.is_empty() {
                    continue;
                }
                kept.lock().push(serde_json::from_slice(&body).unwrap_or_default());
                let (status, body) = answer(&head);
                let (body, head) = (body.to_string(), format!("HTTP/1.1 {status} -\r\nConnection: close"));
                connection.write(format!("{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len())).await;
            }
        });
        Self { url: format!("http://127.0.0.1:{port}"), bodies, _serving: AbortOnDropHandle::new(serving) }
    }

    /// The `data` of each alert of this type so far.
    pub fn alerts(&self, kind: &str) -> Vec<Value> {
        self.bodies.lock().iter().filter(|body| body["type"] == kind).map(|body| body["data"].clone()).collect()
    }

    pub async fn alert(&self, kind: &str) -> Value {
        wait::eventually(kind, async || self.alerts(kind).pop()).await
    }
}
