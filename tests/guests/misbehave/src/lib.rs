//! Prices the benchmark's products by their weight, and misbehaves on some of them.

use std::hint::black_box;

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku))]
struct Product {
    sku: String,
    weight: Decimal,
}

#[derive(Inputs)]
struct Plan {
    /// The product to misbehave on, or `*` for all.
    sku: String,
    #[input(options(
        "loop",
        "allocate",
        "recurse",
        "panic",
        "flood",
        "hang",
        "large-frames",
        "divide",
        "overflow",
        "index",
        "count",
        "hold",
        "leak",
        "nest",
        "alerts",
        "long-alert",
        "log",
        "text"
    ))]
    how: String,
    /// How far to go, for the ways that can stay within a limit.
    #[input(default = 0)]
    size: i64,
}

impl Plan {
    fn way_for(&self, item: &Product) -> &str {
        if self.sku == item.sku || self.sku == "*" { &self.how } else { "" }
    }
}

fn count_to(end: u64) {
    for number in 0..end {
        black_box(number);
    }
}

/// Uses the engine's own stack only.
#[inline(never)]
fn descend(depth: u64) -> u64 {
    if depth == 0 { 0 } else { descend(depth - 1).rotate_left(1) ^ depth }
}

/// Uses the stack in linear memory, and calls the host at every depth.
#[inline(never)]
fn descend_with_large_frames(api: &Api, depth: u64) -> u8 {
    let frame = black_box([depth as u8; 4096]);
    api.log("");
    if depth == 0 { 0 } else { descend_with_large_frames(api, depth - 1) ^ black_box(&frame)[0] }
}

#[logic(items = Product, inputs = Plan)]
mod misbehave {
    #[element(timeout = "900s")]
    fn before(item: &Product) -> Decimal {
        item.weight
    }

    /// Has fuel for hours, so that only its timeout can stop it.
    #[element(hidden, timeout = "200ms", fuel = 1_000_000_000_000)]
    fn hasty(item: &Product, inputs: &Plan) {
        if inputs.way_for(item) == "hang" {
            count_to(u64::MAX);
        }
    }

    #[element]
    fn deed(api: &Api, item: &Product, inputs: &Plan) -> Option<String> {
        let size = inputs.size as usize;
        match inputs.way_for(item) {
            "loop" => count_to(u64::MAX),
            "allocate" => loop {
                black_box(vec![1u8; 1 << 20].leak());
            },
            "recurse" => _ = black_box(descend(u64::MAX)),
            "panic" => panic!("no price for {}", item.sku),
            "flood" => {
                let line = "x".repeat(1000);
                (0..100_000).for_each(|_| api.log(&line));
            }
            "large-frames" => _ = black_box(descend_with_large_frames(api, u64::MAX)),
            "divide" => _ = black_box(item.weight / inputs.size),
            "overflow" => _ = black_box(i64::MAX + inputs.size),
            "index" => _ = black_box([1, 2, 3][size]),
            "count" => count_to(size as u64),
            "hold" => _ = black_box(vec![1u8; size]),
            "leak" => _ = black_box(vec![1u8; size].leak()),
            "nest" => _ = black_box(descend(size as u64)),
            "alerts" => (0..size).for_each(|number| api.red_alert(number)),
            "long-alert" => api.yellow_alert("x".repeat(size)),
            "log" => api.log("x".repeat(size)),
            "text" => return Some("x".repeat(size)),
            _ => {}
        }
        None
    }

    #[element]
    fn price(before: Decimal) -> Decimal {
        before * 2
    }
}
