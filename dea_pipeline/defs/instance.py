"""The output folder's own Dagster instance: the run history that `dea build` and `dea ui` share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log import SqliteEventLogStorage
from filelock import Timeout

from dea_pipeline.defs.resources import YEARS
from dea_pipeline.errors import DeaError
from dea_pipeline.files import replacing
from dea_pipeline.pipeline.project import Project

FROM_COMMAND = {"dea/launcher": "dea build"}

_SETTINGS = """\
# Inputs may be confidential, so nothing is sent anywhere.
telemetry:
  enabled: false
nux:
  enabled: false

# Runs on one output folder take turns in any case, and each may need gigabytes.
concurrency:
  runs:
    max_concurrent_runs: 1
"""


class KeptOpenEventLog(SqliteEventLogStorage):
    """Dagster's own files, over connections that stay open.

    Dagster opens, syncs and closes a database for every query, which takes longer than a year's accounts do.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._known_tables: set[str] = set()
        super().__init__(*arguments, **options)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "KeptOpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Any]:
        if shard not in self._engines:
            with super()._connect(shard):
                engine = sqlalchemy.create_engine(
                    self.conn_string_for_shard(shard), connect_args={"timeout": 60}
                )
            # With a write-ahead log, this risks the last events in a power cut but never the database.
            sqlalchemy.event.listen(
                engine, "connect", lambda raw, _: raw.execute("PRAGMA synchronous=NORMAL")
            )
            self._engines[shard] = engine
        with self._db_lock, self._engines[shard].begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._known_tables and super().has_table(table_name):
            self._known_tables.add(table_name)
        return table_name in self._known_tables

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()


def dagster_home(project: Project) -> Path:
    home = project.output / ".dagster"
    if not home.exists():
        # Whole or not at all: Dagster cannot open databases that it was killed while creating.
        with project.lock():
            if not home.exists():
                with replacing(home) as draft:
                    draft.mkdir()
                    (draft / "dagster.yaml").write_text(_SETTINGS, encoding="utf-8")
                    _instance(draft).dispose()
    return home


@contextmanager
def open_instance(project: Project) -> Iterator[dg.DagsterInstance]:
    """It knows every year in the inputs."""
    try:
        with _instance(dagster_home(project)) as instance:
            instance.add_dynamic_partitions(str(YEARS.name), [str(year) for year in project.years()])
            _close_abandoned_runs(instance, project)
            yield instance
    except sqlalchemy.exc.DatabaseError as error:
        raise DeaError(
            f"{project.output / '.dagster'}: the run history cannot be written ({error.orig}). If the disk is full, "
            "free some space. Otherwise delete that folder, which holds no results. Then build again."
        ) from None


def _instance(home: Path) -> dg.DagsterInstance:
    event_log = {"module": __name__, "class": KeptOpenEventLog.__name__}
    overrides = {
        "event_log_storage": {**event_log, "config": {"base_dir": str(home / "history" / "runs")}},
        # Steps print nothing, and capturing the terminal would break the progress bar.
        "compute_logs": {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        },
    }
    return dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=overrides))


def _close_abandoned_runs(instance: dg.DagsterInstance, project: Project) -> None:
    """A killed `dea build` would count as running for ever, and hold up the UI's queue."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
    with suppress(Timeout), project.lock().acquire(timeout=0):
        for run in instance.get_runs(dg.RunsFilter(statuses=unfinished, tags=FROM_COMMAND)):
            instance.report_run_failed(run, "The build was stopped before it finished.")
