"""Real processes for tests, all on loopback, and the jars that they need."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pyspark

from tests.conftest import NO_CLOUD

SPARK_HOME = Path(pyspark.__file__).parent
COMMAND = [sys.executable, "-m", "amen_spark"]
ON_SPARK = ["--master", "local[*]"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=180, pause=0.2):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def environment(**changes):
    # The last is there while this process has a session on Sail.
    own = ("AWS_", "PYTHONPATH", "SPARK_CONNECT_MODE_ENABLED")
    clean = {k: v for k, v in os.environ.items() if not k.startswith(own)}
    return clean | NO_CLOUD | {"SPARK_HOME": str(SPARK_HOME)} | changes


def kill_tree(process):
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                member.kill()


@contextmanager
def running(command, log, **changes):
    with open(log, "w") as output:
        process = psutil.Popen(
            list(map(str, command)), stdout=output, stderr=subprocess.STDOUT,
            env=environment(**changes), cwd=Path(log).parent,
        )  # fmt: skip
    try:
        yield process
    finally:
        kill_tree(process)
        process.wait()


def run(command, folder, status=0, **changes):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=1200,
        env=environment(**changes), cwd=folder,
    )  # fmt: skip
    assert done.returncode == status, (done.stdout + done.stderr)[-4000:]
    return done


def facebook(shared):
    tables = shared / "data/ego-facebook/tables"
    names = {"edges": "edges", "attributes": "attributes", "neighborhoods": "circles"}
    return {flag: tables / f"{name}.parquet" for flag, name in names.items()}


def flags(options):
    return [f"--{name}={value}" for name, value in options.items()]


def graph_flags(shared):
    return flags(facebook(shared))[:2]


def groups_in(folder):
    return set(pd.read_parquet(folder).itertuples(index=False))


def assert_same_result(found, expected):
    tables = [t if isinstance(t, pd.DataFrame) else pd.read_parquet(t) for t in (found, expected)]
    first, second = (
        t.assign(focus=[[entry["attribute"] for entry in focus] for focus in t["focus"]])
        .set_index("neighborhood")
        .sort_index()
        for t in tables
    )
    assert len(second) == 193
    pd.testing.assert_frame_equal(first, second, rtol=0, atol=1e-9, check_dtype=False)
