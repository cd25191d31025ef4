"""Times whole processes. Contenders take turns, and every figure is a median of rounds."""

import os
import shutil
import statistics
import subprocess
import time

import psutil

import books
from support import COMMAND, ROOT

BASIS = ROOT / "data" / "basis.toml"


class Bench:
    def __init__(self, folder, millions, rounds):
        self.folder, self.count, self.rounds = folder, int(millions * 1e6), rounds
        self.store, self.peaks = folder / "store", {}

    def book(self, name, write, count, *more, **options):
        path = self.folder / f"{name}.csv"
        return path if path.exists() else write(path, count, *more, **options)

    def timed(self, arguments, name=None, **environment):
        """A whole process, start-up included. Its peak memory is noted under `name`."""
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(
            list(map(str, arguments)),
            cwd=self.folder,
            env=os.environ | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        while name and process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        _, errors = process.communicate()
        assert process.returncode == 0, errors.decode()
        if name:
            self.peaks[name] = max(peak, self.peaks.get(name, 0))
        return time.perf_counter() - began

    def run(self, book, name=None, basis=BASIS, flags=("--direct",), opening=None, **environment):
        def once():
            shutil.rmtree(self.store, ignore_errors=True)
            if opening:
                shutil.copytree(opening, self.store, copy_function=os.link)
            dated = ["--basis", basis, "--date", "2025-12-31", "--store", self.store]
            return self.timed([*COMMAND, "run", book, *dated, *flags], name, **environment)

        return once

    def compare(self, title, contenders):
        """Prints each median, and the median of its ratios to the first contender."""
        rounds = [{name: once() for name, once in contenders.items()} for _ in range(self.rounds)]
        first = next(iter(contenders))
        print(f"\n{title}")
        for name in contenders:
            seconds = [times[name] for times in rounds]
            ratio = statistics.median(times[name] / times[first] for times in rounds)
            more = statistics.median(times[name] - times[first] for times in rounds)
            peak = f"  peak {self.peaks[name] / 2**30:.2f} GiB" if name in self.peaks else ""
            print(
                f"  {name:38}{statistics.median(seconds):7.2f} s ({min(seconds):.2f} to "
                f"{max(seconds):.2f}){ratio:7.2f} x {more:+7.2f} s{peak}",
                flush=True,
            )

    def plain(self):
        return self.book(f"plain-{self.count}", books.plain, self.count)

    def opening(self, count, name="opening", **environment):
        book = self.book(f"before-{count}", books.year_before, count)
        return self.year_before(f"{name}-{count}", book, BASIS, **environment)

    def year_before(self, name, book, basis, **environment):
        """A store that holds the year before."""
        store = self.folder / name
        shutil.rmtree(store, ignore_errors=True)
        dated = ["--basis", basis, "--date", "2024-12-31", "--store", store]
        self.timed([*COMMAND, "run", book, *dated, "--direct"], **environment)
        return store
