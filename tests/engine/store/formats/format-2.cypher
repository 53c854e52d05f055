// A database with the entries that need storage format 2.
CREATE CONSTRAINT coterie_f0fa45d65a91badf IF NOT EXISTS FOR (n:CoterieGraph) REQUIRE n.name IS UNIQUE;

CREATE (ann:Person {name: 'ann', team: true})-[:ATTENDED]->(:Event {id: 7})<-[:ATTENDED]-(:Person {name: 'bob'}),
  (ann)-[:BUSY]->(:Slot {from: datetime('2025-03-14T09:00Z'), to: datetime('2025-03-14T10:00Z')});

// A view with a pattern, slots and a stored result.
CREATE (:CoterieGraph {
  name: 'colleagues', format: 2, kind: 'view', state: 'ready', generation: 'a1', labels: ['Event', 'Person'],
  shape: '{"labels": [["Person"]], "key": "name", "is_any_type": false, "pattern": "(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)", "max_middle_degree": 1000, "busy": ["BUSY", "from", "to"]}',
  types: ['ATTENDED'], directed: false, reciprocal: false, native_times: true, time_unit: 'ns',
  weight: '_coterie_one', results: ['team'], incomplete: [], lease_beats: 3,
  report: '{"source": "(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)", "format": "view", "rows": 1, "self_loops": 0, "merged": 0, "columns": ["source", "target", "weight"], "notes": []}'
});

// A view of two labels, each with its own key, and of any type.
CREATE (:CoterieGraph {
  name: 'everything', format: 2, kind: 'view', state: 'ready', generation: 'b2', labels: ['Event', 'Person'],
  shape: '{"labels": [["Person"], ["Event"]], "key": [["Person", "name"], ["Event", "id"]], "is_any_type": true, "pattern": null, "max_middle_degree": 1000, "busy": null}',
  types: [], directed: false, reciprocal: false, native_times: false, results: [], incomplete: [], lease_beats: 3,
  report: '{"source": "(:Person|Event)-->(:Person|Event)", "format": "view", "rows": 2, "self_loops": 0, "merged": 0, "columns": ["source", "target"], "notes": []}'
});

// An append whose process died before the swap, and one whose process died after it.
CREATE (:CoterieGraph {
  name: 'undone', format: 2, kind: 'graph', state: 'appending', generation: 'c3', label: 'undone', key: 'id',
  types: ['LINK'], directed: false, reciprocal: false, native_times: false, free: 'free', results: ['core'],
  provenance: '{"core": {"query": "cores", "settings": {}, "filter": null, "time": "2026-01-01T00:00:00+00:00", "version": "0.1.0"}}',
  contents: ['0123456789abcdef01234567'], incomplete: [], lease_holder: '1 e5 elsewhere f6', lease_until: 0, lease_beats: 7,
  report: '{"source": "a.txt", "format": "edgelist", "rows": 1, "self_loops": 0, "merged": 0, "columns": ["source", "target"], "notes": []}'
}),
  (:undone {id: 1, core: 1})-[:LINK {_coterie_mark: -1}]->(:undone {id: 2, core: 1})-[:LINK {_coterie_mark: 1}]->(:undone {id: 3, _coterie_mark: 1}),
  (:CoterieGraph {
  name: 'finished', format: 2, kind: 'graph', state: 'appended', generation: 'd4', label: 'finished', key: 'id',
  types: ['LINK'], directed: false, reciprocal: false, native_times: false, free: 'free', results: [],
  incomplete: [], lease_holder: '1 e5 elsewhere f6', lease_until: 0, lease_beats: 7,
  report: '{"source": "b.txt", "format": "edgelist", "rows": 2, "self_loops": 0, "merged": 0, "columns": ["source", "target"], "notes": []}'
}),
  (:finished {id: 1})-[:LINK {_coterie_mark: -1}]->(:finished {id: 2})-[:LINK {_coterie_mark: 1}]->(:finished {id: 3, _coterie_mark: 1});
