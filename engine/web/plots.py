"""A result's plot as a PNG image. It is rendered in a process of its own, which can be ended at once."""

import pickle
import subprocess
import sys
from concurrent.futures import wait

from coterie.model.results import Result
from coterie.runtime.deadlines import in_background
from coterie.runtime.threads import check_cancelled

DOTS_PER_INCH = 150
POLL_SECONDS = 0.05

# Matplotlib holds the GIL while it renders, which on a thread would stall every other request.
_RENDER = f"""
import pickle, sys, matplotlib.backends.backend_agg, matplotlib.figure
pickle.load(sys.stdin.buffer).savefig(sys.stdout.buffer, format="png", dpi={DOTS_PER_INCH})
"""


def png_of(result: Result) -> bytes:
    command, pipe = [sys.executable, "-P", "-W", "ignore", "-c", _RENDER], subprocess.PIPE
    # It starts first, so that it imports Matplotlib while the figure is put together.
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as renderer:
        try:
            figure = pickle.dumps(result.detached_plot())
            rendering = in_background(lambda: renderer.communicate(figure))
            while not wait([rendering], POLL_SECONDS).done:
                check_cancelled()
        finally:
            renderer.kill()
    image, complaint = rendering.result()
    if not image:
        raise RuntimeError(f"the plot could not be rendered: {complaint.decode(errors='replace')}")
    return image
