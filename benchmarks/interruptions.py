"""The `run` command, killed at 20 random moments, and on a Dask cluster that loses a worker."""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import LocalCluster

MISSIONS, KILLS = 6000, 20
RUN = [Path(sys.executable).with_name("fdirlab"), "run", "--missions", str(MISSIONS), "--json"]


def start(out: Path, *flags: str) -> subprocess.Popen[bytes]:
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([*RUN, "--out", out, *flags], cwd=out.parent, start_new_session=True, **pipes)


def digest(process: subprocess.Popen[bytes]) -> str:
    return json.loads(process.communicate()[0])["digest"]


def shards(out: Path) -> int:
    return len(list(out.glob("events/*.parquet")))


def wait_for_shards(process: subprocess.Popen[bytes], out: Path, count: int) -> None:
    while shards(out) < count:
        if process.poll() is not None:
            sys.exit("the run ended before it could be interrupted")
        time.sleep(0.005)


def killed_and_resumed(out: Path) -> str:
    """Kill and resume a campaign again and again, and return its digest.

    A third of the kills fall in the start-up. Half spare the workers, which must then exit by themselves.
    """
    draw = random.Random(1)
    for _ in range(KILLS):
        process, early = start(out), draw.random() < 1 / 3
        if not early:
            wait_for_shards(process, out, shards(out) + 1)
        time.sleep(draw.uniform(0, 1.2 if early else 0.15))
        draw.choice((os.kill, os.killpg))(process.pid, signal.SIGKILL)
        process.communicate()
        print(shards(out), end=" ", flush=True)
        if process.returncode != -signal.SIGKILL:
            sys.exit("the run ended before it could be killed")
    print("shards after each kill")
    return digest(start(out))


def on_dask(out: Path) -> str:
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        process = start(out, "--scheduler", cluster.scheduler_address)
        wait_for_shards(process, out, 20)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        return digest(process)


def main(scratch: Path) -> bool:
    unbroken = digest(start(scratch / "unbroken"))
    print(f"     unbroken: {unbroken}")
    found = {
        f"killed {KILLS} times": killed_and_resumed(scratch / "killed"),
        "on Dask, losing a worker": on_dask(scratch / "dask"),
    }
    for title, other in found.items():
        print(f"{'ok  ' if other == unbroken else 'MISS'} {title}: {other}")
    return set(found.values()) == {unbroken}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary)))
