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
