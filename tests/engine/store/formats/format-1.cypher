// A database in storage format 1.
CREATE CONSTRAINT coterie_f0fa45d65a91badf IF NOT EXISTS FOR (n:CoterieGraph) REQUIRE n.name IS UNIQUE;

// A weighted graph with free time, an isolated node and a stored result of each kind.
CREATE CONSTRAINT coterie_2e4b9cc2428beb7b IF NOT EXISTS FOR (n:friends) REQUIRE n.id IS UNIQUE;
CREATE (:CoterieGraph {
  name: 'friends', format: 1, kind: 'graph', state: 'ready', generation: 'a1', label: 'friends', key: 'id',
  types: ['LINK'], directed: false, reciprocal: false, native_times: false, time_unit: 's', weight: 'weight',
  free: 'free', results: ['_coterie_edges.kept', '_coterie_proposals.MAYBE', 'core'], incomplete: [], lease_beats: 9,
  report: '{"source": "friends.csv", "format": "csv", "rows": 4, "self_loops": 0, "merged": 1, "columns": ["source", "target", "weight"], "notes": ["a note"]}'
}),
  (a:friends {id: 1, core: 2, free: [0, 7200]}), (b:friends {id: 2, core: 2, free: [3600, 9000, 9600, 9900]}),
  (c:friends {id: 3, core: 2}), (d:friends {id: 9, core: 0}),
  (a)-[:LINK {weight: 1.0}]->(b), (b)-[:LINK {weight: 1.0}]->(a), (b)-[:LINK {weight: 1.0}]->(c),
  (a)-[:LINK {weight: 4.0, kept: true}]->(c), (a)-[:MAYBE {score: 0.5}]->(d);

// Events with text ids and predicates.
CREATE CONSTRAINT coterie_0694aacb66d62e74 IF NOT EXISTS FOR (n:facts) REQUIRE n.id IS UNIQUE;
CREATE (:CoterieGraph {
  name: 'facts', format: 1, kind: 'graph', state: 'ready', generation: 'b2', label: 'facts', key: 'id',
  types: ['likes', 'pays'], directed: true, reciprocal: false, native_times: false, start: 'start', end: 'end',
  predicate: '_coterie_type', free: 'free', results: [], incomplete: [], lease_beats: 5,
  report: '{"source": "facts.csv", "format": "csv", "rows": 2, "self_loops": 1, "merged": 0, "columns": ["source", "predicate", "target", "start", "end"], "notes": []}'
}),
  (a:facts {id: 'a'})-[:likes {start: 5, end: 7}]->(b:facts {id: 'b'})-[:pays {start: 6, end: 6}]->(b);

// A view with native dates.
CREATE (:CoterieGraph {
  name: 'people', format: 1, kind: 'view', state: 'ready', generation: 'c3', label: 'Person', key: 'email',
  types: ['KNOWS'], directed: true, reciprocal: false, native_times: true, time_unit: 'ms', distance: 'km',
  start: 'since', results: [], incomplete: [], lease_beats: 3,
  report: '{"source": "(:Person)-[:KNOWS]->(:Person)", "format": "view", "rows": 1, "self_loops": 0, "merged": 0, "columns": ["source", "target", "distance", "start"], "notes": []}'
}),
  (:Person {email: 'ann'})-[:KNOWS {km: 3, since: date('2025-01-01')}]->(:Person {email: 'bob'});

// A replace whose process died after the switch, and a load whose process died half way.
CREATE CONSTRAINT coterie_37e0d51511fee340 IF NOT EXISTS FOR (n:swapped) REQUIRE n.id IS UNIQUE;
CREATE CONSTRAINT coterie_ba201b3620458be0 IF NOT EXISTS FOR (n:_coterie_d4) REQUIRE n.id IS UNIQUE;
CREATE (:CoterieGraph {
  name: 'swapped', format: 1, kind: 'graph', state: 'tidying', generation: 'd4', label: '_coterie_d4', key: 'id',
  types: ['LINK'], directed: false, reciprocal: false, native_times: false, free: 'free', results: [],
  incomplete: [], retired_types: ['LINK'], lease_holder: '1 e5 elsewhere f6', lease_until: 0, lease_beats: 7,
  report: '{"source": "new.txt", "format": "edgelist", "rows": 1, "self_loops": 0, "merged": 0, "columns": ["source", "target"], "notes": []}'
}),
  (:swapped {id: 7})-[:LINK]->(:swapped {id: 1}), (:_coterie_d4 {id: 7})-[:LINK]->(:_coterie_d4 {id: 8}),
  (:CoterieGraph {
  name: 'partial', format: 1, kind: 'graph', state: 'loading', generation: 'a7', label: 'partial', key: 'id',
  types: ['LINK'], directed: false, reciprocal: false, native_times: false, free: 'free', results: [],
  incomplete: [], lease_holder: '1 b8 elsewhere f6', lease_until: 0, lease_beats: 3,
  report: '{"source": "partial.txt", "format": "edgelist", "rows": 1, "self_loops": 0, "merged": 0, "columns": ["source", "target"], "notes": []}'
}),
  (:partial {id: 1});
