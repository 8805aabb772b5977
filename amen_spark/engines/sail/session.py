"""Start Sail and its one client. Importing this needs the ``local`` extra."""

import atexit
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

import grpc
from pysail.spark import SparkConnectServer
from pyspark.sql.connect.client import DefaultChannelBuilder
from pyspark.sql.connect.session import SparkSession

from amen_spark.engines.private import Scratch
from amen_spark.engines.sail import connect_mode
from amen_spark.engines.sail.engine import SailEngine
from amen_spark.engines.sail.sealing import seal
from amen_spark.engines.sail.tables import ROWS_PER_BATCH

_FOREVER = 2**31 - 1
_CHANNEL = [
    # The port closes, so the connection can never be made again, and must not be given up.
    ("grpc.client_idle_timeout_ms", _FOREVER),
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
]
_SECONDS_TO_CONNECT = 20


class SailSession(SparkSession):
    """Stopping it stops the server too."""

    def __init__(self) -> None:
        # gRPC's handlers for a fork abort one child in twenty, such as a JVM that starts later.
        os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
        with ExitStack() as closing:
            scratch = Scratch()
            closing.callback(scratch.remove)
            with _environment(_sail_settings(scratch)):
                server = SparkConnectServer("127.0.0.1", 0)
                server.start()
            closing.callback(server.stop)
            host, port = server.listening_address
            super().__init__(DefaultChannelBuilder(f"sc://{host}:{port}", _CHANNEL))
            # The server waits for its client to leave.
            closing.callback(super().stop)
            self.release_session_on_close = False
            self.client.set_retry_policies([])
            self.client.disable_reattachable_execute()
            grpc.channel_ready_future(self.client._channel).result(_SECONDS_TO_CONNECT)
            _ = self.version  # Once it has answered, the server has accepted the connection.
            seal((host, port))
            self._closing = closing.pop_all()
        vars(self)["_amen_engine"] = SailEngine(self, scratch.path)  # type: ignore[arg-type]
        atexit.register(self.stop)
        self.activate()

    def activate(self) -> None:
        connect_mode.enter()
        SparkSession._default_session = SparkSession._active_session.session = self

    def deactivate(self) -> None:
        """Let Spark start. Frames of this session can still be collected."""
        if SparkSession._default_session is self:
            connect_mode.leave()
            SparkSession._default_session = SparkSession._active_session.session = None

    def stop(self) -> None:
        atexit.unregister(self.stop)
        self.deactivate()
        self._closing.close()


def _sail_settings(scratch: Scratch) -> dict[str, str]:
    return {
        "RUST_LOG": "off",
        "SAIL_MODE": "local",
        "SAIL_SPARK__SESSION_TIMEOUT_SECS": str(_FOREVER),
        "SAIL_TELEMETRY__EXPORTER__SYSTEM__ENABLED": "false",
        "SAIL_RUNTIME__TEMPORARY_FILES__PATHS": f'["{scratch.path}"]',
        "SAIL_EXECUTION__BATCH_SIZE": str(ROWS_PER_BATCH),
        "SAIL_PARQUET__SCHEMA_FORCE_VIEW_TYPES": "false",
        "SAIL_PARQUET__COMPRESSION": "snappy",
    }


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Sail takes its settings from there. The user's own could open ports, so they are hidden."""
    before = {n: os.environ.pop(n) for n in [*os.environ] if n.startswith("SAIL_") or n in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(before)
