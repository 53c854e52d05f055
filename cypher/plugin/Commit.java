package coterie.plugin;

import static java.util.stream.Collectors.toSet;

import coterie.plugin.Change.Kind;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.event.PropertyEntry;
import org.neo4j.graphdb.event.TransactionData;

/**
 * The changes of one transaction that has begun to commit.
 *
 * @param onlyKeys the keys that it changes, if it changes nothing but properties, and otherwise null
 */
@SuppressWarnings("removal") // the kernel's cursors take these ids and no others
record Commit(List<Change> changes, long bytes, Set<String> onlyKeys) {
    private static final int OWN_BYTES = 320;

    /** Null if the changes would take more than `mostBytes`. */
    static Commit of(TransactionData data, long mostBytes) {
        Collector found = new Collector(mostBytes);
        // Creations come first, so that whoever reads the changes in order knows that these did not exist before.
        found.add(data.createdNodes(), node -> of(Kind.CREATED, node, null, null));
        found.add(data.createdRelationships(), link -> of(Kind.CREATED, link, null, null));
        found.add(data.deletedNodes(), node -> of(Kind.DELETED, node, null, null));
        found.add(data.deletedRelationships(), link -> of(Kind.DELETED, link, null, null));
        found.add(data.assignedLabels(), entry -> of(Kind.LABEL, entry.node(), entry.label().name(), false));
        found.add(data.removedLabels(), entry -> of(Kind.LABEL, entry.node(), entry.label().name(), true));
        boolean hasOnlyProperties = found.changes.isEmpty();
        found.add(data.assignedNodeProperties(), Commit::ofNodeProperty);
        found.add(data.removedNodeProperties(), Commit::ofNodeProperty);
        found.add(data.assignedRelationshipProperties(), Commit::ofRelationshipProperty);
        found.add(data.removedRelationshipProperties(), Commit::ofRelationshipProperty);
        Set<String> keys = hasOnlyProperties ? found.changes.stream().map(Change::name).collect(toSet()) : null;
        return found.bytes > mostBytes ? null : new Commit(found.changes, found.bytes, keys);
    }

    private static Change ofNodeProperty(PropertyEntry<Node> entry) {
        return of(Kind.PROPERTY, entry.entity(), entry.key(), Compatibility.earlierValue(entry));
    }

    private static Change ofRelationshipProperty(PropertyEntry<Relationship> entry) {
        return of(Kind.PROPERTY, entry.entity(), entry.key(), Compatibility.earlierValue(entry));
    }

    private static Change of(Kind kind, Node node, String name, Object before) {
        return new Change(kind, node.getId(), name, before, null, -1, -1);
    }

    private static Change of(Kind kind, Relationship link, String name, Object before) {
        return new Change(
                kind, link.getId(), name, before, link.getType().name(), link.getStartNodeId(), link.getEndNodeId());
    }

    private static final class Collector {
        final List<Change> changes = new ArrayList<>();
        final long mostBytes;
        long bytes = OWN_BYTES;

        Collector(long mostBytes) {
            this.mostBytes = mostBytes;
        }

        <T> void add(Iterable<T> entries, Function<T, Change> describe) {
            for (T entry : entries) {
                if (bytes > mostBytes) {
                    return;
                }
                Change change = describe.apply(entry);
                changes.add(change);
                bytes += change.bytes();
            }
        }
    }
}
