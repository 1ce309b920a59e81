//! End-to-end tests: the real command, real components, real files. One binary, because linking is slow.

mod authoring;
mod bad_input;
mod caches;
mod calls;
mod components;
mod effects;
mod examples;
mod file_formats;
mod forgeries;
mod grids;
mod helpers;
mod imports;
mod inputs;
mod jobs;
mod limits;
mod output;
mod passes;
mod queries;
mod reads;
mod spellings;
mod steering;
mod support;
mod wasi;
mod wild_files;
mod workspaces;
