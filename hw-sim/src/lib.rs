//! An IBM System/370.
