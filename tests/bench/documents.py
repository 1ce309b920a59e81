"""A large quote and a large claim, with the example's logics."""

import csv
import statistics
import time
from decimal import ROUND_HALF_UP, Decimal

from harness import PRICEWRIGHT, ROOT, SCRATCH, Report, built, column_of, require
from processes import run_measured
from served import WORKSPACE, Tenant, add_tenant, clear_workspace, serve

EXAMPLES = ROOT / "example-documents"
PRODUCTS = 1000
CLAIMED = 100_000
CENT = Decimal("0.01")


def list_price(product: int) -> Decimal:
    return Decimal(1000 + 37 * product) * CENT


def set_up() -> Tenant:
    clear_workspace()
    tenant, products = (
        add_tenant("sales", EXAMPLES / "data", str(EXAMPLES / "quote-line.formulas")),
        SCRATCH / "Product.csv",
    )
    products.write_text("sku,list_price,cost\n" + "".join(f"P{n},{list_price(n)},1\n" for n in range(PRODUCTS)))
    tenant.command("import", products)
    for logic in [*map(str, EXAMPLES.glob("*.formulas")), built("example-documents/quote-totals")]:
        tenant.command("deploy", logic)
    tenant.command("document", "define", EXAMPLES / "quote.toml")
    tenant.command("deploy", built("example-documents/claim-check"))
    tenant.command("document", "define", EXAMPLES / "claim.toml")
    tenant.command("user", "add", "fay", "--role", "analyst", "--group", "finance")
    return tenant


def quote(report: Report, tenant: Tenant) -> None:
    print("A quote of 1,000 lines, over HTTP")
    lines = [{"sku": f"P{n}", "quantity": n + 1} for n in range(PRODUCTS)]
    values = {"customer": "Velo Wholesale", "allowance": "1000.00"}
    with serve() as server:
        done = server.ask(
            tenant, "POST documents", {"type": "quote", "date": "2026-01-01", "values": values, "lines": lines}
        )

        def timed(change: object) -> float:
            nonlocal done
            started = time.perf_counter()
            done = server.ask(tenant, "PATCH documents/Q-1", {"changes": [change]}, seen=done["version"])
            return (time.perf_counter() - started) * 1000

        whole = []
        for tenth in range(80, 101):
            discount = Decimal(tenth) / 1000
            whole.append(timed({"values": {"discount": str(discount)}}))
            amount = sum((list_price(n) * (1 - discount) * (n + 1) for n in range(PRODUCTS)), Decimal(0))
            require(
                done["rows"][0]["sub_total"] == amount.quantize(CENT, ROUND_HALF_UP) - 1000, "the quote's total is off"
            )
        one = [timed({"line": {"line": 500, "values": {"quantity": quantity}}}) for quantity in range(1, 22)]
        shares = [line["allowance_share"] for line in server.ask(tenant, "GET documents/Q-1/lines?limit=1000")["items"]]
        require(sum(shares) == 1000, "the shares miss the allowance")
        report.figure("one line changed", f"{statistics.median(one):.1f} ms")
        report.target("all lines calculated and stored, in ms", statistics.median(whole), most=100)
        server.ask(tenant, "POST documents/Q-1/submission", seen=done["version"])
    tenant.command("document", "approve", "Q-1", "--user", "fay")


def claim(report: Report, tenant: Tenant) -> None:
    print("A claim of 100,000 lines, whole processes")
    rows, workbook, answer, expected = SCRATCH / "claim.csv", SCRATCH / "claim.xlsx", SCRATCH / "answer.csv", []
    with rows.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Invoice No", "Invoice Date", "Quote No", "Material", "Qty", "Amount Claimed"])
        for n in range(CLAIMED):
            original = n - 1 if n % 100 == 1 else n
            due = (list_price(original % PRODUCTS) * 3 / 10).quantize(CENT, ROUND_HALF_UP)
            sku, claimed = "unknown" if n % 100 == 2 else f"P{original % PRODUCTS}", due + (n % 100 == 3)
            writer.writerow([f"I{original}", "2026-02-02", "Q-1", sku, 3, claimed])
            expected.append({1: "AUTO_REJECTED", 2: "AUTO_REJECTED", 3: "NOT_VALIDATED"}.get(n % 100, "AUTO_VALIDATED"))
    run_measured([PRICEWRIGHT, "read", rows, "--out", workbook])

    def document(*words: object) -> tuple[float, str]:
        usage = run_measured(
            [PRICEWRIGHT, "document", *map(str, words), "--workspace", WORKSPACE, "--tenant", tenant.name]
        )[0]
        return usage.seconds, str(usage)

    seconds, usage = document("new", "claim", "customer=Velo Wholesale", "--lines", workbook)
    document("show", "CL-1", "--out", answer)
    require(column_of(answer, "state") == expected, "a line of the claim has another state")
    report.figure("read from XLSX, validated and stored", usage)
    report.figure("one line edited", document("edit", "CL-1", "--line", 50_000, "quantity=4")[1])
    back, usage = document("show", "CL-1", "--out", SCRATCH / "answer.xlsx")
    report.figure("written as XLSX", usage)
    report.target("in and out again, in seconds", seconds + back, most=10)


def measure(report: Report) -> None:
    tenant = set_up()
    quote(report, tenant)
    claim(report, tenant)
