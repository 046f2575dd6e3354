//! The verdicts that the models of our own queues give on history files.

mod cases;
mod channel;
mod dual;
mod loans;
mod oracle;
mod window;

use veriqueue_check::{Checker, InputError, Log, Verdict};
use veriqueue_models::registry::models;

fn check_with(checker: &Checker, model: &str, file: &str) -> Result<Verdict, InputError> {
    let log = Log::parse(file.as_bytes(), None)?;
    log.check(models().get(model).expect("it is registered"), checker)
}

/// A table of `rows`, which are `process,op,arg,result,call,return`.
fn table(rows: &[&str]) -> String {
    format!("process,op,arg,result,call,return\n{}\n", rows.join("\n"))
}

#[track_caller]
fn verdict(model: &str, file: &str) -> &'static str {
    check_with(&Checker::new(), model, file).unwrap().name()
}
