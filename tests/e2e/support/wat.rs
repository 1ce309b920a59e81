//! Logics in WebAssembly text, for what no compiler would write.

use wit_component::{ComponentEncoder, StringEncoding};

use super::root;

pub const MANIFEST: &str = r#"{"format": 1, "name": "tiny",
    "items": {"table": "Item", "columns": [], "key": [{"name": "id", "kind": "text"}]},
    "elements": [{"name": "one", "kind": "integer"}]}"#;

/// Gives 1 for each item, unless one of its parts is changed.
pub struct Tiny {
    pub manifest: String,
    /// More fields of the module.
    pub extra: &'static str,
    /// Instructions at the start of `manifest`.
    pub in_manifest: &'static str,
    /// Instructions at the start of each element.
    pub in_element: &'static str,
    /// Instructions after the last item.
    pub afterwards: &'static str,
    pub pages: u32,
    pub api: &'static str,
}

impl Default for Tiny {
    fn default() -> Self {
        Self {
            manifest: MANIFEST.into(),
            extra: "",
            in_manifest: "",
            in_element: "",
            afterwards: "",
            pages: 4,
            api: "1.0.0",
        }
    }
}

impl Tiny {
    pub fn module(&self) -> Vec<u8> {
        let Self { manifest, extra, in_manifest, in_element, afterwards, pages, api } = self;
        let (escaped, length) =
            (manifest.bytes().map(|byte| format!("\\{byte:02x}")).collect::<String>(), manifest.len());
        wat::parse_str(format!(
            r#"(module
              (import "pricewright:logic/flow@{api}" "proceed" (func $proceed (result i32)))
              (import "pricewright:logic/flow@{api}" "end-element" (func $end (param i32 i32 i32 i64 i64 i32 i64) (result i32)))
              (import "pricewright:logic/alerts@{api}" "raise" (func $raise (param i32 i32 i32)))
              (import "pricewright:logic/batch@{api}" "inputs" (func $inputs (param i32)))
              (memory (export "memory") {pages})
              (data (i32.const 32) "\ff\fe")
              (data (i32.const 64) "{escaped}")
              {extra}
              (func (export "cabi_realloc") (param i32 i32 i32 i32) (result i32) (i32.const -8))
              (func (export "pricewright:logic/program@{api}#manifest") (result i32)
                (i32.store (i32.const 0) (i32.const 64))
                (i32.store (i32.const 4) (i32.const {length}))
                {in_manifest}
                (i32.const 0))
              (func (export "pricewright:logic/program@{api}#calculate") (param $count i32) (local $item i32) (local $result i64)
                (drop (call $proceed))
                (loop $next
                  (local.set $result (i64.const 1))
                  {in_element}
                  (drop (call $end (local.get $item) (i32.const 0) (i32.const 2) (local.get $result) (i64.const 0) (i32.const 0) (i64.const 0)))
                  (br_if $next (i32.lt_u (local.tee $item (i32.add (local.get $item) (i32.const 1))) (local.get $count))))
                {afterwards}))"#
        ))
        .unwrap()
    }

    pub fn component(&self) -> Vec<u8> {
        let mut resolve = wit_parser::Resolve::new();
        let (package, _) = resolve.push_dir(root().join("wit")).unwrap();
        resolve.packages[package].name.version = Some(self.api.parse().unwrap());
        let world = resolve.select_world(&[package], None).unwrap();
        let mut module = self.module();
        wit_component::embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8).unwrap();
        ComponentEncoder::default().module(&module).unwrap().encode().unwrap()
    }
}
