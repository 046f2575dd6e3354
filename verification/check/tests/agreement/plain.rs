//! The specs and the oracle that everything else is held against.

use std::collections::VecDeque;
use std::fmt::Write;

use veriqueue_check::{Checker, Log, Models, Operation, Precedence, Spec, Verdict};

/// A model as plainly as it can be written, with none of the provided methods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plain {
    Queue,
    Stack,
    Register,
    Set,
    Mutex,
    Kv,
    /// A `kv` whose keys hold lists.
    Lists,
    Greatest,
    Least,
    /// Two registers. A call's second argument is the key.
    Pair,
}

/// A name and two arguments.
pub type Named = (&'static str, u32, u32);
/// What `push_null` pushes.
const NULL: u32 = u32::MAX;
/// Results are JSON.
pub type Op = Operation<Named, String>;

impl Spec for Plain {
    type State = VecDeque<u32>;
    type Call = Named;
    type Return = String;

    fn initial(&self) -> Self::State {
        VecDeque::new()
    }

    fn apply(&self, state: &mut Self::State, &(name, a, b): &Named) -> String {
        let json = |value: Option<u32>| {
            value
                .filter(|&value| value != NULL)
                .map_or("null".into(), |value| value.to_string())
        };
        let has = state.contains(&a);
        match (self, name) {
            (Self::Pair, _) => {
                state.resize(2, NULL);
                if name == "read" {
                    return json(Some(state[b as usize]));
                }
                state[b as usize] = a;
            }
            (Self::Queue | Self::Least, "pop") => return json(state.pop_front()),
            (Self::Stack | Self::Greatest, "pop") => return json(state.pop_back()),
            (Self::Queue | Self::Least, "peek") | (Self::Register, "read") => {
                return json(state.front().copied());
            }
            (Self::Stack | Self::Greatest, "peek") => return json(state.back().copied()),
            (Self::Queue, "drain") => return format!("{:?}", std::mem::take(state)),
            (_, "drain") => return format!("{:?}", Vec::from_iter(state.drain(..).rev())),
            (Self::Greatest | Self::Least, "push") => {
                state.insert(state.partition_point(|&other| other < a), a)
            }
            (Self::Lists, "get") => return format!("{state:?}"),
            (_, "cas") if *state != [a] => return "false".into(),
            (_, "push_null") => state.push_back(NULL),
            (_, "push" | "append") => state.push_back(a),
            (_, "write" | "put") => *state = [a].into(),
            (_, "get") => {
                return format!(
                    "\"{}\"",
                    state.iter().map(u32::to_string).collect::<String>()
                );
            }
            (_, "contains") => return has.to_string(),
            (_, "remove" | "release") if !has => return "false".into(),
            (_, "add" | "acquire") if has => return "false".into(),
            (_, "cas") => *state = [b].into(),
            (_, "remove" | "release") => state.retain(|&other| other != a),
            (_, "add" | "acquire") => state.insert(state.partition_point(|&other| other < a), a),
            _ => unreachable!("{self:?} has no {name}"),
        }
        "true".into()
    }
}

impl Plain {
    fn model(self) -> &'static str {
        [
            "queue",
            "stack",
            "cas-register",
            "set",
            "mutex",
            "kv",
            "kv",
            "priority-queue",
            "min-priority-queue",
            "cas-register",
        ][self as usize]
    }

    fn line(self, operation: &Op) -> String {
        let Operation {
            call: (name, a, b),
            called_at,
            process,
            ..
        } = operation;
        let op = name.trim_end_matches("_null");
        let mut line = format!(r#"{{"process":{process},"op":"{op}","call":{called_at}"#);
        match (self, *name) {
            (Self::Pair, "read") => write!(line, r#","key":{b}"#),
            (Self::Pair, _) => write!(line, r#","key":{b},"arg":{a}"#),
            (Self::Kv, "cas") => write!(line, r#","key":0,"arg":["{a}","{b}"]"#),
            (Self::Lists, "cas") => write!(line, r#","key":0,"arg":[[{a}],[{b}]]"#),
            (Self::Lists, "put") => write!(line, r#","key":0,"arg":[{a}]"#),
            (Self::Lists, _) => write!(line, r#","key":0,"arg":{a}"#),
            (_, "push_null") => write!(line, r#","arg":null"#),
            (Self::Kv, _) => write!(line, r#","key":0,"arg":"{a}""#),
            (_, "cas") => write!(line, r#","arg":[{a},{b}]"#),
            (_, "pop" | "peek" | "read" | "drain") => Ok(()),
            _ => write!(line, r#","arg":{a}"#),
        }
        .unwrap();
        if let Some(done) = &operation.completion {
            write!(
                line,
                r#","result":{},"return":{}"#,
                done.result, done.returned_at
            )
            .unwrap();
        }
        line + "}\n"
    }

    pub fn file(self, operations: &[Op]) -> String {
        let lines = String::from_iter(operations.iter().map(|operation| self.line(operation)));
        match self {
            // It takes an `append` to make the keys hold lists.
            Self::Lists => lines + r#"{"op":"append","key":1,"arg":0,"call":0}"#,
            _ => lines,
        }
    }

    /// What `veriqueue check` would say.
    pub fn check_file(self, operations: &[Op]) -> Verdict {
        self.check_file_with(operations, &Checker::new())
    }

    pub fn check_file_with(self, operations: &[Op], checker: &Checker) -> Verdict {
        let log = Log::parse(self.file(operations).as_bytes(), None).unwrap();
        log.check(Models::new().get(self.model()).unwrap(), checker)
            .unwrap()
    }

    /// Tries every order of every subset that has all the completed operations. Each has the
    /// number of the one that it is a part of, and a pending drain may pop again and again.
    fn oracle(self, state: &VecDeque<u32>, left: &[(usize, &Op)], precedence: Precedence) -> bool {
        let Some(first_return) = left
            .iter()
            .filter_map(|(_, operation)| operation.returned_at())
            .min()
        else {
            return true;
        };
        let waits = |next: usize| {
            let (whole, own) = left[next];
            left[..next].iter().any(|&(other, theirs)| {
                other == whole
                    || precedence != Precedence::RealTime && theirs.process == own.process
            })
        };
        (0..left.len())
            .filter(|&next| left[next].1.called_at <= first_return && !waits(next))
            .any(|next| {
                let (mut state, operation) = (state.clone(), left[next].1);
                if operation.call.0 == "drain" {
                    return self.apply(&mut state, &("pop", 0, 0)) != "null"
                        && self.oracle(&state, left, precedence);
                }
                let result = self.apply(&mut state, &operation.call);
                operation
                    .result()
                    .is_none_or(|observed| *observed == result)
                    && self.oracle(
                        &state,
                        &[&left[..next], &left[next + 1..]].concat(),
                        precedence,
                    )
            })
    }

    pub fn is_linearizable(self, operations: &[Op]) -> bool {
        self.is_linearizable_with(operations, Precedence::RealTime)
    }

    /// Beyond real time, each process's `operations` must stand in the order that it made them.
    pub fn is_linearizable_with(self, operations: &[Op], precedence: Precedence) -> bool {
        let parts = |operation: &Op| match (operation.call.0, &operation.completion) {
            ("drain", Some(end)) => {
                let got: Vec<u32> = serde_json::from_str(&end.result).unwrap();
                let Op {
                    process, called_at, ..
                } = *operation;
                let results = got.iter().map(u32::to_string).chain(["null".into()]);
                let pop = |result| {
                    Operation::completed(process, ("pop", 0, 0), result, called_at, end.returned_at)
                };
                results.map(pop).collect()
            }
            _ => vec![operation.clone()],
        };
        let parts = Vec::from_iter(operations.iter().map(parts));
        let left = (parts.iter().enumerate())
            .flat_map(|(whole, parts)| parts.iter().map(move |part| (whole, part)));
        self.oracle(&self.initial(), &Vec::from_iter(left), precedence)
    }
}
