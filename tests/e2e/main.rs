//! End-to-end tests: the real command, real components, real files. One binary, because linking is slow.

mod authoring;
mod bad_input;
mod components;
mod examples;
mod file_formats;
mod forgeries;
mod imports;
mod limits;
mod output;
mod reads;
mod spellings;
mod steering;
mod support;
mod wasi;
mod wild_files;
mod workspaces;
