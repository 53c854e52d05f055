package coterie.plugin;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.eclipse.collections.impl.list.mutable.primitive.LongArrayList;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.exceptions.KernelException;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.ResourceIterator;
import org.neo4j.graphdb.Transaction;
import org.neo4j.internal.kernel.api.EntityCursor;
import org.neo4j.internal.kernel.api.NodeCursor;
import org.neo4j.internal.kernel.api.NodeValueIndexCursor;
import org.neo4j.internal.kernel.api.PropertyCursor;
import org.neo4j.internal.kernel.api.RelationshipTraversalCursor;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.storageengine.api.PropertySelection;
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** The nodes of one label, and cursors to read them with. */
final class Nodes implements AutoCloseable {
    final KernelTransaction kernel;
    final int label;
    final NodeCursor node;
    final RelationshipTraversalCursor neighbours;
    private final PropertyCursor property;
    private final Transaction transaction;
    private final String labelName;

    /** Some property keys, in the order in which their values are wanted. A key that was never used is -1. */
    record Keys(int[] tokens, PropertySelection selection) {}

    Nodes(KernelTransaction kernel, Transaction transaction, String labelName) {
        this.kernel = kernel;
        this.transaction = transaction;
        this.labelName = labelName;
        label = kernel.tokenRead().nodeLabel(labelName);
        node = kernel.cursors().allocateNodeCursor(kernel.cursorContext(), kernel.memoryTracker());
        neighbours = kernel.cursors()
                .allocateRelationshipTraversalCursor(kernel.cursorContext(), kernel.memoryTracker());
        property = kernel.cursors().allocatePropertyCursor(kernel.cursorContext(), kernel.memoryTracker());
    }

    /** Moves the cursor. False if the node is gone, or does not have the label. */
    boolean visit(long handle) {
        kernel.dataRead().singleNode(handle, node);
        return label >= 0 && node.next() && node.hasLabel(label);
    }

    long count() {
        return label < 0 ? 0 : kernel.dataRead().countsForNode(label);
    }

    long[] all() {
        return handles(transaction.findNodes(Label.label(labelName)));
    }

    /** Everyone within some hops of the centres, and the nodes in `also`, sorted. */
    long[] ball(long[] centres, long hops, int[] types, long[] also) {
        LongHashSet reached = LongHashSet.newSetWith(centres);
        LongArrayList frontier = LongArrayList.newListWith(centres);
        for (long hop = 0; hop < hops && types.length > 0 && frontier.notEmpty(); hop++) {
            LongArrayList next = new LongArrayList();
            for (long handle : frontier.toArray()) {
                kernel.assertOpen();
                if (!visit(handle)) {
                    continue;
                }
                node.relationships(neighbours, RelationshipSelection.selection(types, Direction.BOTH));
                while (neighbours.next()) {
                    if (reached.add(neighbours.otherNodeReference())) {
                        next.add(neighbours.otherNodeReference());
                    }
                }
            }
            frontier = next;
        }
        reached.addAll(also);
        return reached.toSortedArray();
    }

    interface Found {
        void accept(int row, long handle) throws KernelException;
    }

    /** Each node whose key is in the column. Without an index that is one pass over the label. */
    void findAll(String key, Column wanted, Found found) throws KernelException {
        int token = kernel.tokenRead().propertyKey(key);
        if (label < 0 || token < 0 || wanted.size() == 0) {
            return;
        }
        try (KeyIndex index = KeyIndex.open(kernel, label, token)) {
            if (index == null) {
                findByScan(key, wanted, found);
                return;
            }
            for (int row = 0; row < wanted.size(); row++) {
                for (NodeValueIndexCursor match = index.seek(wanted.get(row)); match.next(); ) {
                    found.accept(row, match.nodeReference());
                }
            }
        }
    }

    private void findByScan(String key, Column wanted, Found found) throws KernelException {
        // A key may repeat, so its rows form a chain.
        Map<Value, Integer> lastRow = new HashMap<>();
        int[] rowBefore = new int[wanted.size()];
        for (int row = 0; row < wanted.size(); row++) {
            rowBefore[row] = Objects.requireNonNullElse(lastRow.put(wanted.get(row), row), -1);
        }
        Keys keys = keys(List.of(key));
        Value[] value = new Value[1];
        for (long handle : all()) {
            if (visit(handle)) {
                read(node, keys, value);
                for (int row = lastRow.getOrDefault(value[0], -1); row >= 0; row = rowBefore[row]) {
                    found.accept(row, handle);
                }
            }
        }
    }

    /** Those that have ever been used. */
    int[] types(List<String> names) {
        return names.stream().mapToInt(kernel.tokenRead()::relationshipType).filter(type -> type >= 0).toArray();
    }

    Keys keys(List<String> names) {
        int[] tokens = names.stream().mapToInt(kernel.tokenRead()::propertyKey).toArray();
        int[] known = Arrays.stream(tokens).filter(token -> token >= 0).distinct().toArray();
        return new Keys(tokens, known.length == 0 ? null : PropertySelection.selection(known));
    }

    /** Fills `values` from the node or relationship under a cursor. */
    void read(EntityCursor entity, Keys keys, Value[] values) {
        Arrays.fill(values, Values.NO_VALUE);
        if (keys.selection() == null) {
            return;
        }
        entity.properties(property, keys.selection());
        while (property.next()) {
            for (int i = 0; i < values.length; i++) {
                if (keys.tokens()[i] == property.propertyKey()) {
                    values[i] = property.propertyValue();
                }
            }
        }
    }

    @SuppressWarnings("removal") // the kernel's cursors take these ids and no others
    private static long[] handles(ResourceIterator<Node> found) {
        LongArrayList handles = new LongArrayList();
        try (found) {
            found.forEachRemaining(each -> handles.add(each.getId()));
        }
        return handles.toArray();
    }

    @Override
    public void close() {
        property.close();
        neighbours.close();
        node.close();
    }
}
