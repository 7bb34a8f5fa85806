import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from flows.helpers import gone, until

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.child_process import ChildProcess

BUSY_PARENT = """
import os, time
from dayahead.tasks.common.child_process import ChildProcess
child = ChildProcess("The child")
print(child.call(os.getpid), flush=True)
child.call(time.sleep, 600)
"""


@pytest.fixture
def child():
    with closing(ChildProcess("The child", preload="no_such_module", quiet=True)) as process:
        yield process


def test_answers_keep_in_step_through_printing_and_errors(child):
    assert child.call(os.write, 1, b"noise") == 5
    with pytest.raises(ZeroDivisionError):
        child.call(divmod, 1, 0)
    with pytest.raises(TypeError, match="pickle"):
        child.call(memoryview, b"an answer that can't be sent")
    assert [future.result() for future in [child.submit(pow, 2, n) for n in range(4)]] == [1, 2, 4, 8]


def test_a_child_that_dies_is_named_with_its_status(child):
    for _ in range(2):
        with pytest.raises(MarketError, match="The child ended with status 7"):
            child.call(os._exit, 7)
    assert not child.alive


def test_a_busy_child_ends_when_its_parent_is_killed():
    with subprocess.Popen([sys.executable, "-P", "-c", BUSY_PARENT], stdout=subprocess.PIPE) as parent:
        process = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    assert until(lambda: gone([process]), 60)
