//! What a register holds, in a few bytes however long its list is.

use rustc_hash::FxHashMap;

use super::{Action, Transactions};
use crate::log::{Log, Value, ValueId};
use crate::text::list;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Held {
    /// A value as the file has it.
    Value(ValueId),
    /// A position in [`Lists::nodes`].
    List(u32),
    /// A list that no read gives, whatever is appended to it. All such are one state, which spares
    /// the search every order of the appends behind them.
    Unread,
}

impl Held {
    pub fn id(self) -> Option<ValueId> {
        match self {
            Self::Value(id) => Some(id),
            Self::List(_) | Self::Unread => None,
        }
    }
}

/// The empty list.
pub(super) const EMPTY: Held = Held::List(0);

/// The lists that a history names and all that they start with, as a tree. A history that is not
/// about lists has none, and there null and `[]` differ.
pub(super) struct Lists<'a> {
    log: &'a Log,
    /// But for the first, which is the empty list: each list without its last item, and that item.
    nodes: Vec<(u32, ValueId)>,
    longer: FxHashMap<(u32, ValueId), u32>,
    by_value: FxHashMap<ValueId, u32>,
}

impl<'a> Lists<'a> {
    pub fn new(log: &'a Log, history: &Transactions) -> Self {
        let mut lists = Self {
            log,
            nodes: vec![(0, ValueId::NULL)],
            longer: FxHashMap::default(),
            by_value: FxHashMap::default(),
        };
        let operations = history.operations();
        let actions = || (operations.iter().flat_map(|it| &it.call)).map(|step| step.action);
        let read = || {
            (operations.iter().filter_map(|it| it.result()).flatten()).filter_map(|held| held.id())
        };
        let written = || {
            actions().filter_map(|action| match action {
                Action::Write(value) => Some(value),
                _ => None,
            })
        };
        // All appends may have failed.
        let are_lists = actions().any(|action| matches!(action, Action::Append(_)))
            || (written().next().is_none() && read().any(|id| log.value(id).as_list().is_some()));
        if are_lists {
            let start = log.initial().into_iter().flat_map(|initial| {
                let pairs = initial.as_map().unwrap_or_default();
                pairs.into_iter().map(|(_, value)| value).chain([initial])
            });
            lists.by_value.insert(ValueId::NULL, 0);
            (read().chain(written()).chain(start.map(Value::id))).for_each(|id| lists.learn(id));
        }
        lists
    }

    fn learn(&mut self, id: ValueId) {
        if !self.by_value.contains_key(&id)
            && let Some(items) = self.log.value(id).as_list()
        {
            let node = items.iter().fold(0, |shorter, item| {
                *self.longer.entry((shorter, item.id())).or_insert_with(|| {
                    self.nodes.push((shorter, item.id()));
                    // An item takes two bytes of input at least, and the input's size is limited.
                    self.nodes.len() as u32 - 1
                })
            });
            self.by_value.insert(id, node);
        }
    }

    /// What a register holds whose value the file gives as `id`.
    pub fn held(&self, id: ValueId) -> Held {
        (self.by_value.get(&id)).map_or(Held::Value(id), |&node| Held::List(node))
    }

    pub fn append(&self, old: Held, item: ValueId) -> Held {
        match old {
            Held::List(node) => self.longer.get(&(node, item)).copied().map(Held::List),
            Held::Value(_) | Held::Unread => None,
        }
        .unwrap_or(Held::Unread)
    }

    pub fn show(&self, held: Held) -> String {
        match held {
            Held::Value(id) => self.log.value(id).to_string(),
            Held::Unread => "a list that no read gives".into(),
            Held::List(mut node) => {
                let mut items = Vec::new();
                while node != 0 {
                    let (shorter, item) = self.nodes[node as usize];
                    items.push(self.log.value(item).to_string());
                    node = shorter;
                }
                list(items.into_iter().rev())
            }
        }
    }
}
