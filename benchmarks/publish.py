"""Writes a part's figures into the manual and the README, in the place of its earlier ones."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from benchmarks.data import data_files
from benchmarks.report import BenchmarkLog, Comparison, markdown_table

ROOT = Path(__file__).parent.parent
MEASUREMENTS = ROOT / "docs" / "measurements.md"
COMPARISONS = ROOT / "benchmarks" / "comparisons.json"
PAGES_WITH_COMPARISONS = ROOT / "README.md", ROOT / "docs" / "performance.md"

_INTRODUCTION = """# Measurements

<!-- `make bench ARGS=--write` writes this page. Each method is the docstring of its part. -->

Each section is one part of the benchmark, which `make bench ARGS=NAME` runs.
[Performance](performance.md) has the method that they share, and what they come to.
"""
_BLOCK = re.compile(r"(?<=<!-- comparisons -->\n).*?(?=<!-- end of comparisons -->)", re.DOTALL)


def publish(parts: Sequence[str], name: str, method: str, log: BenchmarkLog, machine: str) -> None:
    """`parts` are the names of all, in the order of the page."""
    sections = dict(
        re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", MEASUREMENTS.read_text(), re.MULTILINE | re.DOTALL)
    )
    sections[name] = "\n\n".join([method, *log.paragraphs, f"*Measured on {machine}.*"])
    texts = [f"## {part}\n\n{sections[part].strip()}\n" for part in parts if part in sections]
    MEASUREMENTS.write_text("\n".join([_INTRODUCTION, *texts, _data_section()]))

    by_part = json.loads(COMPARISONS.read_text()) | {name: log.comparisons}
    by_part = {part: by_part[part] for part in parts if by_part.get(part)}
    COMPARISONS.write_text(json.dumps(by_part, indent=1) + "\n")
    table = comparison_table([Comparison(*each) for listed in by_part.values() for each in listed])
    for page in PAGES_WITH_COMPARISONS:
        page.write_text(_BLOCK.sub(lambda _: f"\n{table}\n\n", page.read_text()))


def comparison_table(comparisons: Sequence[Comparison]) -> str:
    """A row for each job, with its strongest peer first."""
    by_job = defaultdict(list)
    for comparison in comparisons:
        by_job[comparison.job].append(comparison)
    lines = ["| job | beside | times faster |", "|---|---|--:|"]
    for job, listed in by_job.items():
        listed.sort(key=lambda each: each.median)
        peers, ratios = "<br>".join(each.peer for each in listed), "<br>".join(map(_ratios, listed))
        lines.append(f"| {job} | {peers} | {ratios} |")
    return "\n".join(lines)


def _ratios(comparison: Comparison) -> str:
    median, least, most = (f"{float(f'{ratio:.2g}'):,g}" for ratio in comparison[2:])
    return f"**{median}**" + ("" if least == most else f" ({least} to {most})")


def _data_section() -> str:
    rows = [
        (f"`{file['path']}`", f"[{file['credit']}]({file['source']})", file["copy"], f"`{file['sha256']}`")
        for file in data_files()
    ]
    table = markdown_table(["file", "published by", "the copy used, on GitHub", "SHA-256, unpacked"], rows)
    return f"## Data files\n\nThese lie under `data/` in the data folder.\n\n{table}\n"
