"""What a column seems to hold, judged by its first rows."""

import numpy as np

from coterie.cyext.delimited import CellKind, parse_numbers, parse_times
from coterie.loaders.cells import Cells, Texts, as_texts, head, is_integers

SAMPLE_ROWS = 5000


def sample(cells: Cells) -> Texts:
    return as_texts(head(cells, SAMPLE_ROWS))


def distinct(cells: Cells) -> set[str]:
    return set(sample(cells).strings())


def has_words(cells: Cells) -> bool:
    texts = sample(cells)
    points = np.where(texts.data == ord(","), np.uint8(ord(".")), texts.data)
    return bool((parse_numbers(points, texts.offsets, ord("."))[1] == CellKind.OTHER).any())


def are_dates(cells: Cells) -> bool:
    texts = sample(cells)
    kinds = set(parse_times(texts.data, texts.offsets)[2].tolist()) - {CellKind.MISSING}
    return bool(kinds) and kinds <= {CellKind.LOCAL_DATE, CellKind.ZONED_DATE}


def are_fractions(cells: Cells) -> bool:
    if is_integers(cells) or has_words(cells):
        return False
    texts = [text for text in sample(cells).strings() if text]
    return 2 * sum("." in text.replace(",", ".").rstrip("0").rstrip(".") for text in texts) > len(texts)


def counts_rows(cells: Cells) -> bool:
    if not isinstance(cells, np.ndarray) or not is_integers(cells) or cells[0] not in (0, 1):
        return False
    return bool((np.diff(cells[:SAMPLE_ROWS]) == 1).all())


def are_distinct(cells: Cells) -> bool:
    return len(distinct(cells)) == len(sample(cells))


def are_alike(left: Cells, right: Cells) -> bool:
    """Whether two columns hold integers of about the same range, as the ends of edges do."""
    if isinstance(left, Texts) or isinstance(right, Texts) or not (is_integers(left) and is_integers(right)):
        return False
    return abs(int(left.max()) - int(right.max())) <= int(left.max()) // 10
