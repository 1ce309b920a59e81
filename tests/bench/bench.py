#!/usr/bin/env python3
"""Measure Pricewright and its peers on the same data, check every answer of ours, and hold the ratios to their targets."""

import csv
import os
import platform
import shutil
import statistics
import sys
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import analytics
import browsing
import cluster
import costing
import documents
import serving
from harness import (
    ADVENTUREWORKS,
    HERE,
    PRICEWRIGHT,
    SCRATCH,
    Report,
    built,
    column_of,
    in_process,
    output_of,
    require,
    total_of,
    workload,
)
from processes import Usage, run_measured

LIST_PRICE_FLAGS = ["--date", "2026-01-01", "--set", "segment=gold", "--threads", "2"]
TEXT_COLUMNS = {"sku", "group", "alerts"}


def rows_off(path: Path, expected: Path) -> int:
    """How many rows differ in value from the expected ones."""
    with path.open(newline="") as found_file, expected.open(newline="") as expected_file:
        found, wanted = csv.reader(found_file), csv.reader(expected_file)
        names = next(wanted)
        require(next(found)[: len(names)] == names, f"{path} has other columns")
        return sum(
            any(row[len(names) :])
            or any(
                a != b and (name in TEXT_COLUMNS or Decimal(a) != Decimal(b)) for name, a, b in zip(names, row, right)
            )
            for row, right in zip(found, wanted, strict=True)
        )


def calculation(report: Report, component: str, folder: Path, total: Decimal) -> None:
    print("Calculation only, 100,000 items")
    ours = in_process("list-price", component, folder / "data")
    java = ["java", "-cp", "/usr/share/groovy/lib/*", "groovy.ui.GroovyMain"]
    nanoseconds, groovy_total = output_of(*java, HERE / "Peer.groovy", folder / "data").split()
    require(Decimal(ours["total"]) == total == Decimal(groovy_total), "the net prices add up differently")
    groovy = int(nanoseconds) / 1000
    describe_calculation(report, ours)
    report.figure(f"{output_of(*java, '--version').split(' JVM')[0]}, one thread", f"{groovy:.2f} µs an item")
    report.target("our time ÷ plain Rust's", ours["ours_one"] / ours["plain_one"], most=3.5)
    report.target("Groovy's time ÷ ours", groovy / ours["ours_one"], least=3.5)
    formulas = other_language(report, "formulas", folder)
    report.target("Groovy's time ÷ the formulas'", groovy / formulas, least=1)
    gain, plain_gain = ours["ours_one"] / ours["ours_two"], ours["plain_one"] / ours["plain_two"]
    report.target(
        f"our gain from a second thread ÷ plain Rust's ({gain:.2f}, {plain_gain:.2f})", gain / plain_gain, least=0.85
    )


def other_language(report: Report, language: str, timed: Path) -> float:
    """Times the workload's logic in that language on one folder, checks it on the whole workload, and gives µs an item."""
    component, whole, out = built(f"example-logics/list-price-{language}"), workload(100_000), SCRATCH / "other.csv"
    times = in_process("list-price", component, timed / "data")
    require(Decimal(times["total"]) == total_of(timed), f"in {language}, the net prices add up differently")
    usage = run_measured([PRICEWRIGHT, "run", component, "--data", whole / "data", *LIST_PRICE_FLAGS, "--out", out])[0]
    require(rows_off(out, whole / "expected.csv") == 0, f"in {language}, {out} is not expected.csv")
    report.figure(f"{language}, one thread and two", f"{times['ours_one']:.2f} and {times['ours_two']:.2f} µs an item")
    report.figure("  fuel, and size", f"{times['fuel']:,} an item, {Path(component).stat().st_size // 1024:,} KiB")
    report.figure("  100,000 items from files to file", f"{usage}, exact")
    return float(times["ours_one"])


def interpreters(report: Report) -> None:
    print("Python and JavaScript, 10,000 items")
    for language in ["python", "js"]:
        report.target("  µs an item on one thread", other_language(report, language, workload(10_000)), most=200)


def describe_calculation(report: Report, times: dict[str, float]) -> None:
    for name, key in [("Pricewright", "ours"), ("plain Rust", "plain")]:
        report.figure(
            f"{name}, one thread and two", f"{times[f'{key}_one']:.2f} and {times[f'{key}_two']:.2f} µs an item"
        )
    report.figure("fuel", f"{times['fuel']:,} an item")


def typical(usages: Sequence[Usage]) -> Usage:
    return Usage(statistics.median(usage.seconds for usage in usages), statistics.median(usage.mib for usage in usages))


def files_to_file(report: Report, component: str, items: int, rounds: int) -> tuple[Usage, Usage]:
    print(f"Files to file, {items:,} items, two threads")
    folder, out, duck_out = workload(items), SCRATCH / "ours.csv", SCRATCH / "duckdb.csv"
    ours, duckdb, first_output = [], [], b""
    for _ in range(rounds):
        ours.append(
            run_measured([PRICEWRIGHT, "run", component, "--data", folder / "data", *LIST_PRICE_FLAGS, "--out", out])[0]
        )
        first_output = first_output or out.read_bytes()
        require(out.read_bytes() == first_output, "two runs differ")
        usage, own_seconds = run_measured([sys.executable, HERE / "peer_duckdb.py", folder / "data", duck_out])
        duckdb.append(Usage(float(own_seconds), usage.mib))
    require(rows_off(out, folder / "expected.csv") == 0, f"{out} is not expected.csv")
    off = rows_off(duck_out, folder / "expected.csv")
    report.figure("Pricewright, whole process", f"{typical(ours)}, exact")
    report.figure("DuckDB, without Python's start-up", f"{typical(duckdb)}, {off} rows off")
    return typical(ours), typical(duckdb)


def whole_runs(report: Report, component: str) -> None:
    small, duckdb = files_to_file(report, component, 100_000, rounds=9)
    report.target("our time ÷ DuckDB's", small.seconds / duckdb.seconds, most=1)
    large, duckdb = files_to_file(report, component, 1_000_000, rounds=5)
    report.target("our time ÷ DuckDB's", large.seconds / duckdb.seconds, most=1.5)
    report.target("our peak memory ÷ DuckDB's", large.mib / duckdb.mib, most=1.5)
    report.target("our time ÷ our time for a tenth of the items", large.seconds / small.seconds, most=12)


def from_workspace(report: Report, component: str, folder: Path, total: Decimal) -> None:
    print("From a workspace, 100,000 items, two threads")
    workspace = SCRATCH / "workspace"
    shutil.rmtree(workspace, ignore_errors=True)
    report.figure("import", str(run_measured([PRICEWRIGHT, "import", folder / "data", "--workspace", workspace])[0]))
    runs = in_process("queries", component, workspace)
    for way, name in [
        ("loaded", "tables read whole"),
        ("cached", "snapshots cached"),
        ("fetched", "tables too large to cache"),
    ]:
        run = runs[way]
        require(Decimal(run["total"]) == total, f"with {name}, the net prices add up differently")
        report.figure(
            name,
            f"{run['seconds']:.3f} s, {run['preparing']} queries before the batches and {run['calculating']} in them",
        )
    most = max(run["calculating"] / run["batches"] / run["keyed_tables"] for run in runs.values())
    report.target("queries for each table and batch", most, most=1)


def single_item(report: Report, component: str, folder: Path) -> None:
    print("One item, warm, in a fresh instance")
    times = in_process("single-item", component, folder / "data")
    expected = column_of(folder / "expected.csv", "net_price")[: len(times["prices"])]
    require(list(map(Decimal, times["prices"])) == list(map(Decimal, expected)), "a single price is off")
    report.figure(
        "a whole run of one item, and a bare instantiation", f"{times['ours']:.1f} and {times['bare']:.1f} µs"
    )
    report.target("our time ÷ a bare instantiation's", times["ours"] / times["bare"], most=6)


def reseller_prices(report: Report) -> None:
    print("Reseller prices, 60,919 lines of AdventureWorks")
    if not ADVENTUREWORKS.exists():
        return report.figure("SKIPPED", "there is no ../shared/data/adventureworks")
    component, out = built("example-logics/reseller-price"), SCRATCH / "lines.csv"
    command: list[str | Path] = [
        PRICEWRIGHT,
        "run",
        component,
        "--data",
        ADVENTUREWORKS,
        "--threads",
        "2",
        "--out",
        out,
    ]
    usage = typical([run_measured(command, status=1)[0] for _ in range(9)])
    pairs = zip(
        column_of(out, "line_total"), column_of(ADVENTUREWORKS / "SalesOrderDetail.csv", "LineTotal"), strict=True
    )
    right = [Decimal(ours) for ours, published in pairs if ours and Decimal(ours) == Decimal(published)]
    times = in_process("reseller-price", component, ADVENTUREWORKS)
    require(
        len(right) == 60_855 and sum(right) == Decimal(times["total"]), "the line totals are not the published ones"
    )
    describe_calculation(report, times)
    report.figure("our time ÷ plain Rust's", f"{times['ours_one'] / times['plain_one']:.2f}")
    return report.figure("files to file, whole process", str(usage))


def containment(report: Report, folder: Path) -> None:
    print("A logic that misbehaves on one of 100,000 items")
    component, out, usages = built("tests/guests/misbehave"), SCRATCH / "misbehave.csv", []
    for how in ["loop", "allocate", "recurse", "panic", "flood"]:
        flags = ["--set", "sku=SKU-0054321", "--set", f"how={how}", "--out", str(out)]
        failures = int(how != "flood")
        usages.append(
            run_measured([PRICEWRIGHT, "run", component, "--data", folder / "data", *flags], status=failures)[0]
        )
        require(sum(map(bool, column_of(out, "error"))) == failures, f"{how} fails another number of items")
        report.figure(how, str(usages[-1]))
    report.target("the longest, in seconds", max(usage.seconds for usage in usages), most=20)
    report.target("the largest, in MB", max(usage.mib for usage in usages) * 1.048576, most=500)
    late = in_process("timeouts", component, folder / "data")["late_ms"]
    report.target(f"the earliest of {len(late)} timeouts, in ms after its deadline", min(late), least=0)
    report.target("the latest of them", max(late), most=50)
    for how, resident in in_process("traps", component, folder / "data").items():
        report.target(f"MiB gained from trap 1,000 to trap 10,000 ({how})", max(resident) - resident[0], most=2)


def main() -> None:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    os.environ["PRICEWRIGHT_CACHE"] = str(SCRATCH / "cache")
    for variable in ["PRICEWRIGHT_WORKSPACE", "PRICEWRIGHT_TENANT", "RUST_BACKTRACE"]:
        os.environ.pop(variable, None)
    # Every contender gets the same two cores.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    models = [
        line.split(": ")[1] for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")
    ]
    print(f"{len(os.sched_getaffinity(0))} cores of {models[0] if models else platform.machine()}")

    report, component, folder = Report(), built("example-logics/list-price"), workload(100_000)
    total = total_of(folder)
    parts = {
        "calculation": lambda: calculation(report, component, folder, total),
        "interpreters": lambda: interpreters(report),
        "files": lambda: whole_runs(report, component),
        "workspace": lambda: from_workspace(report, component, folder, total),
        "single": lambda: single_item(report, component, folder),
        "reseller": lambda: reseller_prices(report),
        "containment": lambda: containment(report, folder),
        "server": lambda: serving.prices(report, component, folder),
        "browsing": lambda: browsing.measure(report, component, workload(1_000_000)),
        "documents": lambda: documents.measure(report),
        "analytics": lambda: analytics.measure(report),
        "costing": lambda: costing.measure(report),
        "cluster": lambda: cluster.measure(report, component, folder),
        "tenants": lambda: serving.many_tenants(report, component),
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"there is no part {unknown.pop()}; there are {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        parts[name]()
    sys.exit(f"{report.missed} targets missed" if report.missed else 0)


if __name__ == "__main__":
    main()
