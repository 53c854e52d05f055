"""Feeds the loaders damaged files. Each must load or be refused by name, and soon.

`make fuzz` runs this under sanitizers. A case is made from its sample's name and its number alone.
"""

import argparse
import faulthandler
import gzip
import io
import random
import re
import sys
import tarfile
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import coterie
from coterie.loaders import LoadError, read_graph, read_intervals, read_nodes
from support import calendars, captures, documents, texts

HANG_SECONDS = 60
READ_THROUGH = {"timed.times": "timed.pcap"}
TOKENS = [
    *(
        b"\0",
        b"\n",
        b"\r",
        b"\t",
        b" ",
        b",",
        b";",
        b"|",
        b'"',
        b"#",
        b"%",
        b"[",
        b"]",
        b"<",
        b">",
        b"&",
        b":",
    ),
    *(b"\xff", b"\xc3", b"\xef\xbb\xbf", "٣".encode(), b"\xff\xff\xff\xff", b"\0\0\0\0", b"\xff\xff\xff\x7f"),
]
NUMBERS = [
    b"",
    b"0",
    b"-1",
    b"1e400",
    b"nan",
    b"0.5",
    b"007",
    b"2147483648",
    b"9223372036854775807",
    b"9" * 40,
]


def _archives():
    content = texts.samples()["edges.txt"]
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        for name, method in ("a.txt", zipfile.ZIP_DEFLATED), ("b.txt", zipfile.ZIP_BZIP2):
            archive.writestr(zipfile.ZipInfo(name), content, method)
    with tarfile.open(fileobj=(tarred := io.BytesIO()), mode="w") as archive:
        member = tarfile.TarInfo("é.txt")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    compressed = gzip.compress(content, mtime=0)
    return {"a.zip": zipped.getvalue(), "a.tar": tarred.getvalue()[:2560], "a.gz": compressed}


def samples():
    return {
        **texts.samples(),
        **captures.samples(),
        **documents.samples(),
        **calendars.samples(),
        **_archives(),
    }


def damage(content, chance):
    data = bytearray(content)
    for _ in range(chance.choice([1, 1, 1, 2, 3, 8])):
        start = chance.randrange(len(data) + 1)
        stop = start + chance.choice([1, 1, 2, 4, 16, 200])
        match chance.randrange(8):
            case 0:
                del data[start:]
            case 1:
                del data[start:stop]
            case 2:
                data[start:start] = data[start:stop] * chance.choice([1, 2, 300])
            case 3:
                data[start:start] = chance.choice(TOKENS)
            case 4:
                data[start : start + len(token)] = (token := chance.choice(TOKENS))
            case 5 if numbers := [found.span() for found in re.finditer(rb"\d+", data)]:
                data[slice(*chance.choice(numbers))] = chance.choice(NUMBERS)
            case 6 if start < len(data):
                data[start] ^= 1 << chance.randrange(8)
            case _:
                data[start : start + 1] = chance.randbytes(1)
    return bytes(data)


def run_case(folder, name, content, number):
    """Whether the damaged file loaded. Anything but a refusal that names it is raised."""
    chance = random.Random(f"{name} {number}")
    damaged, file = Path(folder, name), Path(folder, READ_THROUGH.get(name, name))
    damaged.write_bytes(damage(content, chance))
    if file != damaged:
        file.write_bytes(captures.samples()[file.name])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", coterie.DataWarning)
            if name.endswith(".ics"):
                graph = coterie.from_pandas(_one_person(file.stem))
                graph.load_availability(busy=file, within=calendars.WINDOW)
            else:
                chance.choice([read_graph] * 6 + [read_nodes, read_intervals])(file)
    except LoadError as error:
        if name not in str(error) and file.name not in str(error):
            raise
        return False
    finally:
        damaged.unlink()
        file.unlink(missing_ok=True)
    return True


def _one_person(id):
    import pandas as pd

    return pd.DataFrame({"source": [id], "target": [id]})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--only", default="", help="a pattern for the names of samples")
    arguments = parser.parse_args()
    chosen = {name: content for name, content in samples().items() if re.search(arguments.only, name)}
    spent, cases, loaded, failures = Counter(dict.fromkeys(chosen, 0)), Counter(), Counter(), {}
    with tempfile.TemporaryDirectory() as folder:
        while spent.total() < arguments.seconds:
            name = min(spent, key=spent.get)  # each sample gets the same time
            number, started = arguments.first + cases[name], time.perf_counter()
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                loaded[name] += run_case(folder, name, chosen[name], number)
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                failures.setdefault((place.filename, place.lineno), (name, number, error))
            cases[name] += 1
            spent[name] += time.perf_counter() - started
    faulthandler.cancel_dump_traceback_later()
    for name, number, error in failures.values():
        print(f"\n--only {name} --first {number}", *traceback.format_exception(error, limit=-4), sep="\n")
    print(f"Fuzzed {Path(coterie.__file__).parent}")
    print(f"{cases.total():,} cases of {len(chosen)} samples, at least {min(cases.values()):,} of each")
    print(f"{loaded.total():,} loaded; {len(failures)} kinds of failure")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
