//! Where one of a request's values stands.

use sentinel_shared::decision::Reason;
use sentinel_shared::key::KeyId;
use sentinel_shared::policy::Policy;

use crate::bindings::Known;
use crate::keys::Carried;

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Refused(Reason),
    /// The control plane did not answer.
    Unresolved,
    /// Only the control plane can allow it.
    ToClaim,
    /// Refused, unless the control plane moves a slot here.
    ToMove,
    Allowed,
    /// It would bind this address, if the gateway accepts it from here.
    Unproven,
    /// The gateway answered the key check with neither a success nor 401.
    Unclear,
    /// The gateway answered it with 401.
    Rejected,
}

impl Standing {
    pub fn is_in_doubt(self) -> bool {
        matches!(self, Self::Unclear | Self::Rejected)
    }

    fn rank(self) -> u8 {
        match self {
            Self::Refused(_) => 0,
            Self::Unresolved => 1,
            Self::ToClaim | Self::ToMove | Self::Allowed => 2,
            Self::Unproven | Self::Unclear | Self::Rejected => 3,
        }
    }
}

/// How likely a value in doubt is the credential of a request that succeeded, the least first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    OnceRejected,
    Unknown,
    Recognised,
}

pub struct Case<'a> {
    pub carried: &'a Carried<'a>,
    pub id: KeyId,
    /// Set while `id` is the one that release 0.1 gave this spelling.
    pub present_id: Option<KeyId>,
    pub known: Known,
    pub standing: Standing,
    /// The gateway knows it, so it is no placeholder even while it is unclear.
    pub is_recognised: bool,
}

pub type Cases<'a> = Vec<Case<'a>>;

impl Case<'_> {
    /// It is bound, or the gateway has accepted it.
    pub fn is_key(&self) -> bool {
        self.known.binding().is_some() || self.standing.rank() < Standing::Unproven.rank()
    }

    /// Of the last word of a value: if not, the whole value may be a key that has a space in it.
    pub fn may_be_the_key(&self) -> bool {
        match self.standing {
            Standing::Rejected => false,
            Standing::Unclear => self.is_recognised || self.carried.key.looks_like_a_key(),
            _ => true,
        }
    }

    pub fn blocked_by(&self, policy: &Policy) -> Option<Reason> {
        match self.standing {
            Standing::Refused(reason) if reason.blocks(policy) => Some(reason),
            _ => None,
        }
    }
}

/// Two spellings of one key are counted, logged and limited once, by the worse standing. Spellings
/// that are in doubt all stay, since the gateway may accept only one of them.
pub fn merge_spellings(cases: &mut Cases<'_>) {
    if cases.len() > 1 {
        cases.sort_by_key(|case| (case.id, case.standing.rank()));
        cases.dedup_by(|later, first| later.id == first.id && (first.is_key() || first.standing == Standing::Unclear));
    }
}
