//! Tables as files: reading them, and writing them so that no file is ever half there.

mod output_file;
mod read;
mod write;

pub use output_file::OutputFile;
pub use read::read_table;
pub use write::{Format, Heading, Rows, Style, TableWriter, Tone};
