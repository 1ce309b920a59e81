"""What all parts of the benchmark share."""

import csv
import json
import subprocess
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SCRATCH = ROOT / "target/bench"
PRICEWRIGHT = ROOT / "target/release/pricewright"
ADVENTUREWORKS = ROOT.parent / "shared/data/adventureworks"


@dataclass
class Report:
    missed: int = 0

    def figure(self, what: str, value: str) -> None:
        print(f"  {what:<58} {value}", flush=True)

    def target(self, what: str, value: float, *, most: float | None = None, least: float | None = None) -> None:
        is_met = (most is None or value <= most) and (least is None or value >= least)
        self.missed += not is_met
        bound = f"at most {most:g}" if most is not None else f"at least {least:g}"
        self.figure(what, f"{value:<8.2f} {bound:<14} {'ok' if is_met else 'MISSED'}")


def require(condition: bool, complaint: str) -> None:
    if not condition:
        sys.exit(f"wrong answer: {complaint}")


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def built(logic: str) -> str:
    done = subprocess.run([PRICEWRIGHT, "build", ROOT / logic], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout.strip()


def in_process(measurement: str, component: str, folder: Path) -> Any:
    return json.loads(output_of(ROOT / "target/release/pricewright-bench", measurement, component, folder))


def workload(items: int) -> Path:
    folder = SCRATCH / str(items)
    if not folder.exists():
        print(f"Generating {items:,} items", file=sys.stderr)
        output_of(sys.executable, HERE / "generate.py", SCRATCH / "draft", "--items", str(items))
        (SCRATCH / "draft").rename(folder)
    return folder


def column_of(path: Path, name: str) -> list[str]:
    with path.open(newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def total_of(folder: Path) -> Decimal:
    return sum(map(Decimal, column_of(folder / "expected.csv", "net_price")), Decimal(0))
