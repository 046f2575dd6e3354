//! The configurations that a search has reached.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use super::schedule::Id;

/// What an allocation is taken to cost beyond its content.
const ALLOCATION_BYTES: usize = 64;

struct Node<State> {
    state: State,
    hash: u64,
    /// One bit for each open pending operation, modulo 64: a quick test for "is no superset".
    pending_bits: u64,
    /// The frontier, in [`Memo::ids`].
    open: Range<usize>,
}

pub(super) struct Memo<State> {
    nodes: Vec<Node<State>>,
    ids: Vec<Id>,
    table: HashTable<usize>,
    state_bytes: usize,
    /// The ids from this one on are pending.
    first_pending: Id,
    /// The bytes hashed and nodes compared so far: a measure of the time spent.
    pub work: usize,
}

impl<State: Eq + Hash> Memo<State> {
    pub fn new(first_pending: Id) -> Self {
        Self {
            nodes: Vec::new(),
            ids: Vec::new(),
            table: HashTable::new(),
            state_bytes: 0,
            first_pending,
            work: 0,
        }
    }

    /// Stores a configuration and gives its number, unless one as good is known. The first
    /// `completed` of `open` returned.
    ///
    /// A pending operation need never be placed, so a configuration that differs only in having
    /// more of them left can do all that this one can.
    pub fn insert(&mut self, state: State, open: &[Id], completed: usize) -> Option<u32> {
        let (returned, pending) = open.split_at(completed);
        let mut hasher = Weighing::default();
        state.hash(&mut hasher);
        let weight = hasher.bytes;
        returned.hash(&mut hasher);
        let hash = hasher.finish();
        let pending_bits = pending.iter().fold(0, |bits, id| bits | 1 << (id % 64));
        self.work += weight + size_of_val(open);

        let covers = |&known: &usize| {
            self.work += size_of::<u64>();
            let known = &self.nodes[known];
            known.hash == hash
                && pending_bits & !known.pending_bits == 0
                && (self.ids[known.open.clone()].strip_prefix(returned))
                    .is_some_and(|rest| only_adds_pending(rest, pending, self.first_pending))
                && known.state == state
        };
        if self.table.find(hash, covers).is_some() {
            return None;
        }
        let start = self.ids.len();
        self.ids.extend_from_slice(open);
        let number = self.nodes.len();
        self.nodes.push(Node {
            state,
            hash,
            pending_bits,
            open: start..self.ids.len(),
        });
        self.table
            .insert_unique(hash, number, |&known| self.nodes[known].hash);
        self.state_bytes += weight;
        Some(u32::try_from(number).expect("memory ends long before the numbers"))
    }

    pub fn get(&self, number: u32) -> (&State, &[Id]) {
        let node = &self.nodes[number as usize];
        (&node.state, &self.ids[node.open.clone()])
    }

    /// What copying a typical state counts for in [`Self::work`].
    pub fn mean_state_bytes(&self) -> usize {
        self.state_bytes / self.nodes.len().max(1)
    }

    /// An estimate of the memory held. States count half again for the allocator's slack.
    pub fn bytes(&self) -> usize {
        self.state_bytes
            + self.state_bytes / 2
            + self.nodes.capacity() * size_of::<Node<State>>()
            + self.ids.capacity() * size_of::<Id>()
            + self.table.capacity() * (size_of::<usize>() + 1)
    }
}

/// Whether `rest` holds pending operations alone, and all of `pending`. Both rise.
fn only_adds_pending(rest: &[Id], pending: &[Id], first_pending: Id) -> bool {
    let mut left = rest.iter();
    rest.first().is_none_or(|&id| id >= first_pending)
        && pending.iter().all(|id| left.any(|other| other == id))
}

/// A hasher that also counts the bytes it is fed, which is about what the value holds on the heap.
#[derive(Default)]
struct Weighing {
    hasher: FxHasher,
    bytes: usize,
}

impl Hasher for Weighing {
    fn write(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len();
        self.hasher.write(bytes);
    }

    fn write_u32(&mut self, word: u32) {
        self.bytes += size_of::<u32>();
        self.hasher.write_u32(word);
    }

    fn write_u64(&mut self, word: u64) {
        self.bytes += size_of::<u64>();
        self.hasher.write_u64(word);
    }

    fn write_usize(&mut self, word: usize) {
        // Most often the length of a collection, which has an allocation of its own.
        self.bytes += ALLOCATION_BYTES;
        self.hasher.write_usize(word);
    }

    fn finish(&self) -> u64 {
        self.hasher.finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_configuration_is_covered_by_one_with_more_pending_operations_left() {
        let mut memo = Memo::new(10);
        let mut is_new = |open: &[Id]| memo.insert((), open, 1).is_some();
        assert!(is_new(&[0, 10]));
        assert!(!is_new(&[0, 10]) && !is_new(&[0]));
        // It has the same bit as 10.
        let alike = 10 + 64 * 100;
        assert!(is_new(&[0, alike]));
        assert!(is_new(&[0, 10, 11, alike]));
        assert!(!is_new(&[0, 11, alike]));
    }

    /// Stores distinct states that each own `heap` bytes, with frontiers of `width`.
    #[track_caller]
    fn estimates<State: Eq + Hash>(state: impl Fn(u32) -> State, heap: usize, width: Id) {
        const COUNT: u32 = 256;
        let (mut memo, open) = (Memo::new(width), Vec::from_iter(0..width));
        for number in 0..COUNT {
            memo.insert(state(number), &open, open.len()).unwrap();
        }
        let held = COUNT as usize * (heap + size_of::<Node<State>>() + size_of_val(&*open));
        assert!(
            (held..2 * held).contains(&memo.bytes()),
            "{} for {held}",
            memo.bytes()
        );
    }

    #[test]
    fn the_estimate_is_between_once_and_twice_what_is_held() {
        estimates(|number| number, 0, 2);
        estimates(|number| number, 0, 1000);
        estimates(|number| vec![number; 1000], 4000, 2);
        estimates(|number| BTreeSet::from_iter(number..number + 1000), 4000, 2);
        let small = size_of::<Vec<u32>>() + 32;
        estimates(|number| vec![vec![number]; 100], 100 * small, 2);
    }
}
