"""Nothing is lost to Ctrl-C, kill -9 or a full disk."""

import os
import resource
import signal
import subprocess
import time

import pytest
from support import command, mrsflow_command

from mrsflow.base.files import atomic
from mrsflow.cli import main


@pytest.fixture
def undisturbed(clean_folder, finished):
    return clean_folder, (finished[0] / "Sounding0001" / "sounding.csv").read_text()


def wait_for(out, pattern):
    for _ in range(6000):
        if any(out.glob(pattern)):
            return
        time.sleep(0.02)
    raise TimeoutError(pattern)


@pytest.mark.long
def test_the_same_command_resumes_after_each_mishap(undisturbed, tmp_path, capsys):
    folder, expected = undisturbed
    arguments = list(map(str, ("run", folder, "--out", tmp_path, "--cores", 1)))
    limited = mrsflow_command(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
    )
    assert limited.returncode == 1
    assert "same command resumes" in limited.stderr
    assert "Traceback" not in limited.stderr
    assert not list(tmp_path.rglob("q*.nc"))

    for ending, stage in ((signal.SIGINT, "despike"), (signal.SIGKILL, "cancel")):
        with subprocess.Popen(
            command(*arguments),
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as running:
            wait_for(tmp_path, f"*/logs/{stage}*/*")
            assert main(arguments) == 2
            os.killpg(running.pid, ending)
            assert "Traceback" not in running.communicate()[1]
        (refusal,) = capsys.readouterr().err.splitlines()
        assert "another run" in refusal
        assert not (tmp_path / "Sounding0001" / "sounding.csv").exists()

    assert mrsflow_command(*arguments).returncode == 0
    assert (tmp_path / "Sounding0001" / "sounding.csv").read_text() == expected


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "result.csv").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "result.csv") as partial:
        partial.write_text("half")
        raise OSError("full")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"result.csv": "old"}
