"""The kernel of `complete(method="rules")`: mining rules from a knowledge graph, and applying them.

The kinds of rule, and learning them from sampled paths, follow AnyBURL (Meilicke and others, 2019). Each
triple is two arcs, and an arc's label is its predicate with its direction. A query asks which entities
a subject lacks under one label, the head.
"""

include "rules_parts/labelled_graph.pxi"
include "rules_parts/body_walker.pxi"
include "rules_parts/mining.pxi"
include "rules_parts/evidence.pxi"
include "rules_parts/features.pxi"
include "rules_parts/reasoner.pxi"
