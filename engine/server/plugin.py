"""Builds the plugin, with Java for each procedure written from its signature, and puts it in a server."""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from coterie.model.results import CypherType
from coterie.procedures import PROCEDURES, Procedure, camel_case, fingerprint
from coterie.server.compiler import compile_jar, java_sources

JAR_NAME, SETTINGS_NAME = "coterie.jar", "coterie.properties"

_JAVA_TYPES: dict[CypherType, str] = {
    "ANY": "Object",
    "BOOLEAN": "Boolean",
    "FLOAT": "Double",
    "INTEGER": "Long",
    "STRING": "String",
    "MAP": "Map<String, Object>",
    "NODE": "Node",
    "LIST<ANY>": "List<Object>",
    "LIST<NODE>": "List<Node>",
    "LIST<STRING>": "List<String>",
}

_CLASS = """package coterie.plugin;

import java.util.*;
import java.util.stream.Stream;
import org.neo4j.graphdb.*;
import org.neo4j.procedure.*;

@SuppressWarnings("unchecked")
public class Procedures {{
    static final String FINGERPRINT = "{fingerprint}";

    @Context public org.neo4j.kernel.api.KernelTransaction kernel;
    @Context public Transaction transaction;
    @Context public org.neo4j.kernel.internal.GraphDatabaseAPI database;
    @Context public org.neo4j.logging.Log log;
{members}}}
"""

# A class and not a record, whose components may not have names such as `wait`.
_PROCEDURE = """
    public static class Row{number} {{
        {fields}

        Row{number}(Object[] row) {{
            {assignments}
        }}
    }}

    @Procedure(name = "{name}", mode = Mode.{mode}, eager = {eager})
    @Description({description})
    public Stream<Row{number}> call{number}({parameters}) {{
        return new Caller(kernel, transaction, database, log).{method}("{name}", Row{number}::new{arguments});
    }}
"""


def procedures_source(procedures: Iterable[Procedure]) -> str:
    members = "".join(_member(number, procedure) for number, procedure in enumerate(procedures))
    return _CLASS.format(fingerprint=fingerprint(), members=members)


def _member(number: int, procedure: Procedure) -> str:
    fields = [(camel_case(name), _JAVA_TYPES[kind]) for name, kind in procedure.yields.items()]
    parameters = {}
    if procedure.subject is not None:
        parameters["subject"] = f'@Name("{procedure.subject}") String'
    if procedure.keys is not None:
        parameters["config"] = '@Name(value = "config", defaultValue = "{}") Map<String, Object>'
    return _PROCEDURE.format(
        number=number,
        name=procedure.name,
        fields=" ".join(f"public final {kind} {name};" for name, kind in fields),
        assignments=" ".join(f"this.{name} = ({kind}) row[{i}];" for i, (name, kind) in enumerate(fields)),
        mode="WRITE" if procedure.writes else "READ",
        method="write" if procedure.writes else "read",
        eager=json.dumps(procedure.writes),
        description=json.dumps(procedure.description),
        parameters=", ".join(f"{kind} {name}" for name, kind in parameters.items()),
        arguments="".join(f", {name}" for name in parameters),
    )


def build_plugin(class_path: Sequence[Path], compiler: Path, cache: Path) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, "Procedures.java")
        written.write_text(procedures_source(PROCEDURES.values()), encoding="utf-8")
        return compile_jar([*java_sources("plugin"), written], class_path, compiler=compiler, cache=cache)


def place_plugin(jar: Path, folder: Path) -> None:
    """The workers will run this Python. Other settings that are already there stay."""
    settings = folder / SETTINGS_NAME
    lines = ["# workers=4", "# wait_seconds=60", "# journal_megabytes=64"]
    if settings.exists():
        earlier = settings.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        lines = [line for line in earlier if not line.lstrip().startswith("python")]
    python = sys.executable.replace("\\", "\\\\")
    # Replaced and not rewritten, because a server that runs has the old jar open.
    staged = folder / ".coterie.new"
    shutil.copyfile(jar, staged)
    _publish(staged, folder / JAR_NAME)
    staged.write_text("\n".join([f"python={python}", *lines, ""]), encoding="utf-8")
    _publish(staged, settings)


def _publish(staged: Path, path: Path) -> None:
    staged.chmod(0o644)  # the server may run as another user
    staged.replace(path)
