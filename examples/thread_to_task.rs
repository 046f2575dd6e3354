//! A thread feeds a tokio task through one bounded channel.
//!
//! The thread blocks while the channel is full, and the task yields while it is empty. Neither needs to
//! know how the other waits.

use std::thread;
use std::time::Duration;

use veriqueue::channel;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let (camera, frames) = channel::bounded(2);
    thread::spawn(move || {
        // It stops when the task has dropped the receiver.
        for frame in 0u32.. {
            if camera.send(frame).is_err() {
                break;
            }
        }
    });

    let uploader = tokio::spawn(async move {
        while let Ok(frame) = frames.recv_async().await {
            tokio::time::sleep(Duration::from_millis(5)).await;
            println!("uploaded frame {frame}; {} are queued", frames.len());
            if frame == 7 {
                break;
            }
        }
    });
    uploader.await.expect("the task does not panic");
}
