from amen_spark.engines import machine
from amen_spark.engines.engine import cores_on_demand
from amen_spark.engines.machine import parse_size


def test_sizes_as_spark_writes_them():
    assert [parse_size(s) for s in ("2g", "512", "1GB", "7b")] == [2**31, 2**29, 2**30, 7]


def test_a_cluster_that_grows_on_demand_is_given_tasks_for_its_full_size():
    dynamic = {"spark.master": "yarn", "spark.dynamicAllocation.enabled": "true"}
    capped = dynamic | {"spark.dynamicAllocation.maxExecutors": "10", "spark.executor.cores": "4"}
    local = dynamic | {"spark.master": "local[2]"}
    assert list(map(cores_on_demand, [{}, local, capped, dynamic])) == [0, 0, 40, 200]


def test_the_limits_of_an_outer_control_group_count(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    files = {"own": "0::/job/step", "job/memory.max": "4096", "job/step/memory.max": "max"}
    files |= {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000"}
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    assert (machine.total_memory(), machine.usable_cores()) == (4096, 1)
