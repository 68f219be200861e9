from dataclasses import fields

import pytest
from support import ROOT

from mrsflow import InputError
from mrsflow.config.render import config_text, reference_text
from mrsflow.config.resolve import read_config, resolve
from mrsflow.config.schema import SECTIONS, Processing, Run
from mrsflow.pipeline.plan import make_plan

TEXT = """\
soundings:
  - path: 'C:\\Données'
    name: 007
cancel:
  step_size: 1e-3
  taps: 12
fuse: yes
"""


def entry(tmp_path, text, encoding="utf-8"):
    (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
    return resolve(read_config(tmp_path / "config.yaml")).entries[0]


def test_the_shipped_config_and_the_reference_follow_the_declarations():
    assert (ROOT / "config" / "config.yaml").read_text() == config_text(demo=True), "run make docs"
    assert (ROOT / "docs" / "settings.md").read_text() == reference_text(), "run make docs"


def test_uncommenting_every_setting_changes_nothing(tmp_path):
    commented = config_text().replace("soundings:", "soundings: [a]", 1)
    lines = [
        line.replace("#", "", 1)
        if line.lstrip()[1:2].isalpha() and line.lstrip()[0] == "#"
        else line
        for line in commented.splitlines()
    ]
    assert sum(a != b for a, b in zip(lines, commented.splitlines(), strict=True)) > 40
    assert entry(tmp_path, "\n".join(lines)) == entry(tmp_path, commented)


def test_every_setting_is_read_by_some_code():
    files = [*(ROOT / "src").rglob("*.py"), *(ROOT / "workflow").rglob("*.smk")]
    source = "".join(path.read_text() for path in files)
    for kind in (Run, Processing, *SECTIONS.values()):
        for each in fields(kind):
            assert f".{each.name}" in source or f'"{each.name}"' in source, each.name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows(tmp_path, encoding):
    read = entry(tmp_path, TEXT.replace("\n", "\r\n"), encoding)
    assert (read.place.path, read.place.name, read.processing.fuse) == ("C:\\Données", "007", True)
    assert (read.sections["cancel"]["step_size"], read.sections["cancel"]["taps"]) == (0.001, 12)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_json_config_saved_on_windows(tmp_path, encoding):
    (path := tmp_path / "config.json").write_bytes('{"soundings": ["Données"]}'.encode(encoding))
    assert read_config(path) == {"soundings": ["Données"]}


def test_a_config_with_cyrillic_names_and_a_web_pages_spaces(tmp_path):
    text = "soundings:\n  - path:\xa0Скважина\n"
    assert entry(tmp_path, text).place.path == "Скважина"


def test_a_recipes_name_may_be_in_any_case(tmp_path):
    text = "soundings: [a]\nrecipe: NLMS\ncompare: [mine, Default]\nrecipes: {Mine: [stack, fit]}"
    processing = entry(tmp_path, text).processing
    assert (processing.recipe, processing.compare) == ("nlms", ("Mine", "default"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("despkie: {}", "Did you mean 'despike'"),
        ("cancel: {stepsize: 1}", "Did you mean 'step_size'"),
        ("fit: {start: 1}", "Did you mean 'start_ms'"),
        ("soundings: [{path: a, stack: {metod: mean}}]", "sounding 1, stack: unknown key 'metod'"),
        ("ingest: {loop_size_m: 50}", "Give it as site.loop_size_m"),
        ("recipe: nlsm", "Did you mean 'nlms'"),
        ("recipes: {mine: [despike, stak, fit]}", "Did you mean 'stack'"),
        ("recipes: {mine: [stack, despike, fit]}", "must end in stack, fit"),
        ("recipes: {default: [stack, fit]}", "built in"),
        ("cancel:\n  step_size: 0,001", "decimals with a point"),
        ("cancel: {taps: 0}", "greater than or equal to 1"),
        ("despike: {upper_mad: inf}", "finite"),
        ("despike: {upper_mad: 1}", "lower_mad must not exceed"),
        ("stack: median", "key: value"),
        ("sweeps: {step_size: [5]}", "less than 2"),
        (f"sweeps: {{alpha: {list(range(999))}}}", "limit of 2000"),
        ("fuse: true\nfuse: false", "line 2"),
        ("cancel:\n\ttaps: 3", "Indent with spaces"),
    ],
)
def test_a_fault_is_named_in_one_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as error:
        entry(tmp_path, text)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    "values", [{"site": {"loop_turns": True}}, {"ingest": {"skip_stacks": [2, True]}}]
)
def test_true_is_no_number(values):
    with pytest.raises(InputError, match="Give a finite number"):
        resolve(values)


def test_a_recipe_overrides_a_sounding_which_overrides_the_file():
    config = {
        "cancel": {"taps": 5, "passes": 3, "method": "rls"},
        "soundings": [{"path": "a", "cancel": {"taps": 7}}, "b"],
    }
    first, second = (dict(each.recipes["nlms"])["cancel"] for each in resolve(config).entries)
    assert (first["taps"], first["passes"], first["method"], second["taps"]) == (7, 3, "nlms", 5)


def test_recipes_share_the_files_of_their_common_beginning(clean_folder, tmp_path):
    config = {"soundings": [str(clean_folder)], "compare": ["nlms", "wiener", "model"]}
    (sounding,) = make_plan(config, workdir=tmp_path).soundings.values()
    stages = [folder.rpartition("-")[0] for folder in sounding.used_folders[1:]]
    counts = {stage: stages.count(stage) for stage in stages}
    assert counts == {
        "despike": 1,
        "harmonics": 1,
        "spike_model": 2,
        "cancel": 3,
        "stack": 4,
        "fit": 4,
    }
