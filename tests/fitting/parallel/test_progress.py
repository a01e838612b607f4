"""The progress bar shows only where someone is watching."""

import os
import subprocess
import sys

import pytest

from helpers import python

SLOW = """
import time, networkx as nx, sbmts_plugin as s
def slow(G, k):
    time.sleep({pause})
    return [G]
s.sbm_two_sample_test([nx.path_graph(5)] * 5, [nx.path_graph(5)] * 5, 2, detector=slow)
"""


@pytest.mark.parametrize(("pause", "shown"), [(0, False), (0.3, True)])
def test_progress_shows_in_a_terminal_on_long_work_only(pause, shown):
    import pty
    import termios

    terminal, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 80))
    subprocess.run([sys.executable, "-c", SLOW.format(pause=pause)], stderr=device, check=True)
    os.write(device, b"end")
    assert (b"/10 [" in os.read(terminal, 2**16)) == shown
    os.close(terminal)
    os.close(device)


def test_progress_is_silent_in_a_pipe():
    assert python(SLOW.format(pause=0.3)).stderr == ""
