//! Bindings, and what belongs to them: named networks, moves, passes, staged imports and the archive.

mod archive;
pub mod moves;
mod networks;
mod passes;
pub mod search;
pub mod staging;
mod write;
