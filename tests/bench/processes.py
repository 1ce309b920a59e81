"""Time and peak memory of a whole process."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Usage:
    seconds: float
    mib: float

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.mib:.0f} MiB"


def run_measured(command: Sequence[str | Path], status: int = 0) -> tuple[Usage, str]:
    """Also returns what it printed. GNU time measures the memory, since a child of Python inherits Python's peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        timed: list[str | Path] = ["/usr/bin/time", "--quiet", "--format=%M", f"--output={peak.name}", *command]
        started = time.perf_counter()
        done = subprocess.run(timed, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - started
        if done.returncode != status:
            sys.exit(f"{command[0]} ended with status {done.returncode}:\n{done.stderr}")
        return Usage(seconds, int(peak.read()) / 1024), done.stdout
