"""Where a run holds the tables that it uses more than once."""

import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from pyspark.sql import DataFrame

StageObserver = Callable[[str], AbstractContextManager[object]]


class Workspace:
    """Holds tables in Spark's cache until released, and announces the stages of a run."""

    def __init__(self, stage: StageObserver = nullcontext) -> None:
        self.stage = stage
        self._cached: list[DataFrame] = []

    def keep(self, frame: DataFrame) -> DataFrame:
        """The same rows, computed once however often they are used."""
        # A frame that the caller cached is theirs to release.
        if not (frame.storageLevel.useMemory or frame.storageLevel.useDisk):
            self._cached.append(frame.persist())
        return frame

    def hand_over(self, frame: DataFrame) -> DataFrame:
        """The same rows, computed now so that they outlive the release."""
        frame.persist().count()
        return frame

    def release(self) -> None:
        while self._cached:
            self._cached.pop().unpersist()

    def __enter__(self) -> "Workspace":
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


class FolderWorkspace(Workspace):
    """Holds tables as Parquet under a folder, for platforms that forbid caching."""

    def __init__(self, folder: str, stage: StageObserver = nullcontext) -> None:
        super().__init__(stage)
        self.folder = f"{folder.rstrip('/')}/amen-{uuid.uuid4().hex}"

    def keep(self, frame: DataFrame) -> DataFrame:
        path = f"{self.folder}/{uuid.uuid4().hex}"
        frame.write.parquet(path)
        return frame.sparkSession.read.schema(frame.schema).parquet(path)

    def hand_over(self, frame: DataFrame) -> DataFrame:
        return self.keep(frame)


class CheckpointWorkspace(Workspace):
    """Cuts each table's lineage, which spares Spark from planning it again at every step.

    Only for a local session that ends with the run: a lost executor would lose the rows, and
    nothing can release them.
    """

    def keep(self, frame: DataFrame) -> DataFrame:
        return frame.localCheckpoint()

    def hand_over(self, frame: DataFrame) -> DataFrame:
        return self.keep(frame)
