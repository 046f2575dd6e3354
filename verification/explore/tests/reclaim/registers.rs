//! Three registers, `a`, `b` and `c`, each with a reclaimer, and the words of their scenarios.

use std::array;
use std::sync::{Arc, Mutex};

use veriqueue::platform::Platform;
use veriqueue::platform::probe::{self, Register};
use veriqueue_check::Spec;
use veriqueue_explore::{Family, Speaker, Subject, Vocabulary};

const NAMES: [&str; 3] = ["a", "b", "c"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Under a guard.
    Read,
    Hold,
    /// A hold, during which the same thread holds each register, as a callback might.
    Nest,
    Swap(u64),
    /// Drops the register and makes another. No other thread is inside it, but some have leases.
    Drop,
    /// The thread ends. Its later calls are those of its exit destructors.
    End,
    /// Counts the versions that are left, once every thread has ended.
    Count,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Call(usize, Op);

#[derive(Default)]
pub struct Registers;

impl Spec for Registers {
    type State = [u64; NAMES.len()];
    type Call = Call;
    type Return = u64;

    fn initial(&self) -> Self::State {
        [0; NAMES.len()]
    }

    fn apply(&self, state: &mut Self::State, &Call(index, op): &Call) -> u64 {
        match op {
            Op::Read | Op::Hold | Op::Nest => state[index],
            Op::Swap(new) => std::mem::replace(&mut state[index], new),
            Op::Drop => {
                state[index] = 0;
                0
            }
            Op::End => 0,
            Op::Count => 1,
        }
    }
}

impl Vocabulary for Registers {
    const WORDS: &'static str = "read, hold, nest, swap, drop, end; with a prefix on b or c";

    type Memory = ();

    fn parse(word: &str, speaker: &mut Speaker<'_>, (): &mut ()) -> Result<Call, String> {
        let (name, method) = word.split_once('.').unwrap_or((NAMES[0], word));
        let op = match method {
            "read" => Op::Read,
            "hold" => Op::Hold,
            "nest" => Op::Nest,
            "swap" => Op::Swap(speaker.fresh_value()),
            "drop" => Op::Drop,
            "end" => Op::End,
            _ => return Err(Speaker::unknown::<Self>()),
        };
        let index = NAMES.iter().position(|known| *known == name);
        Ok(Call(index.ok_or_else(Speaker::unknown::<Self>)?, op))
    }

    fn drain(_: &[Call], call: &mut dyn FnMut(Call) -> u64) {
        // First, since a later call could make up for one that left something behind.
        (0..NAMES.len()).for_each(|index| _ = call(Call(index, Op::Count)));
        call(Call(0, Op::Read));
    }
}

pub struct Reclaimer;

impl Family for Reclaimer {
    const NAME: &'static str = "the reclaimer";
    type Spec = Registers;
    type On<P: Platform> = ThreeRegisters<P>;
}

pub struct ThreeRegisters<P: Platform>(Mutex<[Arc<Register<P>>; NAMES.len()]>);

impl<P: Platform> ThreeRegisters<P> {
    fn get(&self, index: usize) -> Arc<Register<P>> {
        Arc::clone(&self.0.lock().unwrap()[index])
    }
}

impl<P: Platform> Subject for ThreeRegisters<P> {
    type Spec = Registers;
    type Local<'a> = ();

    const IS_TRACEABLE: bool = true;

    fn new(_: usize) -> Self {
        Self(Mutex::new(array::from_fn(|_| Arc::default())))
    }

    fn keeps_nothing((): &()) -> bool {
        true
    }

    fn apply(&self, (): &mut (), &Call(index, op): &Call) -> u64 {
        match op {
            Op::Read => self.get(index).read(),
            Op::Hold => self.get(index).hold(|| ()),
            Op::Nest => self.get(index).hold(|| {
                (0..NAMES.len()).for_each(|other| _ = self.get(other).hold(|| ()));
            }),
            Op::Swap(new) => self.get(index).swap(new),
            Op::Drop => {
                let new = Arc::default();
                let old = std::mem::replace(&mut self.0.lock().unwrap()[index], new);
                drop(Arc::into_inner(old).expect("no other thread calls this register"));
                0
            }
            Op::End => {
                probe::end_thread::<P>();
                0
            }
            Op::Count => self.get(index).token().strong_count() as u64 - 1,
        }
    }
}
