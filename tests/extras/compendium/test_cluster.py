"""The way to a Dask cluster and back. Its one worker lives in this process and starts no kernel."""

import random
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

from relaylib_extras.compendium import cluster
from relaylib_extras.compendium.parameters import load, locate
from relaylib_extras.compendium.runner import Outcome
from relaylib_extras.compendium.study import points_of

NOTEBOOK = load(locate("10"))
MEGABYTE = random.Random(0).randbytes(10**6)  # which no compression shrinks


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local.scheduler


class SlowLink:
    """A port on loopback that passes bytes to and from another one, `rate` in each second."""

    def __init__(self, port, rate):
        self.port, self.rate, self.moved = port, rate, 0
        self.server = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while True:
                near, _ = self.server.accept()
                far = socket.create_connection(("127.0.0.1", self.port))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, target):
        with source, suppress(OSError):
            while data := source.recv(2**14):
                time.sleep(len(data) / self.rate)
                self.moved += len(data)
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def link(scheduler):
    slow = SlowLink(scheduler.port, rate=2e6)
    with slow.server:
        yield slow
        with suppress(OSError):
            slow.server.shutdown(socket.SHUT_RDWR)


def after(seconds):
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() > deadline


def outcome_at(address, parameters, stop=None):
    [point] = points_of(NOTEBOOK, [parameters])
    with cluster.connected(address, NOTEBOOK, None) as work:
        return work(point, stop or after(15))


def test_a_result_crosses_a_slow_link_once(link, monkeypatch):
    monkeypatch.setattr(cluster, "execute", lambda *_, **__: Outcome({"big": MEGABYTE}))
    outcome = outcome_at(link.address, {})
    assert outcome.error == ""
    assert outcome.files == {"big": MEGABYTE}
    assert link.moved < 2 * len(MEGABYTE)


def test_a_sweep_can_be_stopped_in_the_middle_of_a_download(link, monkeypatch):
    monkeypatch.setattr(cluster, "execute", lambda *_, **__: Outcome({"big": MEGABYTE * 10}))
    outcome = outcome_at(link.address, {}, stop=lambda: link.moved > len(MEGABYTE))
    assert outcome.error == "stopped"
    assert link.moved < 10 * len(MEGABYTE)


def test_a_timeout_error_on_the_worker_fails_the_point(scheduler, monkeypatch):
    def fail(*_, **__):
        raise TimeoutError("the disk does not answer")

    monkeypatch.setattr(cluster, "execute", fail)
    assert "TimeoutError: the disk does not answer" in outcome_at(scheduler.address, {}).error


def test_a_worker_finds_each_input_with_all_its_parts(scheduler, tmp_path, monkeypatch):
    def beside_each_input(notebook, parameters, stop, cwd, **_):
        found = {}
        for name, place in parameters.items():
            assert not Path(place).is_absolute()
            found |= {f"{name}{p.suffix}": p.read_bytes() for p in (cwd / place).parent.iterdir()}
        return Outcome(found)

    wanted = {}
    for name in ("gt_file", "gr_file"):
        (tmp_path / name).mkdir()
        for ending in (".shp", ".DBF", ".prj"):
            wanted[name + ending] = f"the {ending} of {name}".encode()
            (tmp_path / name / f"sites{ending}").write_bytes(wanted[name + ending])
    monkeypatch.setattr(cluster, "execute", beside_each_input)
    given = {name: str(tmp_path / name / "sites.shp") for name in ("gt_file", "gr_file")}
    assert outcome_at(scheduler.address, given) == Outcome(wanted)
