//! End-to-end tests: the real command, real components, real files. One binary, because linking is slow.

mod authoring;
mod bad_input;
mod components;
mod examples;
mod forgeries;
mod limits;
mod reads;
mod steering;
mod support;
mod wasi;
