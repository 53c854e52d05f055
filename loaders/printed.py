"""What psql, sqlcmd, MySQL and Markdown print around a table. It is blanked, so lines keep their numbers."""

import re

_RULE = rb"(?=[^\r\n]*(?:--|==|\|:?-))[-=+|:,; \t]++"
_END = rb"(?:\r\n|\r|\n)"
_TOP = re.compile(
    rb"(?P<border>%b%b)?(?P<header>[^\r\n]+%b)(?P<rule>%b)(?=[\r\n])" % (_RULE, _END, _END, _RULE)
)
_COUNT = rb"\(\d+ rows?(?: affected)?\)|\d+ rows? in set[^\r\n]*"
_LAST_COUNT = re.compile(rb"(?<![^\r\n])(?:%b)\s*\Z" % _COUNT)
_LAST_BORDER = re.compile(rb"(?<![^\r\n])\+-[-+]*+\s*\Z")
_TAIL = 4096


class Frame:
    """Takes the rules and the count of rows off one file's blocks."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.marks_header = False

    def without_top(self, sample: bytes) -> bytes:
        top = _TOP.match(sample)
        if not top or top["header"].count(b'"') % 2:
            return sample
        self.notes.append("the rule under the first line was skipped")
        # One unbroken rule may underline a title, and a comment is no header.
        is_divided = re.search(rb"[-=][+|:,; \t]+[-=]", top["rule"])
        self.marks_header = bool(is_divided) and not top["header"].startswith((b"#", b"%"))
        return (b"\r\n" if top["border"] else b"") + top["header"] + b" " + sample[top.end() :]

    def without_bottom(self, block: bytes) -> bytes:
        for pattern in _LAST_COUNT, _LAST_BORDER:
            if found := pattern.search(block, max(0, len(block) - _TAIL)):
                block = block[: found.start()] + re.sub(rb"[^\r\n]+", b" ", found[0])
                if pattern is _LAST_COUNT:
                    self.notes.append(f"the last line, {found[0].strip().decode()!r}, was skipped")
        return block
