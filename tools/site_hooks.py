"""MkDocs hooks that add to the site the files beyond docs/ that it links to, such as the examples."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parent.parent
_OUTSIDE = re.compile(r"\]\(\.\./([\w./-]+)\)")


def _is_top_page(file: File) -> bool:
    return file.is_documentation_page() and "/" not in file.src_uri


def on_files(files: Files, config: Any) -> Files:
    linked = {path for file in files if _is_top_page(file) for path in _OUTSIDE.findall(file.content_string)}
    for path in sorted(linked):
        # As .txt, a browser shows the file and does not download it.
        source = str(ROOT / path)
        files.append(
            File.generated(
                config, f"source/{path}.txt", abs_src_path=source, inclusion=InclusionLevel.NOT_IN_NAV
            )
        )
    return files


def on_page_markdown(markdown: str, page: Any, **others: Any) -> str:
    return _OUTSIDE.sub(r"](source/\1.txt)", markdown) if _is_top_page(page.file) else markdown
