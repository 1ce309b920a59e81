"""Distributed runs on PostgreSQL and NATS: what a second worker gains, and what an item costs."""

import shutil
import statistics
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from harness import PRICEWRIGHT, SCRATCH, Report, built, column_of, require
from processes import run_measured
from services import nats, postgresql

FOLDER = SCRATCH / "cluster"
HEAVY_ITEMS = 2000


@contextmanager
def workers(count: int, flags: list[str]) -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(count):
            line = [str(PRICEWRIGHT), "worker", "--threads", "1", *flags]
            worker = stack.enter_context(subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
            stack.callback(worker.terminate)
            require(bool(worker.stdout and worker.stdout.readline()), "a worker did not start")
        yield


def measure(report: Report, component: Path | str, workload: Path) -> None:
    print("Distributed runs, with PostgreSQL, NATS and the run's own process on the same cores")
    shutil.rmtree(FOLDER, ignore_errors=True)
    (FOLDER / "data").mkdir(parents=True)
    (FOLDER / "data/Item.csv").write_text("id,script\n" + "".join(f"i{n},burn 1000000\n" for n in range(HEAVY_ITEMS)))
    (FOLDER / "data/Stock.csv").write_text("sku,count\nold,1\n")
    (FOLDER / "data/pricewright.toml").write_text("Stock.key = 'sku'\n")
    with postgresql() as (sql, url), nats() as queue:
        place, both = ["--workspace", url], ["--workspace", url, "--nats", queue]

        def stored() -> int:
            return int(sql("SELECT pg_database_size(current_database())").split()[-1])

        run_measured([PRICEWRIGHT, "import", FOLDER / "data", *place])
        before = stored()
        usage = run_measured([PRICEWRIGHT, "import", workload / "data", *place])[0]
        report.figure(
            "the workload's tables for 100,000 items, imported", f"{usage}; {(stored() - before) >> 20} MiB stored"
        )
        for name, logic in [("heavy", built("tests/guests/scripted")), ("light", component)]:
            run_measured([PRICEWRIGHT, "deploy", logic, "--name", name, *place])
            run_measured(
                [PRICEWRIGHT, "job", "add", name, "--logic", name, "--distributed", "--date", "2026-01-01", *place]
            )

        def seconds(count: int) -> float:
            with workers(count, both):
                return statistics.median(
                    run_measured([PRICEWRIGHT, "job", "run", "heavy", *both])[0].seconds for _ in range(3)
                )

        one, two = seconds(1), seconds(2)
        report.figure(f"{HEAVY_ITEMS:,} heavy items", f"{one:.2f} s on one worker, {two:.2f} s on two")
        report.target("gain from a second worker", one / two, least=1.5)

        before = stored()
        with workers(2, both):
            usage = run_measured([PRICEWRIGHT, "job", "run", "light", *both])[0]
        report.figure(
            "the workload on two workers, with its commit", f"{usage}; {(stored() - before) >> 20} MiB stored"
        )
        run_measured([PRICEWRIGHT, "job", "show", "light", "--out", FOLDER / "far.csv", *place])
        run_measured([PRICEWRIGHT, "run", "light", "--date", "2026-01-01", "--out", FOLDER / "near.csv", *place])
        far, near = (column_of(FOLDER / name, "net_price") for name in ["far.csv", "near.csv"])
        require(far == near and len(far) == 100_000, "the workers' prices are off")
