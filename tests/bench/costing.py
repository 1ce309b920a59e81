"""A part with 500 features and 100 routings, in each of which two operations are tried on every feature."""

import csv
import json
import shutil
import statistics
from decimal import Decimal

from harness import PRICEWRIGHT, SCRATCH, Report, built, require
from processes import run_measured

FOLDER = SCRATCH / "costing"
SIZES = [Decimal(10 + number % 90) / 10 for number in range(500)]
# The Rust guest has the same rules.
FORMULAS = """operation hole
infeasible("too large") if gcd.size > getAttributeValueAsNumber(op, "most")
count: hidden = safeGet(perRouting.count, 0) + 1
set perRouting.count = count
cost = gcd.size * count
"""
PROCESS = 'operation process\ncost = (results.cost + 1) * getAttributeValueAsNumber(op, "overhead")\n'


def template() -> str:
    lines = ["routing = ['Making', 'Finishing']", "[nodes]", "Hole = { one_of = ['Small', 'Large'] }"]
    lines += [
        f"{name} = {{ logic = 'hole', attributes.most = {most} }}" for name, most in [("Small", 5), ("Large", 10)]
    ]
    for stage, makes in [("Making", "makes.Hole = 'Hole', "), ("Finishing", "")]:
        lines.append(f"{stage} = {{ one_of = {[f'{stage}{n}' for n in range(10)]} }}")
        lines += [f"{stage}{n} = {{ {makes}logic = 'process', attributes.overhead = {10 - n} }}" for n in range(10)]
    return "\n".join(lines)


def measure(report: Report) -> None:
    print("A part with 500 features and 100 routings, whole processes")
    holes = sum(size * count for count, size in enumerate(SIZES, 1))
    features = [{"name": f"h{number}", "type": "Hole", "size": float(size)} for number, size in enumerate(SIZES)]
    for language in ["formulas", "Rust"]:
        shutil.rmtree(FOLDER, ignore_errors=True)
        FOLDER.mkdir()
        (FOLDER / "T.toml").write_text(template())
        (FOLDER / "part.json").write_text(json.dumps({"name": "plate", "features": features}))
        (FOLDER / "process.formulas").write_text(PROCESS)
        if language == "Rust":
            shutil.copy(built("tests/guests/operation"), FOLDER / "hole.wasm")
        else:
            (FOLDER / "hole.formulas").write_text(FORMULAS)
        runs = [
            run_measured(
                [PRICEWRIGHT, "cost", "run", FOLDER / "T.toml", FOLDER / "part.json", "--show", "alternatives"]
            )
            for _ in range(5)
        ]
        costs = [Decimal(row["cost"]) for row in csv.DictReader(runs[0][1].splitlines()) if row["choice"] == "routing"]
        expected = sorted(
            holes + (holes + 1) * making + finishing for making in range(1, 11) for finishing in range(1, 11)
        )
        require(costs == expected, "a routing's cost is off")
        seconds = statistics.median(usage.seconds for usage, _ in runs)
        report.target(f"seconds for 100,200 runs of {language}, in {runs[-1][0].mib:.0f} MiB", seconds, most=1)
