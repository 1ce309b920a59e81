//! Keeps compiled components on disk. An entry is native code, so it is sealed with a secret that only
//! the folder's owner can read, and one with a broken seal is compiled again.

use std::fs::{self, DirBuilder, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use atomic_write_file::AtomicWriteFile;

const MOST_BYTES: u64 = 1 << 30;
const EXTENSION: &str = "compiled";

pub(crate) struct Cache {
    folder: PathBuf,
    /// Changes with wasmtime's version, its settings and the processor.
    engine: u64,
}

pub(crate) struct Entry<'a> {
    cache: &'a Cache,
    name: blake3::Hash,
}

impl Cache {
    pub fn new(folder: PathBuf, engine: &wasmtime::Engine) -> Self {
        let mut hasher = DefaultHasher::new();
        engine.precompile_compatibility_hash().hash(&mut hasher);
        Self { folder, engine: hasher.finish() }
    }

    pub fn entry(&self, wasm: &[u8]) -> Entry<'_> {
        Entry { cache: self, name: blake3::Hasher::new().update(&self.engine.to_le_bytes()).update(wasm).finalize() }
    }

    fn secret(&self) -> Result<[u8; 32]> {
        let path = self.folder.join("secret");
        let mut secret = [0; 32];
        match File::open(&path) {
            Ok(mut file) => {
                let about = file.metadata()?;
                let private = about.uid() == rustix::process::geteuid().as_raw() && about.mode() & 0o077 == 0;
                ensure!(private, "{} is not private to this user; delete it", path.display());
                file.read_exact(&mut secret).with_context(|| format!("{} is damaged; delete it", path.display()))?;
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)?;
                File::open("/dev/urandom")?.read_exact(&mut secret)?;
                let mut file = AtomicWriteFile::options().mode(0o600).open(&path)?;
                file.write_all(&secret)?;
                file.commit()?;
            }
            Err(error) => return Err(error.into()),
        }
        Ok(secret)
    }

    /// Deletes the oldest entries beyond the size limit.
    fn prune(&self) -> Result<()> {
        let paths = fs::read_dir(&self.folder)?.flatten().map(|entry| entry.path());
        let ours = paths.filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION));
        let mut entries: Vec<_> = ours.filter_map(|path| Some((path.metadata().ok()?, path))).collect();
        entries.sort_by_key(|(about, _)| std::cmp::Reverse(about.mtime()));
        let mut total = 0;
        for (about, path) in entries {
            total += about.len();
            if total > MOST_BYTES {
                // Another process may have been faster.
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

impl Entry<'_> {
    fn path(&self) -> PathBuf {
        self.cache.folder.join(format!("{}.{EXTENSION}", self.name))
    }

    /// Covers the name too, so that one logic's code cannot stand in for another's.
    fn seal(&self, artefact: &[u8]) -> Result<blake3::Hash> {
        Ok(blake3::Hasher::new_keyed(&self.cache.secret()?).update(self.name.as_bytes()).update(artefact).finalize())
    }

    /// Reads a copy, so that a later change to the file cannot reach running code.
    pub fn read(&self) -> Option<Vec<u8>> {
        let mut artefact = fs::read(self.path()).ok()?;
        let seal = artefact.split_off(artefact.len().checked_sub(blake3::OUT_LEN)?);
        (self.seal(&artefact).ok()? == seal[..]).then_some(artefact)
    }

    pub fn write(&self, artefact: &[u8]) -> Result<()> {
        let write = || {
            let seal = self.seal(artefact)?;
            let mut file = AtomicWriteFile::open(self.path())?;
            file.write_all(artefact)?;
            file.write_all(seal.as_bytes())?;
            file.commit()?;
            self.cache.prune()
        };
        write().with_context(|| format!("cannot keep compiled logics in {}", self.cache.folder.display()))
    }
}
