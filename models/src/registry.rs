//! The models that `veriqueue check` knows.

use veriqueue_check::Models;

use crate::batch::spec::BatchFifo;
use crate::channel::spec::Channels;
use crate::dual::spec::Dual;
use crate::snap::spec::SnapQueues;

/// The checker's own models, and `snap-queue`, `dual-queue`, `strict-dual-queue`, `batch-queue` and `channel`.
///
/// ```
/// use veriqueue_check::{Checker, Log};
///
/// let history = br#"{"op":"push_all","arg":[1,2],"call":0,"return":1}
///                   {"op":"pop_many","arg":2,"result":[2,1],"call":2,"return":3}"#;
/// let (log, models) = (Log::parse(history, None)?, veriqueue_models::registry::models());
/// let model = models.recognise(&log)?;
/// assert_eq!(model.name(), "batch-queue");
/// assert_eq!(log.check(model, &Checker::new())?.name(), "violation");
/// # Ok::<(), veriqueue_check::InputError>(())
/// ```
#[must_use]
pub fn models() -> Models {
    let mut models = Models::new();
    models.add(SnapQueues);
    models.add(Dual::Windowed);
    models.add(Dual::Strict);
    models.add(BatchFifo);
    models.add(Channels);
    models
}
