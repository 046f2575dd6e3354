//! Freezing and transitions (Figures 5, 8-10, 13 and 14), one shared access at a time.

use veriqueue_check::Spec;

use super::at::{At, Plan};
use super::memory::{
    Contents, Element, FrozenId, LEFT, NodeId, OpenEnd, Put, Putting, RIGHT, RootRef, Run,
    SegmentId, Slot,
};
use super::spec::{Call, Function, Op, QueueId, Return, SnapQueues};
use super::{Fault, Next, Snap, Version, other_queue};
use crate::fifo::Value;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Frozen {
    pub(super) queue: QueueId,
    pub(super) node: NodeId,
    pub(super) plan: Plan,
    call: Call,
    /// The slot at which the pushes ended, written once.
    pub(super) end: Option<usize>,
    /// The second queue's contents, written once.
    answer: Option<Contents>,
    /// Ghost: what the node held when the end was agreed.
    pub(super) held: Option<Vec<Value>>,
    /// Ghost: what the spec gave at the linearization point, once that has passed.
    pub(super) expected: Option<Return>,
}

/// A thread's way through `completeFreeze` and `completeTransition`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Completion {
    pub(super) frozen: FrozenId,
    /// Whether the thread's call ends with it.
    is_own: bool,
    stage: Stage,
    /// The argument of the transition function.
    old: Contents,
    /// Ghost: whether the queue was frozen when the thread read that.
    was_frozen: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Stage {
    ReadSide(usize),
    FreezeSide(usize, SegmentId),
    FreezeHead,
    FreezeLast(Put),
    Agree(usize),
    /// Line 66 as printed.
    SkipFreeze,
    ReadAnswer(QueueId),
    ReadSecond {
        second: QueueId,
        answered: bool,
    },
    RereadAnswer(QueueId, NodeId),
    FreezeSecond(QueueId, NodeId),
    Answer(FrozenId),
    Release,
}

impl Completion {
    pub(super) fn help(frozen: FrozenId) -> Self {
        Self {
            frozen,
            is_own: false,
            stage: Stage::ReadSide(LEFT),
            old: Contents::default(),
            was_frozen: false,
        }
    }

    pub(super) fn is_of_same(&self, other: &Self) -> bool {
        self.frozen == other.frozen
    }
}

type Step = (&'static str, Next);

impl Snap {
    /// The queue that `call` freezes first, and its plan for that.
    fn plan(&self, call: &Call) -> (QueueId, Plan) {
        let Some(other) = other_queue(call) else {
            return (call.queue, Plan::Whole);
        };
        match self.version {
            Version::SelfConcatAsPrinted if other == call.queue => (other, Plan::First(other)),
            _ if other == call.queue => (other, Plan::Whole),
            Version::WithoutStamps => (call.queue, Plan::First(other)),
            _ => (call.queue.min(other), Plan::First(call.queue.max(other))),
        }
    }

    pub(super) fn start_transition(&mut self, call: &Call) -> Step {
        let (queue, plan) = self.plan(call);
        let next = match self.root(queue) {
            _ if call.op == Op::Append(call.queue) => Next::Returned,
            RootRef::Live(node)
                if self.memory.is_void(node)
                    && let Some(result) = on_void(&call.op) =>
            {
                self.linearize(call, &result);
                Next::Returned
            }
            RootRef::Live(node) => Next::At(At::FreezeRoot(node, plan)),
            RootRef::Frozen(frozen) => {
                let mut completion = Completion::help(frozen);
                if self.version == Version::Line66AsPrinted {
                    completion.stage = Stage::SkipFreeze;
                }
                Next::Complete(completion, At::ReadRootToFreeze)
            }
        };
        ("193: read root", next)
    }

    pub(super) fn freeze_root(&mut self, call: &Call, node: NodeId, plan: Plan) -> Step {
        let (queue, retry) = match plan {
            Plan::Expand(_) | Plan::Transfer => (call.queue, At::ReadRoot),
            _ => (self.plan(call).0, At::ReadRootToFreeze),
        };
        match self.install(queue, node, plan, call) {
            Some(mut completion) => {
                completion.is_own = plan != Plan::Transfer;
                (
                    "42: freeze the root",
                    Next::Complete(completion, At::ReadRoot),
                )
            }
            None => ("42: fail to freeze the root", Next::At(retry)),
        }
    }

    fn install(
        &mut self,
        queue: QueueId,
        node: NodeId,
        plan: Plan,
        call: &Call,
    ) -> Option<Completion> {
        let installed = self.exchange_root(queue, RootRef::Live(node), |model| {
            model.frozen.push(Frozen {
                queue,
                node,
                plan,
                call: call.clone(),
                end: None,
                answer: None,
                held: None,
                expected: None,
            });
            RootRef::Frozen(model.frozen.len() - 1)
        });
        installed.then(|| Completion::help(self.frozen.len() - 1))
    }

    pub(super) fn completion_step(&mut self, thread: usize) -> Step {
        let at = self.threads[thread].at;
        let mut this = self.threads[thread]
            .completing
            .pop()
            .expect("it is completing one");
        if this.stage == Stage::Release {
            return self.release(&this, at);
        }
        let (name, stage, inner) = match this.stage {
            Stage::ReadAnswer(_)
            | Stage::ReadSecond { .. }
            | Stage::RereadAnswer(..)
            | Stage::FreezeSecond(..)
            | Stage::Answer(_) => self.join_step(&this),
            _ => {
                let (name, stage) = self.freeze_step(&mut this);
                (name, stage, None)
            }
        };
        this.stage = stage;
        self.threads[thread].completing.push(this);
        (
            name,
            inner.map_or(Next::At(at), |inner| Next::Complete(inner, at)),
        )
    }

    fn freeze_step(&mut self, this: &mut Completion) -> (&'static str, Stage) {
        let node = self.frozen[this.frozen].node;
        let [front, back] = self.memory.ends(node);
        let after_side = |which| match which {
            LEFT => Stage::ReadSide(RIGHT),
            _ => Stage::FreezeHead,
        };
        match this.stage {
            Stage::ReadSide(which) if self.memory.sides(node).is_some() => {
                let live = self.memory.live_side(node, which);
                let next = live.map_or(after_side(which), |seen| Stage::FreezeSide(which, seen));
                ("57: read a side", next)
            }
            Stage::FreezeSide(which, seen) => match self.memory.side_if(node, which, seen) {
                Some(side) => {
                    side.frozen = true;
                    ("61: freeze a side", after_side(which))
                }
                None => ("61: fail to freeze a side", Stage::ReadSide(which)),
            },
            Stage::ReadSide(_) | Stage::FreezeHead => {
                self.memory.segments[front].head.frozen = true;
                let next = match self.memory.segments[back].open {
                    Some(_) => Stage::FreezeLast(Put::ReadLast),
                    None => Stage::Agree(0),
                };
                ("31: freeze head", next)
            }
            Stage::FreezeLast(put) => {
                let open = self.memory.segments[back].open.expect("it is open");
                match self.memory.put(open, put, Slot::Frozen(open.generation)) {
                    (name, Putting::Going(put)) => (name, Stage::FreezeLast(put)),
                    (name, Putting::Done(end) | Putting::Refused(end)) => {
                        let frozen = self.memory.segments[front].head.frozen
                            && self.memory.refuses_pushes(back);
                        self.require(frozen, Fault::Lemma(4));
                        (name, Stage::Agree(end))
                    }
                }
            }
            Stage::Agree(end) => ("agree on the end", self.agree(this, end)),
            Stage::SkipFreeze => {
                let end = self.memory.end(back);
                ("66: read the node as it is", self.agree(this, end))
            }
            _ => unreachable!("the freeze is over"),
        }
    }

    /// The first agreement is the linearization point, and for two queues the second's.
    fn agree(&mut self, this: &mut Completion, end: usize) -> Stage {
        let Frozen { node, plan, .. } = self.frozen[this.frozen];
        let is_first = self.frozen[this.frozen].end.is_none();
        let end = *self.frozen[this.frozen].end.get_or_insert(end);
        this.old = self.memory.contents(node, end);
        this.was_frozen = self.is_frozen(node);
        if is_first {
            let call = self.frozen[this.frozen].call.clone();
            let expected = match plan {
                Plan::First(_) => None,
                Plan::Transfer => Some(Return::Done),
                _ => Some(SnapQueues.apply(&mut self.ghost, &call)),
            };
            if let Plan::Second(first) = plan {
                self.frozen[first].expected = expected.clone();
            }
            let frozen = &mut self.frozen[this.frozen];
            (frozen.held, frozen.expected) = (Some(this.old.values()), expected);
        }
        match plan {
            Plan::First(second) => Stage::ReadAnswer(second),
            Plan::Second(first) => Stage::Answer(first),
            _ => Stage::Release,
        }
    }

    /// Whether nothing can change what the node holds.
    pub(super) fn is_frozen(&self, node: NodeId) -> bool {
        let [front, back] = self.memory.ends(node);
        let sides = self.memory.sides(node);
        sides.is_none_or(|sides| sides.iter().all(|side| side.frozen))
            && self.memory.segments[front].head.frozen
            && self.memory.refuses_pushes(back)
    }

    /// Takes the second queue through its half exactly once. It may give a transition to complete
    /// before the next stage.
    fn join_step(&mut self, this: &Completion) -> (&'static str, Stage, Option<Completion>) {
        let first = this.frozen;
        let has_answer = self.frozen[first].answer.is_some();
        match this.stage {
            Stage::ReadAnswer(second) => {
                let answered = has_answer;
                (
                    "205: read the answer",
                    Stage::ReadSecond { second, answered },
                    None,
                )
            }
            Stage::ReadSecond { second, answered } => {
                let (next, inner) = match self.root(second) {
                    RootRef::Frozen(it)
                        if !answered || self.frozen[it].plan == Plan::Second(first) =>
                    {
                        (Stage::ReadAnswer(second), Some(Completion::help(it)))
                    }
                    RootRef::Live(node) if !answered => (Stage::RereadAnswer(second, node), None),
                    _ => (Stage::Release, None),
                };
                ("206: read the second root", next, inner)
            }
            Stage::RereadAnswer(second, _) if has_answer => {
                ("find the answer after all", Stage::ReadAnswer(second), None)
            }
            Stage::RereadAnswer(second, node) => (
                "read the answer again",
                Stage::FreezeSecond(second, node),
                None,
            ),
            Stage::FreezeSecond(second, node) => {
                let call = self.frozen[first].call.clone();
                let half = self.install(second, node, Plan::Second(first), &call);
                (
                    "42: freeze the second root",
                    Stage::ReadAnswer(second),
                    half,
                )
            }
            Stage::Answer(first) => {
                self.frozen[first].answer.get_or_insert(this.old.clone());
                ("208: answer", Stage::Release, None)
            }
            _ => unreachable!("the transition is of one queue"),
        }
    }

    /// Line 79, and the end of the call if the transition is the thread's own.
    fn release(&mut self, this: &Completion, at: At) -> Step {
        let frozen = self.frozen[this.frozen].clone();
        let partner = match frozen.plan {
            Plan::Second(first) => {
                let Frozen { node, end, .. } = self.frozen[first];
                end.map(|end| self.memory.contents(node, end))
            }
            _ => frozen.answer.clone(),
        };
        let released = self.exchange_root(frozen.queue, RootRef::Frozen(this.frozen), |model| {
            RootRef::Live(model.successor(&frozen, this.old.clone(), partner.clone()))
        });
        if released {
            let as_specified = self.values_now(frozen.queue) == self.ghost.contents(frozen.queue);
            self.require(as_specified, Fault::Lemma(7));
            self.require(this.was_frozen, Fault::Lemma(10));
        }
        let name = match released {
            true => "79: release the root",
            false => "79: find the root released",
        };
        if !this.is_own {
            return (name, Next::At(at));
        }
        let result = result(&frozen, &this.old, partner.as_ref());
        if let Return::Contents(values) = &result {
            self.read.extend(values);
        }
        self.require(frozen.expected == Some(result), Fault::WrongResult);
        (name, Next::Returned)
    }

    /// The transition function.
    fn successor(&mut self, frozen: &Frozen, old: Contents, partner: Option<Contents>) -> NodeId {
        let back = &self.memory.segments[self.memory.ends(frozen.node)[RIGHT]];
        let open = back.open.zip(frozen.end).map(|(open, from)| OpenEnd {
            from,
            generation: open.generation + 1,
            ..open
        });
        let empty = Contents::default();
        let (contents, open) = match (frozen.plan, &frozen.call.op) {
            (Plan::Expand(value), _) => {
                let open = self.memory.fresh_block(value);
                (old.push(vec![Element::owned(value)]), Some(open))
            }
            (Plan::Transfer, _) => {
                let mut runs = old.right.into_iter();
                let moved = Contents {
                    front: runs.next().unwrap_or_default(),
                    left: runs.collect(),
                    right: Vec::new(),
                    back: old.back,
                };
                (moved, open)
            }
            (_, Op::Append(_)) if frozen.queue == frozen.call.queue => {
                (old.extend(partner.unwrap_or_default().runs()), open)
            }
            (_, Op::Append(_)) => (empty, open),
            (_, Op::PushAll(values)) => {
                let run = values.iter().copied().map(Element::owned).collect();
                (old.extend([run]), open)
            }
            (_, Op::Reverse) => {
                let reversed = |run: Run| run.into_iter().rev().collect();
                (empty.extend(old.runs().rev().map(reversed)), open)
            }
            (_, Op::Take | Op::Clear) => (empty, None),
            (_, Op::Transition(function @ (Function::Rotate | Function::KeepOdd))) => {
                let mut run = Run::from_iter(old.shared().runs().flatten());
                match function {
                    Function::KeepOdd => run.retain(|element| element.value % 2 == 1),
                    _ if run.is_empty() => {}
                    _ => run.rotate_left(1),
                }
                (empty.push(run), None)
            }
            (_, Op::Len) => (old, open),
            _ => (old.shared(), open),
        };
        self.memory.build(contents, open)
    }
}

/// What the caller makes of the old contents of its queue, and of the second.
fn result(frozen: &Frozen, old: &Contents, second: Option<&Contents>) -> Return {
    let (first, second) = (old.values(), second.unwrap_or(old).values());
    match frozen.call.op {
        Op::Len => Return::Len(first.len()),
        Op::Transition(Function::Panic) => Return::Panicked,
        Op::Snapshot | Op::Fork | Op::Take | Op::Transition(_) => Return::Contents(first),
        Op::Concat(_) if frozen.queue == frozen.call.queue => {
            Return::Contents([first, second].concat())
        }
        Op::Concat(_) => Return::Contents([second, first].concat()),
        _ => Return::Done,
    }
}

/// What a call gives if it has nothing to do on a queue without a block.
fn on_void(op: &Op) -> Option<Return> {
    match op {
        Op::Snapshot | Op::Fork | Op::Take => Some(Return::Contents(Vec::new())),
        Op::Len => Some(Return::Len(0)),
        Op::Clear | Op::Reverse => Some(Return::Done),
        _ => None,
    }
}
