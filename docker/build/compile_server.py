"""Usage: compile_server.py JAR. Compile the Java beside this file against the jars of NEO4J_HOME."""

import os
import shutil
import sys
from pathlib import Path

from coterie.errors import ServerError
from coterie.server.compiler import compile_jar
from coterie.server.jars import fetch_role
from coterie.server.lockfile import NEO4J_LOCK
from coterie.server.settings import cache_folder

cache = cache_folder()
(compiler,) = fetch_role(NEO4J_LOCK, cache, "compiler")
sources = sorted(Path(__file__).parent.glob("*.java"))
class_path = sorted(Path(os.environ["NEO4J_HOME"], "lib").glob("*.jar"))
try:
    shutil.copyfile(compile_jar(sources, class_path, compiler=compiler, cache=cache), sys.argv[1])
except ServerError as error:
    # The log is gone with the failed build step, so show it.
    sys.exit("\n".join([str(error), *(log.read_text() for log in cache.glob("compiled/*.log"))]))
