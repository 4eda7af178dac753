//! The activity: where and by what each key was used, hour by hour. [`record`] writes it, and [`reports`] reads it.

pub mod record;
pub mod reports;
