"""`pricewright serve` on a fresh workspace and a free loopback port."""

import json
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from harness import PRICEWRIGHT, SCRATCH, require

WORKSPACE = SCRATCH / "served"
# The quotas are still counted, and are too high to bite.
CONFIG = """
[quotas]
requests-per-second = 10_000_000
fuel-per-minute = 1_000_000_000_000_000
"""


@dataclass
class Tenant:
    name: str
    token: str

    def command(self, *words: str | Path) -> str:
        line = [PRICEWRIGHT, *words, "--workspace", WORKSPACE, "--tenant", self.name]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        require(done.returncode == 0, done.stderr)
        return done.stdout.strip()


def clear_workspace() -> None:
    shutil.rmtree(WORKSPACE, ignore_errors=True)


def add_tenant(name: str, data: Path, component: str) -> Tenant:
    """With those tables, the component as `logic`, and an admin's token."""
    subprocess.run([PRICEWRIGHT, "tenant", "add", name, "--workspace", WORKSPACE], capture_output=True, check=True)
    tenant = Tenant(name, "")
    tenant.command("import", data)
    tenant.command("deploy", component, "--name", "logic")
    tenant.command("user", "add", "ann", "--role", "admin")
    return Tenant(name, tenant.command("token", "add", "ann"))


@dataclass
class Server:
    address: str
    pid: int

    def send(self, tenant: Tenant, line: str, body: object = None, seen: int | None = None) -> tuple[int, Any]:
        method, path = line.split()
        with closing(HTTPConnection(self.address)) as connection:
            headers = {"Authorization": f"Bearer {tenant.token}"} | ({"If-Match": f'"{seen}"'} if seen else {})
            connection.request(method, f"/v1/tenants/{tenant.name}/{path}", json.dumps(body) if body else None, headers)
            reply = connection.getresponse()
            return reply.status, json.loads(reply.read(), parse_float=Decimal)

    def ask(self, tenant: Tenant, line: str, body: object = None, seen: int | None = None) -> Any:
        status, reply = self.send(tenant, line, body, seen)
        require(status < 300, f"{line} gives {reply}")
        return reply

    def peak_bytes(self) -> int:
        """With the instances' initial memories, which are files in memory and count as resident only where they are mapped."""
        process = Path(f"/proc/{self.pid}")
        peak = next(line for line in (process / "status").read_text().splitlines() if line.startswith("VmHWM"))
        images = (file for file in (process / "fd").iterdir() if file.exists() and "memfd:" in str(file.readlink()))
        return int(peak.split()[1]) * 1024 + sum(file.stat().st_blocks * 512 for file in images)


@contextmanager
def serve(config: str = "") -> Iterator[Server]:
    file = SCRATCH / "server.toml"
    file.write_text(CONFIG + config)
    line: list[str | Path] = [
        PRICEWRIGHT,
        "serve",
        "--workspace",
        WORKSPACE,
        "--listen",
        "127.0.0.1:0",
        "--config",
        file,
    ]
    with (
        (SCRATCH / "server.log").open("w") as log,
        subprocess.Popen(line, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            announced = process.stdout.readline() if process.stdout else ""
            require("http://" in announced, f"the server did not start; see {log.name}")
            yield Server(announced.split("http://")[1].strip(), process.pid)
        finally:
            process.terminate()
