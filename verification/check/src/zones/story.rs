//! Puts a [`Flaw`] into words.

use super::{Cluster, Flaw, Registers, START};
use crate::history::Operation;
use crate::text::{TEXT_WIDTH, clip};
use crate::verdict::{Role, Violation, Witness};

impl Flaw {
    pub(super) fn explain<S: Registers>(
        &self,
        spec: &S,
        operations: &[Operation<S::Call, S::Return>],
    ) -> Violation {
        let name = |value| clip(&spec.show_value(value), TEXT_WIDTH);
        let only_write = |value| format!("the only write of {}", name(value));
        let (summary, culprit, evidence) = match *self {
            Self::NeverWritten { read, value } => (
                format!("{} was read, yet nothing wrote it.", name(value)),
                (read, "nothing writes this value".into()),
                Vec::new(),
            ),
            Self::NotYetWritten { read, value, write } => (
                format!("{} was read before it was written.", name(value)),
                (read, "returned before the write was called".into()),
                vec![(write, only_write(value))],
            ),
            Self::Clash(ref clusters) => {
                let [stale, other] = **clusters;
                let (old, new) = (name(stale.value), name(other.value));
                let write =
                    |cluster: Cluster| Some((cluster.write?.index, only_write(cluster.value)));
                let is_initial = stale.write.is_some_and(|write| write.index == START.index);
                let (which, since) = if is_initial {
                    (format!("The initial value, {old},"), String::new())
                } else {
                    (old.clone(), format!(", later than it held {old}"))
                };
                let evidence = [
                    write(stale),
                    Some((
                        stale.first_return.index,
                        format!("{old} is written by the end of this"),
                    )),
                    Some((
                        other.last_call.index,
                        format!("the register holds {new}{since}"),
                    )),
                    Some((
                        other.first_return.index,
                        format!("{new} is written by the end of this"),
                    )),
                    write(other),
                ];
                (
                    format!("{which} was read after {new} had overwritten it."),
                    (
                        stale.last_call.index,
                        format!("is called after that, yet finds {old}"),
                    ),
                    Vec::from_iter(evidence.into_iter().flatten()),
                )
            }
        };
        let evidence = evidence.into_iter().map(|cited| (Role::Evidence, cited));
        let witness = (std::iter::once((Role::Culprit, culprit)).chain(evidence))
            .filter(|(_, (index, _))| *index != START.index)
            .map(|(role, (index, note)): (_, (u32, String))| {
                let index = index as usize;
                Witness::new(spec, index, &operations[index], role, note)
            });
        Violation::new(summary, witness.collect())
    }
}
