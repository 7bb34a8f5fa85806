import os
import subprocess
import sys

from flows.helpers import COMMAND

INTERRUPTED_IN_A_FINALISER = """
import sys, time
from dayahead.flows.pipeline.errors import repeat_swallowed_stop
sys.unraisablehook = repeat_swallowed_stop

class Socket:
    def __del__(self):
        raise KeyboardInterrupt

try:
    Socket()
    time.sleep(30)
except KeyboardInterrupt:
    print("stopped")
"""


def test_a_stop_that_lands_in_a_finaliser_still_stops_the_command():
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + INTERRUPTED_IN_A_FINALISER
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("stopped\n", "")


def test_what_the_output_cannot_encode_is_escaped(tmp_path):
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([COMMAND, "init", tmp_path / "λ"], capture_output=True, env=narrow, check=True)
    assert rb"\u03bb" in done.stdout
