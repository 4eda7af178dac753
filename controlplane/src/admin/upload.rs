//! A large request body, for a thread that reads it as a file. Nothing of it is kept, or written to disk.

use std::io::{self, Read};
use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use futures_util::StreamExt;
use tokio::runtime::Handle;
use tokio::time::{Instant, timeout_at};

use super::problem::Problem;

pub struct Upload {
    body: BodyDataStream,
    piece: Bytes,
    /// The bytes that may still come.
    room: usize,
    limit: usize,
    deadline: Instant,
    failure: Option<Problem>,
}

impl Upload {
    pub fn new(body: Body, limit: usize, patience: Duration) -> Result<Self, Problem> {
        if body.size_hint().lower() > limit as u64 {
            return Err(Problem::too_large(limit));
        }
        let deadline = Instant::now() + patience;
        Ok(Self { body: body.into_data_stream(), piece: Bytes::new(), room: limit, limit, deadline, failure: None })
    }

    /// Reads what is left, since a client that is still sending would miss the reply.
    pub fn finish(mut self) -> Result<(), Problem> {
        let _ = io::copy(&mut self, &mut io::sink());
        self.failure.map_or(Ok(()), Err)
    }
}

impl Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.is_empty() && self.failure.is_none() {
            match Handle::current().block_on(timeout_at(self.deadline, self.body.next())) {
                Ok(None) => return Ok(0),
                Ok(Some(Ok(piece))) if piece.len() <= self.room => {
                    (self.room, self.piece) = (self.room - piece.len(), piece)
                }
                Ok(Some(_)) => self.failure = Some(Problem::too_large(self.limit)),
                Err(_) => self.failure = Some(Problem::too_slow()),
            }
        }
        if self.failure.is_some() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let piece = self.piece.split_to(buffer.len().min(self.piece.len()));
        buffer[..piece.len()].copy_from_slice(&piece);
        Ok(piece.len())
    }
}
