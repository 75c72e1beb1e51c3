//! Volumes as the host sees them: sparse files in Hercules's FBA format.

mod data_sets;
mod image;
mod ipl;
mod layout;
pub(crate) mod music1;
pub(crate) mod musicx;

pub use data_sets::DataSets;
pub(crate) use data_sets::Durability;
pub(crate) use image::Image;
pub(crate) use layout::{ADDED, MUSIC1, MUSICX, Pack};
