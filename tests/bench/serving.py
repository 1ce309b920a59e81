"""The server's rate, its fairness and its memory."""

import json
import statistics
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

from harness import HERE, SCRATCH, Report, built, column_of, output_of, require, workload
from served import Server, Tenant, add_tenant, clear_workspace, serve

PRICE = "logics/logic/price"
ROUNDS = 9
LOOPERS = 8
# So that only its timeout ends a loop.
ENDLESS = "[limits]\nfuel = 1_000_000_000_000\nmax-fuel = 1_000_000_000_000\n"


def asking_for(sku: str) -> object:
    return {"item": {"sku": sku}, "inputs": {"segment": "gold"}, "date": "2026-01-01"}


def expected_prices(folder: Path) -> list[tuple[str, Decimal]]:
    expected = folder / "expected.csv"
    return list(zip(column_of(expected, "sku"), map(Decimal, column_of(expected, "net_price")), strict=True))


def check_prices(server: Server, tenant: Tenant, expected: Sequence[tuple[str, Decimal]]) -> None:
    for sku, price in expected:
        require(server.ask(tenant, f"POST {PRICE}", asking_for(sku))["results"]["net_price"] == price, f"{sku} is off")


def load(url: str, tenant: Tenant, bodies: Sequence[str], connections: int, seconds: int) -> dict[str, float]:
    file = SCRATCH / "bodies.txt"
    file.write_text("".join(f"{body}\n" for body in bodies))
    flags = [f"-c{connections}", f"-d{seconds}s", "-t1", "-H", f"Authorization: Bearer {tenant.token}"]
    figures: dict[str, float] = json.loads(
        output_of("wrk", *flags, "-s", HERE / "requests.lua", url, "--", file).splitlines()[-1]
    )
    require(figures["errors"] == 0, f"{figures['errors']} requests to {url} failed")
    return figures


def loop_until(server: Server, tenant: Tenant, is_over: threading.Event) -> None:
    body = {"item": {"sku": "SKU-0000001"}, "inputs": {"sku": "SKU-0000001", "how": "loop"}}
    while not is_over.is_set():
        status, reply = server.send(tenant, f"POST {PRICE}", body)
        require(status == 422 and "timeout" in reply["detail"], f"a loop gives {reply}")


def prices(report: Report, component: str, folder: Path) -> None:
    print("Single prices over HTTP, from 100,000 items, with the client on the same cores")
    clear_workspace()
    shop, expected = add_tenant("shop", folder / "data", component), expected_prices(folder)
    looper = add_tenant("looper", workload(100) / "data", built("tests/guests/misbehave"))
    bodies = [json.dumps(asking_for(sku)) for sku, _ in expected]
    with serve(ENDLESS) as server:
        check_prices(server, shop, expected[::50])
        health_url, price_url = f"http://{server.address}/health", f"http://{server.address}/v1/tenants/shop/{PRICE}"
        rounds = [(load(health_url, shop, [""], 64, 3), load(price_url, shop, bodies, 64, 3)) for _ in range(ROUNDS)]
        health, ours = (statistics.median(own["rate"] for own in side) for side in zip(*rounds, strict=True))
        report.figure("/health, and authenticated prices", f"{health:,.0f} and {ours:,.0f} a second")
        report.target(
            "the prices' rate ÷ that of /health",
            statistics.median(own["rate"] / other["rate"] for other, own in rounds),
            least=0.2,
        )

        def describe(what: str) -> float:
            figures = load(price_url, shop, bodies, 8, 10)
            report.figure(what, f"{figures['rate']:,.0f} a second, p99 {figures['p99_ms']:.2f} ms")
            return figures["p99_ms"]

        describe("8 connections, alone")
        run, is_over = {"logic": "logic", "inputs": {"sku": "SKU-0000001", "how": "loop"}}, threading.Event()
        for _ in range(20):
            last_run = server.ask(looper, "POST runs", run)["run"]
        with ThreadPoolExecutor(LOOPERS) as threads:
            loops = [threads.submit(loop_until, server, looper, is_over) for _ in range(LOOPERS)]
            try:
                beside = describe(f"beside another tenant's {LOOPERS} looping clients, and its runs")
                require(server.ask(looper, f"GET runs/{last_run}")["state"] == "queued", "the runs ended too early")
                check_prices(server, shop, expected[::500])
            finally:
                is_over.set()
            for loop in loops:
                loop.result()
        report.target("that p99, in ms", beside, most=25)


def many_tenants(report: Report, component: str) -> None:
    print("1,000 tenants, each with the Rust logic and 100 items")
    clear_workspace()
    folder = workload(100)
    tenants = [add_tenant(f"tenant-{number}", folder / "data", component) for number in range(1000)]
    with serve() as server:
        for _ in range(2):
            for tenant in tenants:
                check_prices(server, tenant, expected_prices(folder)[::20])
        report.target("the server's peak memory, in GB", server.peak_bytes() / 1e9, most=2)
