//! What each fuzz target does with its input.

use std::hint::black_box;

use veriqueue_check::{Format, InputError, Log, Models};

/// Parts an input into the files of a joined history.
const FILE_SEPARATOR: u8 = 0x1c;

/// Reads `bytes` as `format` and as whatever they are recognised to be, unpacking them if they are
/// packed. Only a panic, a hang or too much memory is wrong.
pub fn read(bytes: &[u8], format: Format) {
    if bytes.contains(&FILE_SEPARATOR) {
        let files = bytes.split(|&byte| byte == FILE_SEPARATOR).zip(0..);
        show(Log::join(
            files.map(|(file, number)| (format!("{number}"), Ok(file))),
            None,
        ));
    }
    let recognised = Log::parse(bytes, None);
    if !recognised.as_ref().is_ok_and(|log| log.format() == format) {
        show(Log::parse(bytes, Some(format)));
    }
    show(recognised);
}

/// Asks for all that a report would.
fn show(read: Result<Log, InputError>) {
    let log = match read {
        Ok(log) => log,
        Err(error) => return assert!(!error.cause().is_empty() && error.line() != Some(0)),
    };
    for entry in log.entries() {
        assert!(entry.line() > 0 && !entry.name().is_empty());
        assert_eq!(entry.return_line().is_none(), entry.is_pending());
        black_box((entry.file(), entry.call_time(), entry.return_time()));
        for value in [entry.process(), entry.key(), entry.arg(), entry.result()] {
            black_box(value.map(|value| value.to_string()));
        }
    }
    black_box(Models::new().recognise(&log).is_ok());
}
