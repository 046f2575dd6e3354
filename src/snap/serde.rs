//! Snapshots and queues as plain sequences.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{SnapQueue, Snapshot};
use crate::platform::Platform;

/// A plain sequence, front first, as for a `Vec<T>`. A snapshot, a queue and a `Vec` can each be
/// read from what another wrote.
///
/// ```
/// let json = serde_json::to_string(&veriqueue::Snapshot::from_iter(1..=3))?;
/// assert_eq!(json, "[1,2,3]");
/// let queue: veriqueue::SnapQueue<u8> = serde_json::from_str(&json)?;
/// assert_eq!(queue.pop(), Some(1));
/// # Ok::<(), serde_json::Error>(())
/// ```
impl<T: Serialize> Serialize for Snapshot<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self)
    }
}

/// Writes a [`snapshot`](SnapQueue::snapshot), so other threads may go on using the queue.
impl<T: Serialize + Clone + Send + Sync + 'static, P: Platform> Serialize for SnapQueue<T, P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de> + Send + Sync + 'static> Deserialize<'de> for Snapshot<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}

/// The queue is as from [`new`](SnapQueue::new): a segment length is not stored.
impl<'de, T: Deserialize<'de> + Clone + Send + Sync + 'static> Deserialize<'de> for SnapQueue<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}
