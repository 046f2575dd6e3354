//! The models, with all their pruning, against a search of every order.
//!
//! The histories are small and untidy: values repeat, times tie, calls stay pending, and requests
//! are closed twice or never.

use std::collections::HashSet;
use std::hash::Hash;

use fastrand::Rng;
use serde_json::json;
use veriqueue_check::{Checker, Completion, Operation, Precedence, Spec, Time, Verdict};
use veriqueue_models::batch::spec::{self as batch, BatchFifo};
use veriqueue_models::channel::spec::{self as channel, Arm, ChannelId, Channels, Errand, Manner};
use veriqueue_models::depth::Depth;
use veriqueue_models::dual::spec::{self as dual, Contents, Dual};
use veriqueue_models::fifo::{self, Value};
use veriqueue_models::recorded::Recorded;
use veriqueue_models::snap::spec::{self as snap, Function, Op, QueueId, SnapQueues};

use crate::{check_with, window};

pub type Operations<S> = Vec<Operation<<S as Spec>::Call, <S as Spec>::Return>>;

/// The indices of two operations of one process that the times leave unordered, the earlier first.
pub type Tie = [usize; 2];

/// What a spec allows, with no state that stands for several.
trait Rules: Recorded + Sized {
    type World: Clone + Default + Eq + Hash;

    /// How many times longer than usual a round takes.
    const COST: u64 = 1;

    fn random_call(dice: &mut Dice) -> Self::Call;

    /// The calls that come before all others.
    fn setup(_: &mut Rng) -> Vec<Self::Call> {
        Vec::new()
    }

    /// Each result that `call` may give, with the world after it.
    fn moves(&self, world: &Self::World, call: &Self::Call) -> Vec<(Self::Return, Self::World)>;

    /// Whether the file means what the spec does by these operations.
    fn is_comparable(_: &Operations<Self>) -> bool {
        true
    }

    /// Whether the model may let a part of `operation` come before a call that it is tied behind.
    fn is_loosely_tied(&self, _: &Operation<Self::Call, Self::Return>) -> bool {
        false
    }

    /// The steps of `call`, of which the last gives its result.
    fn steps(call: &Self::Call) -> Vec<Self::Call> {
        vec![call.clone()]
    }

    fn allows(&self, operations: &Operations<Self>, ties: &[Tie]) -> bool {
        is_linearizable(self, operations, ties)
    }
}

struct Dice {
    rng: Rng,
    values: Value,
    requests: dual::RequestId,
    pops: dual::RequestId,
}

impl Dice {
    /// Now and then the last one again.
    fn value(&mut self) -> Value {
        self.values += Value::from(self.rng.u8(..8) != 0);
        self.values
    }

    fn some<T>(&mut self, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.u8(..4)).map(|_| make(self)).collect()
    }
}

fn only_move<S: Spec>(spec: &S, state: &S::State, call: &S::Call) -> Vec<(S::Return, S::State)> {
    let mut after = state.clone();
    vec![(spec.apply(&mut after, call), after)]
}

impl Rules for BatchFifo {
    type World = Self::State;

    fn random_call(dice: &mut Dice) -> batch::Call {
        match dice.rng.u8(..7) {
            0 | 1 => batch::Call::Push(dice.value()),
            2 | 3 => batch::Call::Pop,
            4 => batch::Call::PushAll(dice.some(Dice::value)),
            5 => batch::Call::PopMany(dice.rng.usize(..4)),
            _ => batch::Call::Flush(dice.some(|dice| match dice.rng.bool() {
                true => fifo::Call::Push(dice.value()),
                false => fifo::Call::Pop,
            })),
        }
    }

    fn moves(&self, world: &Self::World, call: &batch::Call) -> Vec<(batch::Return, Self::World)> {
        only_move(self, world, call)
    }
}

impl Rules for SnapQueues {
    type World = Self::State;

    fn random_call(dice: &mut Dice) -> snap::Call {
        let queue = QueueId(dice.rng.usize(..4) / 3);
        let other = QueueId(dice.rng.usize(..2));
        let op = match dice.rng.u8(..22) {
            0..5 => Op::Push(dice.value()),
            5..10 => Op::Pop,
            10 | 11 => Op::PushAll(dice.some(Dice::value)),
            12 => Op::Append(other),
            13 => Op::Concat(other),
            14 => Op::Peek,
            15 => Op::Len,
            16 => Op::Take,
            17 => Op::Clear,
            18 => Op::Reverse,
            19 => Op::Transition(Function::Rotate),
            20 => Op::Transition(Function::KeepOdd),
            _ => Op::Transition(Function::Panic),
        };
        snap::Call { queue, op }
    }

    fn moves(&self, world: &Self::World, call: &snap::Call) -> Vec<(snap::Return, Self::World)> {
        only_move(self, world, call)
    }
}

impl Rules for Dual {
    type World = Contents;

    fn random_call(dice: &mut Dice) -> dual::Call {
        let named = dice
            .rng
            .u64(dice.requests.saturating_sub(1)..=dice.requests);
        dice.pops += 1;
        match dice.rng.u8(..16) {
            0..5 => dual::Call::Push(dice.value()),
            5 | 6 => dual::Call::TryPop,
            7 => dual::Call::Pop(dice.pops),
            8 => dual::Call::PopTimeout(dice.pops),
            9 => dual::Call::FollowUp(named),
            10 => dual::Call::Wait(named),
            11 => dual::Call::Cancel(named),
            12 => dual::Call::Abandon(named),
            _ => {
                dice.requests += 1;
                dual::Call::Request(dice.requests)
            }
        }
    }

    fn moves(&self, world: &Contents, call: &dual::Call) -> Vec<(dual::Return, Contents)> {
        let mut after = world.clone();
        let mut moves = vec![(after.apply(*call), after)];
        moves.retain(|(result, _)| *result != dual::Return::Blocked);
        match (self, call) {
            (Self::Windowed, dual::Call::Request(_)) => {
                moves.push((dual::Return::Done, world.clone()));
            }
            (Self::Windowed, dual::Call::FollowUp(_)) => {
                moves.push((dual::Return::Nothing, world.clone()));
            }
            _ => {}
        }
        moves
    }

    fn steps(call: &dual::Call) -> Vec<dual::Call> {
        match *call {
            dual::Call::Pop(id) | dual::Call::PopTimeout(id) => {
                vec![dual::Call::Request(id), *call]
            }
            _ => vec![*call],
        }
    }

    /// A window opens at the time of its carrier's call.
    fn is_loosely_tied(&self, operation: &Operation<dual::Call, dual::Return>) -> bool {
        *self == Self::Windowed
            && matches!(operation.call, dual::Call::Push(_) | dual::Call::Abandon(_))
    }

    /// The moves above know no times, so a run may have a window where no push is in flight.
    fn allows(&self, operations: &Operations<Self>, ties: &[Tie]) -> bool {
        match self {
            Self::Strict => is_linearizable(self, operations, ties),
            Self::Windowed => window::allows(operations, ties),
        }
    }
}

impl Dice {
    fn channel(&mut self) -> ChannelId {
        [ChannelId::A, ChannelId::B][self.rng.usize(..6) / 5]
    }

    fn arm(&mut self) -> Arm {
        match self.channel() {
            on if self.rng.bool() => Arm::Send(on, self.value()),
            on => Arm::Recv(on),
        }
    }
}

impl Rules for Channels {
    type World = channel::State;

    const COST: u64 = 2;

    fn setup(rng: &mut Rng) -> Vec<channel::Call> {
        let open = |on| channel::Call::Open(on, rng.usize(..3));
        [ChannelId::A, ChannelId::B].map(open).into()
    }

    fn random_call(dice: &mut Dice) -> channel::Call {
        let future = dice
            .rng
            .u64(dice.requests.max(2) - 1..=dice.requests.max(1));
        let manner = match dice.rng.u8(..24) {
            0..3 if dice.requests > 0 => return channel::Call::Poll(future),
            3..6 if dice.requests > 0 => return channel::Call::Drop(future),
            6 => return channel::Call::DropSender(dice.channel()),
            7 if dice.rng.bool() => return channel::Call::DropReceiver(dice.channel()),
            7 => return channel::Call::Len(dice.channel()),
            8..13 => Some(Manner::Poll),
            13 | 14 => Some(Manner::Block),
            15 => Some(Manner::Await),
            16 | 17 => Some(Manner::Timeout),
            _ => None,
        };
        let errand = match (manner, dice.rng.u8(..5)) {
            (None | Some(Manner::Block | Manner::Timeout), 0) => {
                let other = dice.channel();
                let arms = match dice.arm() {
                    first @ Arm::Send(..) => [first, Arm::Recv(other)],
                    first @ Arm::Recv(ChannelId::A) if other == ChannelId::B => {
                        [first, Arm::Recv(other)]
                    }
                    first @ Arm::Recv(_) => [first, Arm::Send(other, dice.value())],
                };
                Errand::Select([Some(arms[0]), Some(arms[1]), None])
            }
            _ => Errand::Single(dice.arm()),
        };
        let last = match manner {
            Some(Manner::Poll) => &mut dice.requests,
            _ => &mut dice.pops,
        };
        *last += 1;
        let id = *last;
        manner.map_or(channel::Call::Try(errand), |manner| {
            channel::Call::Wait(channel::Waiter { id, errand, manner })
        })
    }

    fn moves(
        &self,
        state: &Self::World,
        call: &channel::Call,
    ) -> Vec<(channel::Return, Self::World)> {
        use channel::{Call, Return};
        let arms = match *call {
            Call::Try(errand) | Call::Wait(channel::Waiter { errand, .. }) => {
                Vec::from_iter(errand.arms())
            }
            _ => Vec::new(),
        };
        let mut results = vec![self.apply(&mut state.clone(), call)];
        for (number, arm) in arms {
            results.push(
                match self.apply(&mut state.clone(), &Call::Try(Errand::Single(arm))) {
                    Return::Sent(_) => Return::Sent(number),
                    Return::Received(_, value) => Return::Received(number, value),
                    Return::Disconnected(_) => Return::Disconnected(number),
                    other => other,
                },
            );
        }
        let attempt = |result| {
            let mut after = state.clone();
            let is_absent = matches!(
                (call, result),
                (Call::Poll(_) | Call::Wait(_), Return::Done)
            );
            (!is_absent && self.accepts(&mut after, call, &result)).then_some((result, after))
        };
        // The arms join in any order, so one may come only after the select has completed.
        let too_late = matches!(call, Call::Join(..)).then(|| (Return::Done, state.clone()));
        results
            .into_iter()
            .filter_map(attempt)
            .chain(too_late)
            .collect()
    }

    /// In a file nothing sends once the last sender is gone, and a `drop` with no result may have had any.
    fn is_comparable(operations: &Operations<Self>) -> bool {
        use channel::Call;
        let sends = |call, on| match call {
            Call::Try(errand) | Call::Wait(channel::Waiter { errand, .. }) => {
                (errand.arms()).any(|(_, arm)| matches!(arm, Arm::Send(to, _) if to == on))
            }
            _ => false,
        };
        operations.iter().all(|it| match (it.call, it.result()) {
            (Call::DropSender(on), _) => operations.iter().all(|other| {
                !sends(other.call, on) || other.returned_at().is_some_and(|end| end < it.called_at)
            }),
            (Call::Drop(id), Some(channel::Return::Done)) => !operations.iter().any(|other| {
                matches!(other.call, Call::Wait(waiter) if waiter.id == id && matches!(waiter.errand, Errand::Single(Arm::Send(..))))
            }),
            _ => true,
        })
    }

    /// Of a pending call only the first step is tied, and these have others that need not wait for it.
    fn is_loosely_tied(&self, operation: &Operation<channel::Call, channel::Return>) -> bool {
        use channel::{Call, Waiter};
        operation.completion.is_none()
            && match operation.call {
                Call::Try(errand) | Call::Wait(Waiter { errand, .. }) => errand.arms().count() > 1,
                call => matches!(call, Call::Drop(_)),
            }
    }

    fn steps(call: &channel::Call) -> Vec<channel::Call> {
        match *call {
            channel::Call::Wait(waiter) if matches!(waiter.errand, Errand::Select(_)) => {
                let joins = (waiter.errand.arms()).map(|(arm, _)| channel::Call::Join(waiter, arm));
                joins.chain([*call]).collect()
            }
            channel::Call::Wait(waiter) => vec![channel::Call::Ask(waiter), *call],
            channel::Call::Drop(id) => vec![channel::Call::GiveBack(id), *call],
            _ => vec![*call],
        }
    }
}

/// A run in which up to three calls overlap. Those that are blocked at its end stay pending.
fn run<S: Rules>(rules: &S, dice: &mut Dice) -> Operations<S> {
    let setup = S::setup(&mut dice.rng);
    let len = setup.len() + dice.rng.usize(4..=11);
    let ticks_per_time = dice.rng.u64(1..=3);
    let (mut world, mut operations) = (S::World::default(), Vec::new());
    for call in setup {
        let (result, after) = rules.moves(&world, &call).remove(0);
        operations.push(Operation::completed(0, call, result, 0, 0));
        world = after;
    }
    // Each call under way: its index, its steps left, and its latest result.
    let mut open = Vec::new();
    for now in (0..80).map(|tick: Time| 1 + tick / ticks_per_time) {
        let chosen = dice.rng.usize(..3);
        let Some((index, steps, result)) = open.get_mut(chosen) else {
            if operations.len() < len && (open.is_empty() || dice.rng.bool()) {
                let call = S::random_call(dice);
                open.push((operations.len(), S::steps(&call), None));
                operations.push(Operation::pending(0, call, now));
            }
            continue;
        };
        if steps.is_empty() {
            operations[*index].completion = result.take().map(|result| Completion {
                result,
                returned_at: now,
            });
            open.swap_remove(chosen);
        } else if let Some((given, after)) = dice.rng.choice(rules.moves(&world, &steps[0])) {
            steps.remove(0);
            (*result, world) = (Some(given), after);
        }
    }
    operations
}

/// Makes some calls pending, and moves others in time, which may or may not make a violation.
fn disturb<C, R>(operations: &mut [Operation<C, R>], rng: &mut Rng) {
    for _ in 0..rng.u8(..7) {
        let [moved, other] = [(); 2].map(|()| rng.usize(..operations.len()));
        let time = operations[other].called_at;
        let operation = &mut operations[moved];
        match &mut operation.completion {
            Some(end) if rng.u8(..3) != 0 => (operation.called_at, end.returned_at) = (time, time),
            completion => *completion = None,
        }
    }
}

/// Gives each call the process of one that has its times or returns as it begins, or else a new one.
fn tie<C, R>(operations: &mut [Operation<C, R>]) -> Vec<Tie> {
    let times = |it: &Operation<_, _>| (it.called_at, it.returned_at().unwrap_or(Time::MAX));
    let mut order = Vec::from_iter(0..operations.len());
    order.sort_by_key(|&index| times(&operations[index]));
    let (mut ties, mut lasts) = (Vec::new(), Vec::new());
    for next in order {
        let (from, to) = times(&operations[next]);
        let touches = |last: &mut usize| {
            let (called_at, returned_at) = times(&operations[*last]);
            returned_at == from || (called_at, returned_at) == (from, to)
        };
        let last = lasts.extract_if(.., touches).next();
        operations[next].process = last.map_or(next, |last| operations[last].process);
        ties.extend(last.map(|last| [last, next]));
        lasts.extend(operations[next].completion.is_some().then_some(next));
    }
    ties
}

fn is_linearizable<S: Rules>(rules: &S, operations: &Operations<S>, ties: &[Tie]) -> bool {
    let steps = Vec::from_iter(operations.iter().map(|it| S::steps(&it.call)));
    // A world, and how many steps of each operation lead to it.
    let mut open = vec![(S::World::default(), vec![0; operations.len()])];
    let mut seen = HashSet::new();
    while let Some((world, done)) = open.pop() {
        let unfinished = || (0..done.len()).filter(|&index| done[index] < steps[index].len());
        let returns = unfinished().filter_map(|index| operations[index].returned_at());
        let Some(horizon) = returns.min() else {
            return true;
        };
        for index in unfinished().filter(|&index| operations[index].called_at <= horizon) {
            if unfinished().any(|earlier| ties.contains(&[earlier, index])) {
                continue;
            }
            let mut further = done.clone();
            further[index] += 1;
            let is_last = further[index] == steps[index].len();
            let observed = operations[index].result().filter(|_| is_last);
            for (result, after) in rules.moves(&world, &steps[index][done[index]]) {
                let next = (after, further.clone());
                if observed.is_none_or(|it| *it == result) && seen.insert(next.clone()) {
                    open.push(next);
                }
            }
        }
    }
    false
}

pub fn write<S: Recorded>(operations: &Operations<S>) -> String {
    let line = |operation: &Operation<_, _>| {
        let fields = S::fields(&operation.call, operation.result());
        let line = json!({
            "process": operation.process,
            "op": fields.op, "key": fields.key, "arg": fields.arg, "result": fields.result,
            "call": operation.called_at, "return": operation.returned_at(),
        });
        format!("{line}\n")
    };
    operations.iter().map(line).collect()
}

fn agrees<S: Rules>(rules: S) {
    let rounds = Depth::pick(4_000, 200_000) / S::COST;
    let (mut violations, mut by_ties) = (0, 0);
    for seed in 0..rounds {
        let mut dice = Dice {
            rng: Rng::with_seed(seed),
            values: 0,
            requests: 0,
            pops: 100,
        };
        let mut operations = run(&rules, &mut dice);
        let setup = operations.partition_point(|operation| operation.called_at == 0);
        disturb(&mut operations[setup..], &mut dice.rng);
        if !S::is_comparable(&operations) {
            continue;
        }
        let ties = tie(&mut operations);
        let file = write::<S>(&operations);
        let holds = |precedence, ties: &[Tie]| {
            let is_allowed = rules.allows(&operations, ties);
            let is_loose = |&[_, next]: &Tie| rules.is_loosely_tied(&operations[next]);
            let checker = Checker::new().precedence(precedence);
            let verdict = check_with(&checker, rules.model(), &file).unwrap();
            let agrees = match verdict {
                Verdict::Linearizable => is_allowed || ties.iter().any(is_loose),
                Verdict::Violation(_) => !is_allowed,
                Verdict::Undecided(_) => false,
            };
            assert!(agrees, "{} by {precedence:?} for\n{file}", verdict.name());
            verdict.is_linearizable()
        };
        if !holds(Precedence::RealTime, &[]) {
            violations += 1;
        } else if !ties.is_empty() && !holds(Precedence::RealTimeAndTies, &ties) {
            by_ties += 1;
        }
    }
    assert!(violations > rounds / 20, "only {violations} violations");
    assert!(by_ties > rounds / 200, "only {by_ties} by ties");
}

#[test]
fn batch_queue() {
    agrees(BatchFifo);
}

#[test]
fn snap_queue() {
    agrees(SnapQueues);
}

#[test]
fn strict_dual_queue() {
    agrees(Dual::Strict);
}

#[test]
fn dual_queue() {
    agrees(Dual::Windowed);
}

#[test]
fn channel() {
    agrees(Channels);
}
