import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import torch

import ersc

# A script prints its children's ids once it has some, and then starts a call of a minute or so.
BUSY = """
import os, signal, sys, time, numpy as np, ersc
signal.signal(signal.SIGINT, signal.default_int_handler)
ersc.encode_sample(0, 0.5, seed=0)
def tell(): print(*(child.process.pid for child in ersc._child._pool._all))
def work(): ersc.encode_sample(np.broadcast_to(0.1, 10**8), 0.1, seed=0, threads=1)
"""


def start(script):
    environment = os.environ | {"PYTHONPATH": str(Path(ersc.__file__).parents[1])}
    python = subprocess.Popen(
        [sys.executable, "-u", "-W", "error", "-c", BUSY + script],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    return python, int(python.stdout.readline())


def ends(pid):
    for _ in range(300):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
        if state.strip()[:1] in (b"", b"Z"):
            return True
        time.sleep(0.1)
    return False


def draw(seed):
    data, sample = ersc.encode_sample(np.linspace(-1, 1, 3000), 0.2, seed=seed)
    assert np.array_equal(ersc.decode_sample(data, 3000, seed=seed), sample)
    return data


def test_threads_get_their_own_results():
    want = [draw(seed) for seed in range(24)]
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(draw, range(24))) == want
    assert len(set(want)) == 24


def test_a_data_loader_forks_while_a_thread_is_in_a_call(digits):
    def code(batch):
        return ersc.compress(batch)

    want = [code(digits[first : first + 2]) for first in range(0, 8, 2)]
    loader = torch.utils.data.DataLoader(
        digits[:8], 2, num_workers=2, collate_fn=code, multiprocessing_context="fork", timeout=120
    )
    with ThreadPoolExecutor(1) as thread:
        meanwhile = thread.submit(ersc.encode_sample, np.zeros(300_000), 0.5, seed=1)
        assert list(loader) == want
        assert meanwhile.result()[1].std() == pytest.approx(0.5, abs=0.01)
    assert code(digits[:2]) == want[0]


def test_ctrl_c_stops_a_call_and_its_child_and_the_next_call_works():
    python, child = start(
        "try: tell(); work()\n"
        "except KeyboardInterrupt: print(ersc.encode_sample(3, 1e-3, seed=0)[1].round())\n"
        "input()"
    )
    time.sleep(0.5)
    python.send_signal(signal.SIGINT)
    assert python.stdout.readline() == "3.0\n" and ends(child)
    assert python.communicate("\n") == ("", "") and python.returncode == 0


def test_a_busy_child_ends_with_python_although_a_fork_lives_on():
    python, child = start("if os.fork() == 0: sys.stdin.read(); os._exit(0)\ntell(); work()")
    time.sleep(0.5)
    python.kill()
    assert ends(child)
    assert python.communicate("") == ("", "")


def test_a_child_that_dies_is_an_error_only_in_the_middle_of_a_call():
    python, child = start(
        "tell(); input(); ersc.encode_sample(0, 0.5, seed=0)\n"
        "try: tell(); work()\n"
        "except RuntimeError as error: print(error)"
    )
    os.kill(child, signal.SIGKILL)
    assert ends(child)
    print(file=python.stdin, flush=True)
    second = int(python.stdout.readline())
    time.sleep(0.5)
    os.kill(second, signal.SIGKILL)
    assert "ended with status -9" in python.communicate()[0]
