use std::time::Duration;

use futures_util::FutureExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpSocket;
use tokio::task::{LocalSet, yield_now};
use tokio::time::timeout;

use super::*;

/// Runs `test` with a socket and its peer, whose buffers are small so that they fill soon.
async fn with_pair(test: impl AsyncFnOnce(Socket, TcpStream)) {
    let [listening, connecting] = [(); 2].map(|()| TcpSocket::new_v4().unwrap());
    listening.set_recv_buffer_size(16 << 10).unwrap();
    connecting.set_send_buffer_size(16 << 10).unwrap();
    listening.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let listener = listening.listen(1).unwrap();
    let ours = connecting.connect(listener.local_addr().unwrap()).await.unwrap();
    ours.set_nodelay(true).unwrap();
    let peer = listener.accept().await.unwrap().0;
    let running = timeout(Duration::from_secs(30), async { test(Socket::new(ours, &SendQueue::start()), peer).await });
    LocalSet::new().run_until(running).await.unwrap();
}

/// Writes until the kernel takes no more, and returns how much that was, with what is still queued.
async fn fill(stream: &mut Socket) -> usize {
    let mut written = 0;
    while let Some(length) = stream.write(&[7; 1000]).now_or_never() {
        written += length.unwrap();
        yield_now().await;
    }
    written
}

#[tokio::test]
async fn small_and_large_writes_arrive_whole_and_in_order() {
    with_pair(async |mut stream, mut peer| {
        let lengths = [1, 3000, 0, 5192, 1, MAX_COPIED, 70_000, MAX_COPIED + 1, 500].repeat(10);
        let pieces: Vec<_> = lengths.into_iter().zip(0..).map(|(length, byte)| vec![byte; length]).collect();
        let writing = async {
            for piece in &pieces {
                stream.write_all(piece).await.unwrap();
            }
            stream.shutdown().await.unwrap();
        };
        let mut received = Vec::new();
        tokio::join!(writing, peer.read_to_end(&mut received)).1.unwrap();
        assert!(received == pieces.concat());
    })
    .await;
}

#[tokio::test]
async fn what_a_full_socket_did_not_take_leaves_without_the_writer() {
    with_pair(async |mut stream, mut peer| {
        let mut received = vec![0; fill(&mut stream).await];
        peer.read_exact(&mut received).await.unwrap();
        assert!(received.iter().all(|byte| *byte == 7));
    })
    .await;
}

#[tokio::test]
async fn a_dropped_stream_sends_its_last_write() {
    with_pair(async |mut stream, mut peer| {
        stream.write_all(b"last words").await.unwrap();
        drop(stream);
        let mut received = String::new();
        peer.read_to_string(&mut received).await.unwrap();
        assert_eq!(received, "last words");
    })
    .await;
}

#[tokio::test]
async fn a_peer_that_never_reads_does_not_keep_a_dropped_stream_open() {
    with_pair(async |mut stream, _peer| {
        fill(&mut stream).await;
        let send_buffer = Rc::downgrade(&stream.send_buffer);
        drop(stream);
        assert!(send_buffer.upgrade().is_none());
    })
    .await;
}

#[tokio::test]
async fn a_failed_send_is_reported_to_the_writer() {
    with_pair(async |mut stream, peer| {
        drop(peer);
        while stream.write_all(b"anyone there?").await.is_ok() {
            yield_now().await;
        }
        assert!(stream.shutdown().await.is_err());
    })
    .await;
}

#[tokio::test]
async fn a_lone_write_leaves_at_once_and_no_buffer_is_kept() {
    with_pair(async |mut stream, mut peer| {
        stream.write_all(b"event").await.unwrap();
        yield_now().await;
        assert_eq!(stream.send_buffer.borrow().unsent.bytes.capacity(), 0);
        peer.read_exact(&mut [0; 5]).await.unwrap();

        peer.write_all(b"prompt").await.unwrap();
        assert_eq!(stream.peek(6).await.unwrap(), b"prompt");
        stream.read_exact(&mut [0; 6]).await.unwrap();
        assert!(stream.read(&mut [0]).now_or_never().is_none());
        assert_eq!(stream.ahead.bytes.capacity(), 0);
    })
    .await;
}
