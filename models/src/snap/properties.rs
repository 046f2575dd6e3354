//! The paper's lemmas, and the invariants of the departures from it.
//!
//! A lemma about one step is checked by that step, which leaves a [`Fault`].

use super::at::Plan;
use super::memory::{Node, NodeId, RIGHT, RootRef, Slot};
use super::spec::QueueId;
use super::transition::Frozen;
use super::{Fault, Snap};
use crate::fifo::Value;
use crate::machine;

type Property = machine::Property<Snap>;

pub(super) fn all() -> Vec<Property> {
    vec![
        Property::always("linearization points agree with the spec", |_, m| {
            m.fault != Some(Fault::WrongResult)
        }),
        Property::always("helping does not recurse without end", |_, m| {
            m.fault != Some(Fault::EndlessHelping)
        }),
        Property::always("no element is both moved out and read in place", |_, m| {
            !m.checks_lemmas || m.moved.is_disjoint(&m.read)
        }),
        Property::always("each queue holds what the spec says", |_, m| {
            !m.checks_lemmas || m.queues().all(|queue| m.agrees(queue))
        }),
        Property::always(
            "slots are filled from the left, at least up to last",
            |_, m| {
                m.memory.blocks.iter().all(|block| {
                    let filled = |slot: &Slot| matches!(slot, Slot::Filled(_));
                    block.slots.is_sorted_by_key(|slot| !filled(slot))
                        && block.slots[..block.last].iter().all(filled)
                })
            },
        ),
        Property::always(
            "Lemma 1: enq adds its element, or the segment is full or frozen",
            |_, m| m.fault != Some(Fault::Lemma(1)),
        ),
        Property::always(
            "Lemma 2: deq removes the first element, or there is none",
            |_, m| m.fault != Some(Fault::Lemma(2)),
        ),
        Property::always("Lemma 3: a frozen segment takes no push", |_, m| {
            let back = |frozen: &Frozen| m.memory.ends(frozen.node)[RIGHT];
            let mut under_way = m
                .completed_freezes()
                .filter(|it| m.node_of(it.queue) == it.node);
            !m.checks_lemmas || under_way.all(|it| it.end == Some(m.memory.end(back(it))))
        }),
        Property::always(
            "Lemma 4: after freeze, head is frozen and no slot is empty",
            |_, m| m.fault != Some(Fault::Lemma(4)),
        ),
        Property::always("Lemma 5: a frozen node holds the same for ever", |_, m| {
            let now = |it: &Frozen| it.end.map(|end| m.memory.contents(it.node, end).values());
            !m.checks_lemmas || m.completed_freezes().all(|it| now(it) == it.held)
        }),
        Property::always(
            "Lemma 5: a segment is frozen after its root and sides",
            |_, m| (0..m.memory.nodes.len()).all(|node| m.is_frozen_in_order(node)),
        ),
        Property::always(
            "Lemma 6: freeze changes the root from r to Frozen(r)",
            |_, m| {
                m.changes().all(|change| match change {
                    [RootRef::Live(old), RootRef::Frozen(new)] => m.frozen[new].node == old,
                    [RootRef::Live(old), RootRef::Live(_)] => m.memory.is_void(old),
                    [RootRef::Frozen(_), new] => matches!(new, RootRef::Live(_)),
                })
            },
        ),
        Property::always(
            "Lemma 7: a transition goes on from Frozen(r) to a new f(r)",
            |_, m| {
                m.fault != Some(Fault::Lemma(7))
                    && m.changes().all(|change| match change {
                        [RootRef::Frozen(old), RootRef::Live(new)] => m.frozen[old].node < new,
                        _ => true,
                    })
            },
        ),
        Property::always(
            "Lemma 10: the function that counts ran on a frozen queue",
            |_, m| m.fault != Some(Fault::Lemma(10)),
        ),
        Property::always("a second queue is frozen once", |_, m| {
            let halves = |first| {
                m.frozen
                    .iter()
                    .filter(|it| it.plan == Plan::Second(first))
                    .count()
            };
            (0..m.frozen.len()).all(|first| halves(first) <= 1)
        }),
        Property::sometimes("two threads complete one transition", |_, m| {
            let mut completing = Vec::from_iter(m.completions());
            completing.sort_unstable();
            completing.windows(2).any(|pair| pair[0] == pair[1])
        }),
        Property::sometimes("a helper outlasts its transition", |_, m| {
            m.completions()
                .any(|it| m.root(m.frozen[it].queue) != RootRef::Frozen(it))
        }),
    ]
}

impl Snap {
    fn queues(&self) -> impl Iterator<Item = QueueId> {
        (0..self.roots.len()).map(QueueId)
    }

    fn node_of(&self, queue: QueueId) -> NodeId {
        match self.root(queue) {
            RootRef::Live(node) => node,
            RootRef::Frozen(frozen) => self.frozen[frozen].node,
        }
    }

    pub(super) fn values_now(&self, queue: QueueId) -> Vec<Value> {
        self.memory.values_now(self.node_of(queue))
    }

    /// Between a transition's linearization point and its end, the spec is a step ahead.
    fn agrees(&self, queue: QueueId) -> bool {
        matches!(self.root(queue), RootRef::Frozen(it) if self.frozen[it].expected.is_some())
            || self.values_now(queue) == self.ghost.contents(queue)
    }

    fn completed_freezes(&self) -> impl Iterator<Item = &Frozen> {
        self.frozen.iter().filter(|frozen| frozen.end.is_some())
    }

    /// Every change of a root.
    fn changes(&self) -> impl Iterator<Item = [RootRef; 2]> {
        let pairs = self.roots.iter().flat_map(|roots| roots.windows(2));
        pairs.map(|pair| [pair[0], pair[1]])
    }

    /// The transition of each completion that is under way.
    fn completions(&self) -> impl Iterator<Item = usize> {
        let all = self.threads.iter().flat_map(|thread| &thread.completing);
        all.map(|completion| completion.frozen)
    }

    fn is_frozen_in_order(&self, node: NodeId) -> bool {
        let is_live = self
            .queues()
            .any(|queue| self.root(queue) == RootRef::Live(node));
        let [front, _] = self.memory.ends(node);
        let head = self.memory.segments[front].head.frozen;
        match &self.memory.nodes[node] {
            Node::Segment(_) => !(head && is_live),
            Node::Root([left, right]) => {
                !(is_live && (left.frozen || right.frozen))
                    && (!head || left.frozen && right.frozen)
            }
        }
    }
}
