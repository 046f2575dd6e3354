//! Steps through a [`Program`], with no code run and any step undone at will.

use veriqueue::platform::probe::trace::{ASLEEP, mix};

use super::MAX_THREADS;
use super::program::{Action, Point, Program, Word};

/// A set of columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Threads(pub(super) u8);

impl Threads {
    #[inline(always)]
    pub(super) fn has(self, thread: usize) -> bool {
        self.0 >> thread & 1 != 0
    }

    #[inline(always)]
    pub(super) fn add(&mut self, thread: usize) {
        self.0 |= 1 << thread;
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, thread: usize) {
        self.0 &= !(1 << thread);
    }

    #[inline(always)]
    pub(super) fn first(self) -> Option<usize> {
        match self.0 {
            0 => None,
            bits => Some(bits.trailing_zeros() as usize),
        }
    }
}

/// What a step reads and what it changes. Words may share a bit, which only makes steps conflict
/// that need not. The lowest bits are each thread's count of returns.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Footprint {
    reads: u64,
    changes: u64,
}

impl Footprint {
    const RETURNS: u64 = (1 << MAX_THREADS) - 1;

    #[inline(always)]
    fn bit(word: Word) -> u64 {
        1 << (MAX_THREADS as u32 + word.0 % (u64::BITS - MAX_THREADS as u32))
    }

    /// Whether the two steps lead to the same state in either order.
    #[inline(always)]
    pub(super) fn commutes_with(self, other: Self) -> bool {
        self.changes & other.reads == 0 && other.changes & self.reads == 0
    }
}

/// One of the parts of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// The shared words, and the count of elements.
    Memory,
    /// What each thread knows.
    Pasts,
    /// Which calls had returned when each began.
    RealTime,
    /// What each call gave.
    Results,
}

impl Part {
    pub(crate) const ALL: [Self; 4] = [Self::Memory, Self::Pasts, Self::RealTime, Self::Results];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Stage {
    /// It does not pause before its first step.
    #[default]
    Fresh,
    /// It has made a call, which begins with its next step.
    Calling,
    Stepping,
}

/// A state, but for the shared words.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Registers {
    pub(super) points: [Point; MAX_THREADS],
    stages: [Stage; MAX_THREADS],
    returns: [u16; MAX_THREADS],
    /// A hash of each [`Part`]. Each is a sum, so the order of its terms does not show.
    hashes: [u64; Part::ALL.len()],
    /// How many changes of words have led here.
    changes: usize,
}

impl Registers {
    #[inline(always)]
    fn add(&mut self, part: Part, term: u64) {
        self.hashes[part as usize] = self.hashes[part as usize].wrapping_add(term);
    }

    #[inline(always)]
    fn past(&self, thread: usize) -> u64 {
        mix(self.points[thread].0.into(), self.stages[thread] as u64)
    }

    fn begin_call(&mut self, thread: usize, footprint: &mut Footprint) {
        let returns = (self.returns.iter()).fold(0, |all, &count| all << 16 | u64::from(count));
        self.add(Part::RealTime, mix(returns, thread as u64));
        footprint.reads |= Footprint::RETURNS;
    }
}

pub(super) struct Machine {
    threads: usize,
    pub(super) registers: Registers,
    memory: Vec<u64>,
    /// Each changed word, with its value before.
    undo: Vec<(Word, u64)>,
    /// All ones for each part that tells states apart.
    masks: [u64; Part::ALL.len()],
}

impl Machine {
    /// As the race begins.
    pub(super) fn new(program: &Program, left_out: Option<Part>) -> Self {
        let entries = program.entries.iter();
        Self {
            threads: entries.filter(|&&entry| entry != Point::UNKNOWN).count(),
            registers: Registers {
                points: program.entries,
                ..Registers::default()
            },
            memory: program.initial.clone(),
            undo: Vec::new(),
            masks: Part::ALL.map(|part| if left_out == Some(part) { 0 } else { !0 }),
        }
    }

    /// Makes room for the words that `program` has come to know.
    pub(super) fn keep_up_with(&mut self, program: &Program) {
        self.memory.resize(program.initial.len(), 0);
    }

    /// A hash of the state.
    #[inline(always)]
    pub(super) fn state(&self) -> u64 {
        let (hashes, masks) = (&self.registers.hashes, &self.masks);
        (hashes[0] & masks[0])
            .wrapping_add(hashes[1] & masks[1])
            .wrapping_add(hashes[2] & masks[2])
            .wrapping_add(hashes[3] & masks[3])
    }

    /// A hash of the results so far.
    pub(super) fn results(&self) -> u64 {
        self.registers.hashes[Part::Results as usize]
    }

    /// The threads that can step, and those that are parked.
    #[inline]
    pub(super) fn ready_and_parked(&self, program: &Program) -> (Threads, Threads) {
        let (mut ready, mut parked) = (Threads::default(), Threads::default());
        for thread in 0..self.threads {
            match program.at(self.registers.points[thread]).action {
                Action::Leave => {}
                Action::Sleep(word) if self.memory[word.0 as usize] == ASLEEP => parked.add(thread),
                _ => ready.add(thread),
            }
        }
        (ready, parked)
    }

    /// Goes back to an earlier state.
    #[inline]
    pub(super) fn restore(&mut self, earlier: &Registers) {
        while self.undo.len() > earlier.changes
            && let Some((word, value)) = self.undo.pop()
        {
            self.memory[word.0 as usize] = value;
        }
        self.registers = *earlier;
    }

    /// Makes the next step of a thread that is ready. Gives `None`, in the middle of the step, if the
    /// thread finds a value that it has not found there in any execution.
    pub(super) fn step(&mut self, program: &Program, thread: usize) -> Option<Footprint> {
        let mut footprint = Footprint::default();
        let before = self.registers.past(thread);
        let mut point = self.registers.points[thread];
        let mut stage = self.registers.stages[thread];
        if let Action::Sleep(word) = program.at(point).action {
            footprint.reads |= Footprint::bit(word);
        }
        let mut is_calling = stage == Stage::Calling;
        if std::mem::take(&mut is_calling) {
            self.registers.begin_call(thread, &mut footprint);
        }
        point = program.at(point).next;
        loop {
            let instruction = program.at(point);
            match instruction.action {
                Action::Access { word, found, .. } if self.memory[word.0 as usize] != found => {
                    point = instruction.otherwise;
                    continue;
                }
                Action::Access { word, written, .. } | Action::Overwrite { word, written } => {
                    self.write(word, written, &mut footprint);
                }
                Action::Forget(_) | Action::Enter => {}
                Action::Count(change) => self.registers.add(Part::Memory, change),
                Action::Call => is_calling = true,
                Action::Return(result) => {
                    if std::mem::take(&mut is_calling) {
                        self.registers.begin_call(thread, &mut footprint);
                    }
                    self.registers.returns[thread] += 1;
                    let call = mix(thread as u64, self.registers.returns[thread].into());
                    self.registers.add(Part::Results, mix(call, result));
                    footprint.changes |= 1 << thread;
                }
                Action::Pause if stage == Stage::Fresh => {
                    stage = Stage::Stepping;
                    if std::mem::take(&mut is_calling) {
                        self.registers.begin_call(thread, &mut footprint);
                    }
                }
                Action::Leave if point == Point::UNKNOWN => return None,
                Action::Pause | Action::Sleep(_) | Action::Leave => break,
            }
            point = instruction.next;
        }
        let registers = &mut self.registers;
        registers.points[thread] = point;
        registers.stages[thread] = match is_calling {
            true => Stage::Calling,
            false => Stage::Stepping,
        };
        registers.add(Part::Pasts, registers.past(thread).wrapping_sub(before));
        registers.changes = self.undo.len();
        Some(footprint)
    }

    #[inline(always)]
    fn write(&mut self, word: Word, written: u64, footprint: &mut Footprint) {
        footprint.reads |= Footprint::bit(word);
        let value = &mut self.memory[word.0 as usize];
        if *value != written {
            let term = |value| mix(!u64::from(word.0), value);
            (self.registers).add(Part::Memory, term(written).wrapping_sub(term(*value)));
            self.undo.push((word, *value));
            *value = written;
            footprint.changes |= Footprint::bit(word);
        }
    }
}
