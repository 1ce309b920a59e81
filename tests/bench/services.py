"""Servers of the benchmark's own, with their default settings."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from harness import require


@contextmanager
def postgresql(stdin: Path = Path(os.devnull)) -> Iterator[tuple[Callable[[str], str], str]]:
    """On a socket in a temporary folder. Gives a way to run SQL, and its URL."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    with tempfile.TemporaryDirectory() as folder:
        # It refuses to run as root.
        user = "postgres" if os.getuid() == 0 else None
        if user:
            shutil.chown(folder, user)

        def call(program: str, *words: str) -> str:
            with stdin.open() as rows:
                done = subprocess.run(
                    [programs / program, *words],
                    user=user,
                    cwd=folder,
                    stdin=rows,
                    capture_output=True,
                    text=True,
                    check=False,
                )
            require(done.returncode == 0, done.stderr)
            return done.stdout

        call("initdb", "--locale=C", "--encoding=UTF8", "--username=bench", "--no-sync", "data")
        call("pg_ctl", "start", "-D", "data", "-l", "log", "-o", f"-k {folder} -c listen_addresses=''")
        try:
            url = f"postgres://bench@/postgres?host={folder}"
            yield lambda sql: call("psql", "--csv", "-c", sql, url), url
        finally:
            call("pg_ctl", "stop", "-D", "data", "-m", "fast")


@contextmanager
def nats() -> Iterator[str]:
    """With JetStream, on a free loopback port. Gives its URL."""
    program = shutil.which("nats-server") or "/usr/sbin/nats-server"
    with tempfile.TemporaryDirectory() as folder:
        line = [program, "-a", "127.0.0.1", "-p", "-1", "-js", "-sd", folder]
        with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as server:
            try:
                found = (re.search(r"client connections on (\S+)", said) for said in server.stderr or [])
                yield f"nats://{next(filter(None, found))[1]}"
            finally:
                server.kill()
