"""Small files of each format that is lines of text."""

SAMPLES = {
    "edges.csv": 'From;To;Weight;When\n"Zoë; jr";Bob;1,5;14.03.2025 19:30\nBob;Cy;2;15.03.2025 07:00 CET\n',
    "events.csv": "source,target,start,end\n1,2,2025-03-14T19:30:00.25+01:00,Mar 15 2025 7:30 PM\n",
    "edges.txt": "# FromNodeId ToNodeId\n1 2\n2 3\n30000000000 1\n",
    "out.konect": "% bip weighted\n1 1 0.5 1700000000\n2 1 2 1700000001\n",
    "20240101.as-rel.txt": "# source:topology|BGP\n1|2|-1\n# step 2\n2|4200000000|0\n",
    "20240201.as-rel2.txt": "# comment\n1|2|-1\n2|3|0|bgp,mlp\n",
    "as-caida20040105.txt": "# FromNodeId ToNodeId Relationship\n1\t2\t-1\n2\t1\t1\n2\t3\t2\n3\t4\t0\n",
    "cycle-aslinks.txt": "T\t1483297860\t1484009832\nM\t192.0.2.1\tUNKNOWN\t0\n"
    "D\t1\t10_20\t0\t3\nI\t1\t{3,4}\t2\t0\n",
    "kit.nodes": "# made up\nnode N1:  192.0.2.1 224.0.0.9\nnode N2:  2001:db8::1 ff00::2\n"
    "node N9:  0.0.0.5\n",
    "kit.links": "link L1:  N1:192.0.2.1 N2:2001:db8::1 N3\nlink L2:  N3:192.0.2.7 N4 N4:192.0.2.8 \n",
    "kit.nodes.as": "node.AS N1 64500 refinement\nnode.AS\tN4\t64501\tlasthop\n",
    "kit.nodes.geo": "node.geo N1:\tNA\tUS\t06\tSan José\t37.3\t-121.9\t\t\tmaxmind\n"
    "node.geo N2:\t\t\t\t\t1\t2\n",
    "conn.log": "#separator \\x09\n#fields\tts\tid.orig_h\tid.resp_h\tproto\tduration\n1.5\ta\tb\ttcp\t-\n",
    "argus.csv": "StartTime,Dur,Proto,SrcAddr,Sport,DstAddr\n2025/03/01 10:00:00.1,1.5,icmp,a,0x0303,b\n",
    "import.csv": ":START_ID(A),w:int[],:END_ID(B),:TYPE\n1,2;3,1,T\n",
    "apoc.csv": "_id,_labels,name,_start,_end,_type\n0,:P,Ada,,,\n1,:P,Bo,,,\n,,,0,1,T\n",
    "bloom.csv": "~start_node_id,~start_node_labels,~relationship_type,~end_node_id\n1,P,T,2\n",
    "query.csv": "a.name,type(r),b.name\nAda,T,Bo\n",
    "apoc.json": '{"type":"node","id":"0","labels":["P"],"properties":{"a":1}}\n'
    '{"type":"relationship","id":"0","label":"T","start":{"id":"0"},"end":{"id":"1"}}\n',
    "links.json": '{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2, "weight": 3}]}',
    "small.net": '*Vertices 3\n1 "a b"\n*Arcs\n1 2 0.5\n*Edgeslist\n2 1 3\n',
    "small.sif": "a pp b c\nd\n",
    "small.adjlist": "1 2 3\n2 3\n3\n",
    "small.gexf": '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2"><graph><nodes><node id="a"/>'
    '<node id="b"/></nodes><edges><edge source="a" target="b" weight="2"/></edges></graph></gexf>',
    "town.cedge": "0 0 1 0.5\n1 1 2 0.25\n",
    "town.cnode": "0 8.5 47.25\n1 8.75 47.5\n2 9.0 47.0\n",
    "USA-road-d.X.gr": "c roads\np sp 3 2\na 1 2 803\na 2 1 803\n",
    "USA-road-d.X.co": "p aux sp co 3\nv 1 -73530767 41085396\nv 2 -73530538 41086098\nv 3 0 0\n",
    "facts.tsv": "ann\tknows\tbob\nbob\tlikes\tcy\n",
    "facts.nt": '<a:x> <p:knows> <a:y> .\n_:b <p:knows> <a:x>. # why\n<a:x> <p:name> "X \\" ."@en .\n',
    "ratings.csv": "1,2,-3,1289241911.5\n2,3,10,1289241912\n",
    "contacts.dat": "".join(f"{31220 + 20 * step}\t1\t2\t3B\t4A\n" for step in range(12)),
    "checkins.txt": "1\t2010-10-19T23:55:27Z\t30.25\t-97.75\t1\n1\t2010-10-20T00:00:00Z\t0.0\t0.0\t7\n"
    "1\t2010-10-18T22:17:43Z\t31.5\t-98.5\t2\n2\t\t\t\t\n",
}


def samples():
    return {name: text.encode() for name, text in SAMPLES.items()}
