"""A stand-in for CelesTrak and a real Dask cluster, both on the loopback interface."""

import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from helpers import OMM, RECORD

GOOD = OMM["csv"](RECORD)
UNKNOWN = (404, "No GP data found")  # how CelesTrak answers a number that it does not know


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body, *missing = UNKNOWN if "CATNR=99998" in self.path else self.server.reply
        self.send_response(status)
        self.send_header("Content-Length", str(len(body) + sum(missing)))
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.reply, server.url = [], (200, GOOD), f"http://127.0.0.1:{server.server_port}/gp.php"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two worker processes, whose working folder is not the user's."""
    distributed = pytest.importorskip("distributed")
    away, dask = tmp_path_factory.mktemp("cluster"), [sys.executable, "-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "at.json",
    ]
    commands = [[*dask, "scheduler", "--port", "0"], *[[*dask, "worker", "--no-nanny", "--nthreads", "1"]] * 2]
    processes = [subprocess.Popen(command + local, cwd=away, stderr=subprocess.DEVNULL) for command in commands]
    try:
        wait_for((away / "at.json").exists)
        with distributed.Client(scheduler_file=away / "at.json", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
