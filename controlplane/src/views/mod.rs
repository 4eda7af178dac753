//! The shapes in which the admin API and the audit log show the data, and the filters of its lists.

mod activity;
mod binding;
mod credentials;
mod dashboard;
mod filters;
mod intercept;
mod owner;
mod page;
mod records;
mod review;

pub use activity::{ActivityRow, ActivityTotals, Lane, LaneHour, NewSource, SharedKey, Timeline, UsedBy, UsedKey};
pub use binding::{Binding, BindingState, Status};
pub use credentials::{ApiToken, PassState};
pub use dashboard::{BindingCounts, Counts, DayCounts, Figures, RefusedKey};
pub use filters::{ActivityFilter, AuditFilter, BindingFilter, InterceptFilter, ReviewFilter, Sort};
pub use intercept::Intercept;
pub use owner::Owner;
pub use page::{Page, Paging};
pub use records::{ArchivedBinding, AuditEntry, Move};
pub use review::{ReviewAddress, ReviewAsk, ReviewDevice, ReviewRow, ReviewSummary, SharedNetwork};
