"""A real Dask scheduler and workers, each a process of its own that listens on 127.0.0.1 alone."""

import json
import os
import subprocess
import sys
import time

import distributed
from support import installed_as

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


class LocalCluster:
    """The scheduler cannot import Thalweg."""

    def __init__(self, folder):
        self.folder, self._processes = folder, []
        self.site = installed_as("thalweg", folder / "site")
        self.spill = folder / "spill"

    def __enter__(self):
        card = self.folder / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", card, site="")
        try:
            wait_until(lambda: card.exists() and card.read_text().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
            self.client = distributed.Client(self.address, set_as_default=False)
        except BaseException:
            self.scheduler.kill()
            raise
        return self

    def __exit__(self, *_):
        try:
            self.client.close(timeout=5)
        finally:
            for process in self._processes:
                process.kill()
                process.wait()

    def add_workers(self, count=1, site=None):
        """`site` is their PYTHONPATH; by default one that holds `thalweg`."""
        wanted = len(self.client.nthreads()) + count
        options = self.address, "--no-nanny", "--nthreads", "1", "--local-directory", self.spill
        workers = [self._start("dask_worker", *options, site=site or self.site) for _ in range(count)]
        wait_until(lambda: len(self.client.nthreads()) == wanted)
        return workers

    def kill(self, worker):
        left = len(self.client.nthreads()) - 1
        worker.kill()
        wait_until(lambda: len(self.client.nthreads()) == left)

    def ask(self, expression):
        """Its value on each worker."""
        return list(self.client.run(eval, expression, {}).values())

    def _start(self, module, *options, site):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *LOCAL, *map(str, options)]
        with (self.folder / f"{len(self._processes)}.log").open("w") as log:
            environment = os.environ | {"PYTHONPATH": str(site)}
            process = subprocess.Popen(command, env=environment, cwd=self.folder, stdout=log, stderr=log)
        self._processes.append(process)
        return process
