//! Other threads, which stand still while a test looks at a queue.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Barrier};
use std::thread::{self, JoinHandle};

use super::callbacks::{CALLS, Pause};

type Job = Box<dyn FnOnce() + Send>;

/// A thread that sleeps between jobs. It has ended once this is dropped.
pub struct Idle {
    jobs: Option<SyncSender<Job>>,
    done: Receiver<()>,
    thread: Option<JoinHandle<()>>,
}

impl Idle {
    pub fn new() -> Self {
        let (jobs, inbox) = mpsc::sync_channel::<Job>(1);
        let (report, done) = mpsc::sync_channel(1);
        let serve = move || {
            for job in inbox {
                job();
                _ = report.send(());
            }
        };
        let thread = thread::Builder::new().stack_size(256 << 10).spawn(serve);
        Self {
            jobs: Some(jobs),
            done,
            thread: Some(thread.unwrap()),
        }
    }

    /// A thread that has made enough calls to keep segments between them.
    pub fn seasoned() -> Self {
        let thread = Self::new();
        thread.run(|| drop(veriqueue::UnrolledQueue::from_iter(0..100)));
        thread
    }

    /// Returns when the thread has run `job` and dropped it.
    pub fn run(&self, job: impl FnOnce() + Send + 'static) {
        self.start(Box::new(job));
        self.done.recv().expect("the job panicked");
    }

    /// Like [`run`](Self::run). The thread has a share of `shared` only meanwhile.
    pub fn run_on<Q: Send + Sync + 'static>(&self, shared: &Arc<Q>, job: fn(&Q)) {
        let shared = Arc::clone(shared);
        self.run(move || job(&shared));
    }

    fn start(&self, job: Job) {
        self.jobs.as_ref().unwrap().send(job).unwrap();
    }
}

impl Drop for Idle {
    fn drop(&mut self) {
        self.jobs = None;
        let ended = self.thread.take().unwrap().join();
        assert!(ended.is_ok() || thread::panicking(), "a job panicked");
    }
}

/// A thread that is inside a call. It has finished the call and ended once this is dropped.
pub struct Stuck {
    step: Arc<Barrier>,
    _thread: Idle,
}

impl Stuck {
    /// Returns when `call` has come to its pause.
    pub fn new(call: impl FnOnce(Arc<Pause>) + Send + 'static) -> Self {
        let (thread, step) = (Idle::new(), Arc::new(Barrier::new(2)));
        let same = Arc::clone(&step);
        let pause = Pause::new(move || _ = (same.wait(), same.wait()));
        thread.start(Box::new(|| call(pause)));
        step.wait();
        Self {
            step,
            _thread: thread,
        }
    }

    pub fn in_every_callback() -> [Self; 3] {
        CALLS.map(Self::new)
    }
}

impl Drop for Stuck {
    fn drop(&mut self) {
        self.step.wait();
    }
}
