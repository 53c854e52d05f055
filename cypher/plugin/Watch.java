package coterie.plugin;

import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;

/** Finds the nodes at which commits have touched a part of a graph. `Watch` in coterie.store.journal has the keys. */
final class Watch {
    private final Nodes nodes;
    private final Set<String> labels = new HashSet<>();
    private final boolean isAnyNode;
    private final boolean followsMembership;
    private final boolean needsBothEnds;
    private final Set<?> nodeKeys; // null stands for all, here and in the next two
    private final Set<?> types;
    private final Set<?> edgeKeys;
    private final LongHashSet touched = new LongHashSet();
    private final Set<String> changedNodeKeys = new HashSet<>();
    private final Set<String> changedEdgeKeys = new HashSet<>();

    Watch(Nodes nodes, Map<String, Object> request) {
        this.nodes = nodes;
        nodes.groupNames.forEach(labels::addAll);
        isAnyNode = nodes.groupNames.contains(List.of());
        followsMembership = (Boolean) request.get("followsMembership");
        needsBothEnds = (Boolean) request.get("needsBothEnds");
        nodeKeys = setOf(request.get("nodeKeys"));
        types = setOf(request.get("types"));
        edgeKeys = setOf(request.get("edgeKeys"));
    }

    /** The handles, and the property keys that changed on nodes and on relationships. */
    List<Object> findIn(List<Commit> commits) {
        for (Commit commit : commits) {
            nodes.kernel.assertOpen();
            if (commit.onlyKeys() != null && commit.onlyKeys().stream().noneMatch(this::isWatched)) {
                continue; // as with a result that was written to every node
            }
            for (Change change : commit.changes()) {
                if (change.isOfNode()) {
                    considerNode(change);
                } else if (has(types, change.type()) && (change.name() == null || has(edgeKeys, change.name()))) {
                    considerRelationship(change);
                }
            }
        }
        byte[] handles = Column.bytes(touched.toSortedArray());
        return List.of(handles, List.copyOf(changedNodeKeys), List.copyOf(changedEdgeKeys));
    }

    /** Labels are tested as the last commit left them. A node that had others earlier is found by that change. */
    private void considerNode(Change change) {
        boolean isTouched = switch (change.kind()) {
            case CREATED, DELETED -> followsMembership && isAnyNode;
            case LABEL -> followsMembership && (isAnyNode || labels.contains(change.name()));
            case PROPERTY -> has(nodeKeys, change.name()) && belongs(change.handle());
        };
        if (isTouched) {
            touched.add(change.handle());
            if (change.kind() == Change.Kind.PROPERTY) {
                changedNodeKeys.add(change.name());
            }
        }
    }

    private void considerRelationship(Change change) {
        long source = change.source();
        long target = change.target();
        if (needsBothEnds ? !belongs(source) && !belongs(target) : !belongs(source) || !belongs(target)) {
            return;
        }
        if (change.name() != null) {
            changedEdgeKeys.add(change.name());
        }
        if (needsBothEnds) {
            touched.addAll(source, target);
        } else if (!touched.contains(source) && !touched.contains(target)) {
            // All relationships of a touched node are read again, so the end with fewer is the better one.
            touched.add(nodes.degree(target) < nodes.degree(source) ? target : source);
        }
    }

    private boolean isWatched(String key) {
        return has(nodeKeys, key) || has(edgeKeys, key);
    }

    private boolean belongs(long handle) {
        return touched.contains(handle) || nodes.visit(handle);
    }

    private static boolean has(Set<?> names, String name) {
        return names == null || names.contains(name);
    }

    private static Set<?> setOf(Object names) {
        return names == null ? null : new HashSet<>((Collection<?>) names);
    }
}
