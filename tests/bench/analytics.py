"""A grouped sum over a datamart of a million rows beside PostgreSQL and DuckDB, a sum for each product, and a data load."""

import csv
import random
import shutil
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
from harness import PRICEWRIGHT, SCRATCH, Report, built, column_of, require
from processes import run_measured
from services import postgresql

ROWS, PRODUCTS = 1_000_000, 50_000
FOLDER = SCRATCH / "analytics"
WORKSPACE: list[str | Path] = ["--workspace", FOLDER / "workspace"]
DATAMART = "source = 'Line'\ndate = 'day'\njoins = [{ table = 'Product', columns = { category = 'group' } }]\n"
COLUMNS = "id int, day date, sku text, territory text, amount numeric(12, 2), category text, year text, quarter text, month text, week text"
SQL = "SELECT quarter, category, territory, sum(amount) FROM sale GROUP BY 1, 2, 3 ORDER BY 1, 2, 3"

LOAD = "items Sale(id: integer key, sku: text, amount: number)\nproduct = sku\ngross = amount * 1.19\n"

Sums = dict[tuple[str, ...], Decimal]


def generate() -> tuple[Sums, Sums]:
    """Returns the sums by quarter, category and territory, and those by product."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    (FOLDER / "data").mkdir(parents=True)
    (FOLDER / "data/pricewright.toml").write_text("Product.key = 'sku'\n")
    (FOLDER / "data/Product.csv").write_text("sku,group\n" + "".join(f"P{n},C{n % 8}\n" for n in range(PRODUCTS)))
    rng = random.Random(1)
    grouped: Sums = defaultdict(Decimal)
    by_product: Sums = defaultdict(Decimal)
    with (FOLDER / "data/Line.csv").open("w") as file:
        file.write("id,day,sku,territory,amount\n")
        for number in range(ROWS):
            day, product = date(2023, 1, 1) + timedelta(rng.randrange(1096)), rng.randrange(PRODUCTS)
            territory, amount = f"T{rng.randrange(10)}", Decimal(rng.randrange(100, 500_000)).scaleb(-2)
            file.write(f"{number},{day},P{product},{territory},{amount}\n")
            grouped[f"{day.year}-Q{(day.month + 2) // 3}", f"C{product % 8}", territory] += amount
            by_product[f"P{product}",] += amount
    return grouped, by_product


def timed(ask: Callable[[], str], expected: Sums) -> float:
    seconds = []
    for _ in range(7):
        started = time.perf_counter()
        text = ask()
        seconds.append(time.perf_counter() - started)
        found = {tuple(row[:-1]): Decimal(row[-1]) for row in list(csv.reader(text.splitlines()))[1:]}
        require(found == expected, "the grouped sums are off")
    return statistics.median(seconds)


def measure_load(report: Report, total: Decimal) -> None:
    (FOLDER / "gross.formulas").write_text(LOAD)
    run_measured([PRICEWRIGHT, "deploy", FOLDER / "gross.formulas", *WORKSPACE])
    peaks = []
    for name, rows in [("Part", ROWS // 4), ("Gross", ROWS)]:
        flags = ["--kind", "data-load", "--logic", "gross", "--where", f"id<{rows}"]
        run_measured([PRICEWRIGHT, "job", "add", name, *flags, *WORKSPACE])
        usage = run_measured([PRICEWRIGHT, "job", "run", name, *WORKSPACE])[0]
        report.figure(f"a data load of {rows:,} rows", str(usage))
        peaks.append(usage.mib)
    found = run_measured([PRICEWRIGHT, "query", "Gross", "--total", "sum:gross", *WORKSPACE])[1].split()[-1]
    require(Decimal(found) == total * Decimal("1.19"), "the load's sum is off")
    report.target("memory for four times the rows", peaks[1] / peaks[0], most=1.5)


def measure(report: Report) -> None:
    print("A datamart of 1,000,000 rows, whole processes")
    grouped, by_product = generate()
    (FOLDER / "Sale.toml").write_text(DATAMART)
    run_measured([PRICEWRIGHT, "import", FOLDER / "data", *WORKSPACE])
    run_measured([PRICEWRIGHT, "datamart", "define", FOLDER / "Sale.toml", *WORKSPACE])
    report.figure(
        "refreshed and published",
        str(run_measured([PRICEWRIGHT, "datamart", "refresh", "Sale", "--publish", *WORKSPACE])[0]),
    )
    run_measured([PRICEWRIGHT, "export", "Sale", "--out", FOLDER / "Sale.csv", *WORKSPACE])

    query: list[str | Path] = [
        PRICEWRIGHT,
        "query",
        "Sale",
        "--by",
        "quarter,category,territory",
        "--total",
        "sum:amount",
    ]
    ours = timed(lambda: run_measured([*query, *WORKSPACE])[1], grouped)
    with postgresql(FOLDER / "Sale.csv") as (sql, _):
        for statement in [
            f"CREATE TABLE sale ({COLUMNS})",
            "COPY sale FROM STDIN (FORMAT csv, HEADER)",
            "VACUUM ANALYZE sale",
        ]:
            sql(statement)
        theirs, version = timed(lambda: sql(SQL), grouped), sql("SHOW server_version").split()[1]
    with duckdb.connect(config={"threads": 2}) as duck:
        duck.execute(f"CREATE TABLE sale ({COLUMNS}); COPY sale FROM '{FOLDER / 'Sale.csv'}' (HEADER)")
        ducks = timed(
            lambda: "header\n" + "\n".join(",".join(map(str, row)) for row in duck.sql(SQL).fetchall()), grouped
        )
    report.figure(
        f"a sum in {len(grouped)} groups",
        f"{ours:.3f} s; PostgreSQL {version} {theirs:.3f} s; DuckDB in memory {ducks:.3f} s",
    )
    report.target("our time ÷ PostgreSQL's", ours / theirs, most=3)

    run: list[str | Path] = [
        PRICEWRIGHT,
        "run",
        built("tests/guests/summing"),
        "--out",
        FOLDER / "sums.csv",
        *WORKSPACE,
    ]
    seconds = []
    for flags in [[], [], ["--batch-size", "1"]]:
        seconds.append(run_measured([*run, *flags])[0].seconds)
        sums = enumerate(column_of(FOLDER / "sums.csv", "answer"))
        require({(f"P{at}",): Decimal(own) for at, own in sums if own != "-"} == by_product, "a product's sum is off")
    report.figure(
        f"a query for each of {PRODUCTS:,} products", f"{seconds[1]:.2f} s; with no batches {seconds[2]:.2f} s"
    )
    report.figure("  the first time, which makes the index", f"{seconds[0]:.2f} s")
    measure_load(report, sum(grouped.values(), Decimal(0)))
