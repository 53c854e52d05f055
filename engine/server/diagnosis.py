"""Why a JVM ended before it was ready, in one sentence, and what to do about it."""

import re

from coterie.errors import ServerError
from coterie.server.home import Home

# What comes before the cause in the log: the launcher's mark, or the JVM's when it did not get that far.
_CAUSE = (
    r"^(?:coterie failure: |Error occurred during initialization of VM\n|Error: "
    r"|Terminating due to |# (?=There is insufficient memory))(.+)"
)

_ADVICE = {
    "No space left|quota exceeded|File too large": (
        "Free some disk space, there and in the temporary folder, or lift the limit on file sizes."
    ),
    "OutOfMemory|insufficient memory|Could not (reserve|allocate)": (
        "Set COTERIE_HEAP to a size that suits the store and the memory that this process may use."
    ),
    "AccessDenied|Permission denied|Read-only": "Make everything in that folder writable by this user.",
    "Address already in use": "Choose another port, or run `coterie server stop` to go back to any free one.",
    "FileLock|locked by another": "Stop the other Neo4j that has this store open.",
}
_OTHER_ADVICE = "If that means damage to the store, restore the folder from a backup, or move it away."


def launch_failure(home: Home) -> ServerError:
    home.require_room()  # a full disk leaves no log to tell of it
    log = home.log_file.read_text(encoding="utf-8", errors="replace")
    if said := re.search(_CAUSE, log, re.MULTILINE):
        cause = said[1][:300].strip().rstrip(".")
        advice = next((fix for symptom, fix in _ADVICE.items() if re.search(symptom, log)), _OTHER_ADVICE)
    else:
        cause = "its JVM was killed or crashed"
        advice = "Try again, with a smaller COTERIE_HEAP if the machine is short of memory."
    return ServerError(f"Neo4j could not start in {home.path}: {cause}. {advice} See {home.log_file}.")
