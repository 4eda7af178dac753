//! A value in a request that could be a key, and how far that has been decided.

use sentinel_shared::decision::Reason;
use sentinel_shared::key::KeyId;
use sentinel_shared::policy::Policy;

use crate::bindings::Lookup;
use crate::keys::PresentedKey;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CandidateState {
    Refused(Reason),
    /// The control plane did not answer.
    Unresolved,
    /// Only the control plane can allow it.
    ToClaim,
    /// Refused, unless the control plane moves a slot here, lets the device travel, or finds room among the owner's slots.
    ToMove,
    Allowed,
    /// It depends on the device's id, at the end of the body.
    NeedsBody,
    /// It would bind this address, if the gateway accepts it from here.
    Unproven,
    /// The gateway answered the key check with neither a success nor 401.
    Unclear,
    /// The gateway answered it with 401.
    Rejected,
}

impl CandidateState {
    pub fn is_unconfirmed(self) -> bool {
        matches!(self, Self::Unclear | Self::Rejected)
    }

    fn rank(self) -> u8 {
        match self {
            Self::Refused(_) => 0,
            Self::Unresolved => 1,
            Self::ToClaim | Self::ToMove | Self::Allowed | Self::NeedsBody => 2,
            Self::Unproven | Self::Unclear | Self::Rejected => 3,
        }
    }
}

/// How likely an unconfirmed value is the credential of a request that succeeded, the least first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likelihood {
    OnceRejected,
    Unknown,
    Recognised,
}

pub struct Candidate<'a> {
    pub presented: &'a PresentedKey<'a>,
    pub id: KeyId,
    /// Set while `id` is the one that release 0.1 gave this spelling.
    pub present_id: Option<KeyId>,
    pub lookup: Lookup,
    pub state: CandidateState,
    /// The gateway knows it, so it is no placeholder even while it is unclear.
    pub is_recognised: bool,
}

pub type Candidates<'a> = Vec<Candidate<'a>>;

impl Candidate<'_> {
    /// It is bound, or the gateway has accepted it.
    pub fn is_key(&self) -> bool {
        self.lookup.binding().is_some() || self.state.rank() < CandidateState::Unproven.rank()
    }

    /// Of the last word of a value: if not, the whole value may be a key that has a space in it.
    pub fn may_be_the_key(&self) -> bool {
        match self.state {
            CandidateState::Rejected => false,
            CandidateState::Unclear => self.is_recognised || self.presented.key.looks_like_a_key(),
            _ => true,
        }
    }

    pub fn blocked_by(&self, policy: &Policy) -> Option<Reason> {
        match self.state {
            CandidateState::Refused(reason) if reason.blocks(policy.of(self.lookup.binding())) => Some(reason),
            _ => None,
        }
    }
}

/// Two spellings of one key are counted, logged and limited once, by the worse state. Spellings
/// that are unconfirmed all stay, since the gateway may accept only one of them.
pub fn merge_spellings(candidates: &mut Candidates<'_>) {
    if candidates.len() > 1 {
        candidates.sort_by_key(|candidate| (candidate.id, candidate.state.rank()));
        candidates.dedup_by(|later, first| {
            later.id == first.id && (first.is_key() || first.state == CandidateState::Unclear)
        });
    }
}

/// Of a value such as `DPoP KEY` that has no binding of its own, the candidate `KEY`.
pub fn last_word_of<'c, 'a>(candidates: &'c Candidates<'a>, index: usize) -> Option<&'c Candidate<'a>> {
    let whole = Some(&candidates[index]).filter(|candidate| candidate.lookup.binding().is_none())?;
    candidates.iter().find(|other| whole.presented.key.is_scheme_and(&other.presented.key))
}
