"""Small valid files in the graph and workbook formats, and writers for more."""

import io
import struct
import zipfile
from datetime import datetime

GML = """Creator "someone on a Monday"
Version 2.2
# a comment with [ and "
graph
[
  directed 1
  node [ id 1 label "Zo&#235; &amp; Ren&eacute;" graphics [ x 1.5 y -2E1 ] code "007" ]
  node [ id 2 label "a ] # b
c" tag 1 tag 2 ]
  edge [ source 1 target 2 value 2.5 ]
  edge [ source 1 target 2 value 1 ]
  node [ id 7 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<!-- a comment -->
<g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns">
<g:key id="a" for="node" attr.name="id" attr.type="string"/>
<g:key id="b" for="edge" attr.name="weight" attr.type="double"><g:default>1.5</g:default></g:key>
<g:key id="c" for="edge" attr.name="Source" attr.type="string"/>
<g:key id="d" for="node" attr.name="adult" attr.type="boolean"><g:default>false</g:default></g:key>
<g:graph edgedefault="undirected">
<g:node id="x"><g:data key="a">007</g:data><g:data key="d">True</g:data></g:node>
<g:node id="y"><g:data key="a">12</g:data><g:port name="north"/></g:node>
<g:node id="z"/>
<g:edge source="x" target="y"><g:data key="c">survey</g:data></g:edge>
<g:edge source="y" target="x"><g:data key="b">3</g:data></g:edge>
</g:graph>
</g:graphml>
"""
YED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="d6" yfiles.type="nodegraphics"/><key for="graphml" id="d7" yfiles.type="resources"/>
<graph edgedefault="directed" id="G">
<node id="n0"><data key="d6"><y:ShapeNode><y:Geometry x="1.0" y="2.0"/>
<y:NodeLabel>Team<y:LabelModel/></y:NodeLabel></y:ShapeNode></data>
<graph edgedefault="directed" id="n0:"><node id="n0::n0"/></graph></node>
<node id="n1"><data key="d6"><y:ShapeNode><y:NodeLabel>Ann</y:NodeLabel></y:ShapeNode></data></node>
<edge id="e0" source="n1" target="n0::n0"/>
</graph><data key="d7"><y:Resources/></data></graphml>
"""
METIS = "% sizes, two node weights and edge weights\n3 1 111 2\n1 2 3 2 9\n% between\n4 5 6 1 9\n7 8 9\n"
BANNER = "%%MatrixMarket matrix "


def xlsx(**sheets: list) -> bytes:
    """Each sheet is a list of rows, or a mapping of places such as "B2" to values."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            if isinstance(rows, dict):
                sheet[row] = rows[row]
            else:
                sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(rows: list, repeats: int = 1) -> bytes:
    def cell(value):
        if value == "#N/A":
            kind = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
        elif isinstance(value, str):
            kind = 'office:value-type="string"'
        else:
            kind = f'office:value-type="float" office:value="{value}"'
        repeated = f'table:number-columns-repeated="{repeats}"'
        return f"<table:table-cell {repeated} {kind}><text:p>{value}</text:p></table:table-cell>"

    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def xls(rows: list) -> bytes:
    """A few rows of numbers as Excel 97 keeps them: records, in a stream of a compound file."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def opening(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, sector, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", name, len(name), kind, 1, -1, -1, child, sector, size)

    stream = opening(5) + record(0x85, struct.pack("<IHBB", 42, 0, 6, 0) + b"Sheet1") + record(0xA)
    stream += opening(0x10)
    for i, row in enumerate(rows):
        stream += b"".join(record(0x203, struct.pack("<HHHd", i, j, 0, value)) for j, value in enumerate(row))
    stream += record(0xA)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = header.ljust(512, b"\xff"), chains.ljust(512, b"\xff"), directory.ljust(512, b"\0")
    return b"".join(sectors) + stream.ljust(4096, b"\0")


def samples() -> dict[str, bytes]:
    import pandas as pd

    times = pd.to_datetime([10**18 + 1, 10**18 + 2], utc=True)
    typed = {"from": ["a", "b"], "to": ["b", "c"], "time": times, "n": pd.array([None, 2], "Int64")}
    texts = {
        "nested.gml": GML,
        "plain.gml": 'graph [ node [ id "a" ] node [ id "b" ] edge [ source "a" target "b" weight 2 ] ]',
        "typed.graphml": GRAPHML,
        "yed.graphml": YED,
        "plain.metis": "4 2\n2\n1 3\n2\n\n",
        "weighted.graph": METIS,
        "pattern.mtx": BANNER + "coordinate pattern symmetric\n% note\n4 4 2\n2 1\n3 2\n",
        "rectangle.mtx": BANNER + "coordinate real general\n2 3 2\n1 3 0.5\n2 1 -1e3\n",
        "array.mtx": BANNER + "array integer skew-symmetric\n3 3\n1\n0\n2\n",
    }
    return {name: text.encode() for name, text in texts.items()} | {
        "plain.parquet": pd.DataFrame({"source": [1, 2], "target": [2, 3]}).to_parquet(compression=None),
        "typed.parquet": pd.DataFrame(typed | {"tags": [[1], []]}).set_index("from").to_parquet(),
        "titled.xlsx": xlsx(Calls=[["Calls"], [], ["from", "to", "time"], [1, 2, datetime(2025, 3, 4, 5)]]),
        "two.xlsx": xlsx(Edges=[["source", "target"], ["a", "b"]], Nodes=[["id", "age"], ["c", "#N/A"]]),
        "plain.ods": ods([["source", "target", "note"], [1, 2, "#N/A"]]),
        "plain.xls": xls([[1, 2], [2, 3]]),
    }
