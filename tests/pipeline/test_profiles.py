from ruamel.yaml import YAML
from support import ROOT

from mrsflow.pipeline.resources import memory_mb
from mrsflow.stages import STAGES


def test_the_cluster_profile_groups_every_stage():
    groups = YAML(typ="safe").load(ROOT / "profiles" / "slurm" / "config.yaml")["groups"]
    assert {rule for rule, group in groups.items() if group == "pulse_moment"} == {
        "ingest",
        "own_stage",
        *STAGES,
    }


def test_each_retry_doubles_the_memory():
    assert [memory_mb(400, 50, attempt) for attempt in (1, 2, 3)] == [1200, 2400, 4800]
