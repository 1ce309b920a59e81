"""What the web app asks of a price list of 1,000,000 items."""

import csv
import json
import time
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from harness import Report, require
from served import add_tenant, clear_workspace, serve

PAGE = 50


def measure(report: Report, component: str, folder: Path) -> None:
    print("A price list of 1,000,000 items in the web app's grid, over HTTP")
    clear_workspace()
    tenant = add_tenant("grid", folder / "data", component)
    tenant.command("job", "add", "all", "--logic", "logic", "--date", "2026-01-01")
    tenant.command("job", "run", "all")
    with (folder / "expected.csv").open() as file:
        prices = [(row["sku"], Decimal(row["net_price"])) for row in csv.DictReader(file)]
    with serve() as server:

        def timed(what: str, most: float, line: str, body: object = None) -> Any:
            started = time.perf_counter()
            reply = server.ask(tenant, line, body)
            report.target(f"{what}, in seconds", time.perf_counter() - started, most=most)
            return reply

        def page(what: str, most: float, expected: list[tuple[str, Decimal]], skip: int = 0, **choice: str) -> None:
            query = urlencode({"limit": PAGE, "describe": "true", "skip": skip, **choice})
            reply = timed(what, most, f"GET jobs/all/rows?{query}")
            found = [(row["sku"], row["net_price"]) for row in reply["items"]]
            require(found == expected[skip : skip + PAGE] and reply["total"] == len(expected), f"{what} is wrong")

        page("the first page", 1, prices)
        page("the last page", 1, prices, len(prices) - PAGE)
        by_price = sorted(prices, key=lambda own: -own[1])
        page("sorted by price", 3, by_price, sort="-net_price")
        page("the middle page of that", 10, by_price, len(prices) // 2, sort="-net_price")
        page("the last page of that", 10, by_price, len(prices) - PAGE, sort="-net_price")
        page("filtered by price", 3, [own for own in prices if own[1] > 100], where="net_price>100")
        part = json.dumps(["like", ["lower", ["column", "sku"]], "%777%"])
        page("filtered by a part of the key", 3, [own for own in prices if "777" in own[0]], where=part)
        key = [prices[len(prices) // 2][0]]
        timed("an explanation", 10, "POST jobs/all/explanation", {"key": key})
        reply = timed("an override", 30, "POST jobs/all/overrides", {"key": key, "values": {"list_price": "1000"}})
        require(reply["rows"][0]["list_price"] == 1000, "the override is not there")
