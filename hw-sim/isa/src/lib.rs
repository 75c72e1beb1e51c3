//! The System/370 instruction table.
#![no_std]
