//! Snapshots and queues are plain sequences.

use serde::{Deserialize, Serialize};
use veriqueue::{SnapQueue, Snapshot};

/// As version 0.1.0 wrote it. Every later version must open it, so this text is never edited.
const STORED: &str = concat!(
    r#"{"mailbox":[{"number":3,"item":"tea"},{"number":2,"item":"café"}],"#,
    r#""history":[[1,2,3],[],[4]],"idle":[]}"#
);

#[test]
fn a_stored_checkpoint_still_opens_and_is_written_alike() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Order {
        number: u32,
        item: String,
    }

    #[derive(Serialize, Deserialize)]
    struct Checkpoint {
        mailbox: SnapQueue<Order>,
        history: Snapshot<Snapshot<u8>>,
        idle: SnapQueue<u8>,
    }

    let opened: Checkpoint = serde_json::from_str(STORED).unwrap();
    assert_eq!(serde_json::to_string(&opened).unwrap(), STORED);
    let orders = [(3, "tea"), (2, "café")].map(|(number, item)| Order {
        number,
        item: item.into(),
    });
    assert_eq!(Vec::from_iter(opened.mailbox), orders);
    let history = Vec::from_iter(opened.history.iter().map(crate::to_vec));
    assert_eq!(history, [vec![1, 2, 3], vec![], vec![4]]);
    assert!(opened.idle.is_empty());
}

#[test]
fn round_trips_as_a_json_array() {
    let queue = SnapQueue::with_segment_len(2);
    (0..6).for_each(|n| queue.push(n));
    queue.pop();
    let json = "[1,2,3,4,5]";
    assert_eq!(serde_json::to_string(&queue).unwrap(), json);
    assert_eq!(serde_json::to_string(&queue.snapshot()).unwrap(), json);
    assert_eq!(
        serde_json::from_str::<Snapshot<u8>>(json).unwrap(),
        queue.snapshot()
    );
    let restored: SnapQueue<u8> = serde_json::from_str(json).unwrap();
    assert!(restored.into_iter().eq(queue));
}

#[test]
fn bad_input_is_an_error_that_names_the_place() {
    let error = serde_json::from_str::<SnapQueue<u8>>("[1, -2]").unwrap_err();
    assert_eq!(error.column(), 6);
    assert!(serde_json::from_str::<Snapshot<u8>>("{}").is_err());
}
