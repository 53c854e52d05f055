"""Write the lock file for one Neo4j version: Maven's own runtime list, and the compiler for our Java.

With --shell, write that of the same version's cypher-shell instead, for the image and the tests.
With --gds, write that of a version of OpenGDS, the peer of the benchmarks.
With --browser, write that of a version of Neo4j Browser.

Needs `mvn` on the path. Users never run this; they fetch exactly the files that it lists.
"""

import argparse
import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SERVER_LOCK = ROOT / "engine" / "server" / "neo4j.lock"
SHELL_LOCK = ROOT / "docker" / "cypher-shell.lock"
GDS_LOCK = ROOT / "benchmarks" / "gds.lock"
BROWSER_LOCK = SERVER_LOCK.with_name("browser.lock")
GDS_ARTIFACTS = ["proc", "proc-sysinfo", "opengds-extension", "open-write-services"]
COMPILER = ("org.eclipse.jdt", ["ecj"], "3.40.0")

# Pinned, because the format of the list belongs to the plugin's version.
LIST_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:list"
LISTED_JAR = re.compile(
    r"\s+(?P<group>[^:\s]+):(?P<name>[^:]+):jar:(?:(?P<classifier>[^:]+):)?(?P<version>[^:]+)"
    r":(?:compile|runtime):(?P<path>.+?\.jar)(?:\s.*|\x1b.*)?"
)

POM = """\
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>coterie</groupId><artifactId>lock</artifactId><version>0</version>
  <dependencies>
    {}
  </dependencies>
</project>
"""
DEPENDENCY = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"


def maven_list(group: str, names: list[str], version: str) -> str:
    """What Maven says an artifact needs at run time, with the local path of each jar."""
    with tempfile.TemporaryDirectory() as folder:
        dependencies = "".join(DEPENDENCY.format(group, name, version) for name in names)
        Path(folder, "pom.xml").write_text(POM.format(dependencies), encoding="utf-8")
        command = [shutil.which("mvn") or "mvn", "--batch-mode", "--quiet", "--strict-checksums", LIST_GOAL]
        command += ["-DincludeScope=runtime", "-DoutputAbsoluteArtifactFilename=true", "-DoutputFile=list"]
        if subprocess.run(command, cwd=folder, check=False).returncode:
            sys.exit(f"Maven could not resolve {group}:{names[0]}:{version}; see its messages above.")
        return Path(folder, "list").read_text(encoding="utf-8")


def lock_lines(role: str, listing: str) -> list[str]:
    """A line for each jar of a Maven list, sorted so that a new version gives a readable diff."""
    lines = []
    for entry in listing.splitlines():
        if jar := LISTED_JAR.fullmatch(entry):
            coordinates = ":".join(filter(None, jar.group("group", "name", "version", "classifier")))
            content = Path(jar["path"]).read_bytes()
            lines.append(f"{role} {coordinates} {len(content)} {hashlib.sha256(content).hexdigest()}")
        elif entry.startswith(" ") and entry.strip() and ":pom:" not in entry:  # a POM only lists others
            sys.exit(f"Maven listed something that is not a jar: {entry.strip()}")
    return sorted(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", help="of Neo4j Community, such as 5.26.30, or RELEASE for the newest")
    parser.add_argument("--shell", action="store_true", help="lock cypher-shell, not the server")
    parser.add_argument("--gds", action="store_true", help="lock OpenGDS, not the server")
    parser.add_argument("--browser", action="store_true", help="lock Neo4j Browser, not the server")
    parser.add_argument("--output", type=Path, help="default: the project's own lock file")
    arguments = parser.parse_args()
    if shutil.which("mvn") is None:
        sys.exit("Install Maven: `mvn` is not on the path.")

    group, jars = "org.neo4j", []
    if arguments.shell:
        title, names, output = "Cypher Shell", ["cypher-shell"], SHELL_LOCK
    elif arguments.browser:
        title, group, names, output = "Neo4j Browser", "org.neo4j.client", ["neo4j-browser"], BROWSER_LOCK
    elif arguments.gds:
        title, group, names, output = "OpenGDS", "org.neo4j.gds", GDS_ARTIFACTS, GDS_LOCK
    else:
        title, names, output = "Neo4j Community", ["neo4j"], SERVER_LOCK
        jars = lock_lines("compiler", maven_list(*COMPILER))
    output = arguments.output or output
    jars += lock_lines("runtime", maven_list(group, names, arguments.version))
    version = next(line.split()[1].split(":")[2] for line in jars if f" {group}:{names[0]}:" in line)
    header = [
        f"# {title} {version}. Written by tools/lock_jars.py; do not edit.",
        "# role group:name:version[:classifier] bytes sha256",
    ]
    output.write_text("\n".join([*header, *jars, ""]), encoding="utf-8")
    print(f"{len(jars)} jars of {title} {version} in {output}")


if __name__ == "__main__":
    main()
