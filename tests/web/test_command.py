import os
import signal
import subprocess
import sys

import pytest

import coterie
from coterie.cli import main
from coterie.web.server import listen
from support.web import Client, wait_until


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_it_serves_a_file_opens_it_and_stops_on_ctrl_c(file, tmp_path):
    edges, free = file("1 2\n2 3\n1 3\n"), file("id,start,end\n1,0,9\n2,2,9\n3,4,7\n", ".csv")
    opened, browser = tmp_path / "opened", file('#!/bin/sh\necho "$1" > "$(dirname "$0")/opened"\n', ".sh")
    browser.chmod(0o700)
    command = [sys.executable, "-m", "coterie", "web", edges, "--free", free, "--undirected"]
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with subprocess.Popen(command, env=os.environ | {"BROWSER": str(browser)}, **pipes) as process:
        try:
            url = process.stdout.readline()
            wait_until(lambda: opened.exists() and opened.read_text() == url)
            with Client(url.strip()) as client:
                assert client.get(client.url).is_success
                plan = dict(graph=edges.name, initiator="1", size=3, duration="2")
                code = client.ask("group/code", plan=plan)["python"]
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=10)
        finally:
            process.kill()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
    assert client.token not in err
    exec(code, names := {"coterie": coterie})
    assert (names["group"].start, names["group"].end) == (4, 7)


def refusal(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["coterie", "web", "--no-open", *arguments])
    monkeypatch.setattr("warnings.showwarning", lambda *_, **__: None)  # so that it is put back
    with pytest.raises(SystemExit, match="2"):
        main()
    return capsys.readouterr().err


def test_a_taken_port_is_explained(monkeypatch, capsys):
    with listen() as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is taken" in refusal(monkeypatch, capsys, "--port", str(port))


def test_a_missing_extra_is_explained(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    assert "'web' extra" in refusal(monkeypatch, capsys)


def test_options_for_a_file_need_one(monkeypatch, capsys):
    assert "need a file" in refusal(monkeypatch, capsys, "--free", "free.csv")
