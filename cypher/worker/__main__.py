"""Answers the plugin's calls, one at a time, until its pipe closes."""

import os
import signal
import sys

from coterie.cypher.worker.calls import Calls
from coterie.cypher.worker.channel import Channel


def main() -> None:
    # The pipes move to descriptors of their own, so that no print or input, even from C, reaches them.
    inbound, outbound = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # Ctrl-C on a server's console reaches its children too, and the server ends them in its own time.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    channel = Channel(inbound, outbound)
    calls = Calls(channel)
    while True:
        channel.send(calls.answer(*channel.next_call()))


if __name__ == "__main__":
    main()
