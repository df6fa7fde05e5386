"""The command as a real process: pipes, a terminal, signals and workers of its own."""

import contextlib
import os
import shlex
import signal
import socket
import subprocess
import sys
from functools import partial

import pytest

from polars_pmerge.engine import clients

MERGE = [sys.executable, "-c", "from polars_pmerge.cli import main; main()", "merge"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def test_a_closed_pipe_ends_quietly(write):
    path = write("g p\n" + "".join(f"{index} 0.5\n" for index in range(20_000)))
    with subprocess.Popen([*MERGE, path, "--by", "g"], **PIPES) as process:
        assert process.stdout.readline().startswith(b"g\tmethod")
        process.stdout.close()
        assert "20,000 rows read" in process.stderr.read().decode().splitlines()[-1]
    assert process.returncode == 0


def test_an_endless_line_is_refused_before_its_end():
    with subprocess.Popen([*MERGE, "-"], bufsize=0, **PIPES) as process:
        with pytest.raises(BrokenPipeError):  # noqa: PT012
            for _ in range(100):
                process.stdin.write(b"x" * 1_000_000)
        assert b"line 1: the line is longer than 1 MB" in process.stderr.read()
    assert process.returncode == 1


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_quietly_with_no_output(tmp_path, stop):
    with subprocess.Popen(
        [*MERGE, "-", "-o", tmp_path / "out.tsv"],
        # A test run in the background would pass on its indifference to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **PIPES,
    ) as process:
        # This is more than a pipe holds, so the command is reading when it returns.
        process.stdin.write(b"p\n" + b"0.5\n" * 100_000)
        process.send_signal(stop)
        assert process.communicate() == (b"", b"")
    assert process.returncode == 128 + stop
    assert list(tmp_path.iterdir()) == []


@posix
def test_a_terminal_shows_progress(write):
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*MERGE, write("p\n0.5\n")], stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        # Linux ends a terminal's output with an error.
        with contextlib.suppress(OSError):
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        assert process.stdout.read().startswith(b"method\t")
    assert b"100%" in shown


def test_local_workers(pmerge, write):
    pytest.importorskip("distributed")
    run = pmerge("merge", write("p\n0.01\n0.04\n"), "--workers", 1)
    assert run.columns("pvalue") == [("0.032",)]


def test_an_unreachable_scheduler_is_one_line(pmerge, write, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(clients, "connect", partial(clients.connect, timeout=0.2))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot reach" in pmerge("merge", write("p\n0.5\n"), "--scheduler", address).error


@pytest.mark.parametrize(
    "output", ["-o b.tsv", "--report link.json", "--plot link.png", ">> b.tsv"]
)
@pytest.mark.parametrize("source", ["'~/b.tsv'", "- < b.tsv", "a.tsv --exclude '~/b.tsv'"])
@posix
def test_no_output_replaces_an_input_under_another_name(write, tmp_path, source, output):
    write("p\n0.5\n", "a.tsv")
    path = write("p\n0.3\n", "b.tsv")
    (tmp_path / "link.json").symlink_to(path)
    (tmp_path / "link.png").hardlink_to(path)
    run = subprocess.run(
        f"{shlex.join(MERGE)} {source} {output}",
        shell=True,
        cwd=tmp_path,
        env=os.environ | {"HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (run.returncode, path.read_text()) == (1, "p\n0.3\n")
    assert "is also an input" in run.stderr
