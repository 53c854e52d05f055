package coterie.plugin;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.IntStream;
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
import org.neo4j.internal.kernel.api.RelationshipDataAccessor;
import org.neo4j.internal.kernel.api.RelationshipTraversalCursor;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.storageengine.api.PropertySelection;
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.token.api.TokenConstants;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** The nodes that have certain labels, and cursors to read them with. */
final class Nodes implements AutoCloseable {
    // These stand where the name of a property would, as in coterie.store.layout.
    static final String TYPE = "_coterie_type";
    static final String HANDLE = "_coterie_handle";
    static final String ELEMENT_ID = "_coterie_element_id";
    static final String HAS_LABEL = "_coterie_label.";

    final KernelTransaction kernel;
    final NodeCursor node;
    final RelationshipTraversalCursor neighbours;
    private final PropertyCursor property;
    private final Transaction transaction;
    private final List<List<String>> groupNames;
    private final int[][] groups; // a node belongs if it has all the labels of any one group
    private final int[] hidden; // labels that keep a node out of an empty group, which takes all others

    /**
     * Some properties, in the order in which their values are wanted. A key that was never used has the token -1,
     * and so has a name that stands for something else, which `computed` then gives.
     */
    record Keys(int[] tokens, PropertySelection selection, List<Function<EntityCursor, Value>> computed) {}

    Nodes(KernelTransaction kernel, Transaction transaction, String label) {
        this(kernel, transaction, List.of(List.of(label)), List.of());
    }

    Nodes(KernelTransaction kernel, Transaction transaction, List<List<String>> groupNames, List<String> hiddenNames) {
        this.kernel = kernel;
        this.transaction = transaction;
        this.groupNames = groupNames;
        groups = groupNames.stream()
                .map(this::labels)
                .filter(group -> Arrays.stream(group).allMatch(label -> label >= 0))
                .toArray(int[][]::new);
        hidden = Arrays.stream(labels(hiddenNames)).filter(label -> label >= 0).toArray();
        node = kernel.cursors().allocateNodeCursor(kernel.cursorContext(), kernel.memoryTracker());
        neighbours = kernel.cursors()
                .allocateRelationshipTraversalCursor(kernel.cursorContext(), kernel.memoryTracker());
        property = kernel.cursors().allocatePropertyCursor(kernel.cursorContext(), kernel.memoryTracker());
    }

    private int[] labels(List<String> names) {
        return names.stream().mapToInt(kernel.tokenRead()::nodeLabel).toArray();
    }

    /** Moves the cursor. False if the node is gone, or does not have the labels. */
    boolean visit(long handle) {
        kernel.dataRead().singleNode(handle, node);
        if (!node.next()) {
            return false;
        }
        for (int[] group : groups) {
            if (group.length == 0 ? countLabels(hidden) == 0 : countLabels(group) == group.length) {
                return true;
            }
        }
        return false;
    }

    private int countLabels(int[] labels) {
        int count = 0;
        for (int label : labels) {
            count += node.hasLabel(label) ? 1 : 0;
        }
        return count;
    }

    /** One label of each group, or ANY_LABEL. Neo4j keeps its counts by single labels. */
    IntStream countedLabels() {
        return Arrays.stream(groups).mapToInt(group -> group.length == 0 ? TokenConstants.ANY_LABEL : group[0]);
    }

    /** The handles of all that belong, and perhaps of others, which `visit` refuses. */
    long[] all() {
        LongArrayList handles = new LongArrayList();
        for (List<String> group : groupNames) {
            if (group.isEmpty()) {
                for (kernel.dataRead().allNodesScan(node); node.next(); ) {
                    handles.add(node.nodeReference());
                }
            } else {
                addHandles(transaction.findNodes(Label.label(group.get(0))), handles);
            }
        }
        return groupNames.size() == 1 ? handles.toArray() : handles.toSet().toSortedArray();
    }

    /** Everyone within some hops of the centres, and the nodes in `also`, each once. */
    long[] ball(long[] centres, long hops, int[] types, long[] also) {
        if (hops == 0 && also.length == 0) {
            return centres;
        }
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

    /** Each node of a single label whose key is in the column. Without an index that is one pass over the label. */
    void findAll(String key, Column wanted, Found found) throws KernelException {
        int token = kernel.tokenRead().propertyKey(key);
        if (groups.length == 0 || token < 0 || wanted.size() == 0) {
            return;
        }
        try (KeyIndex index = KeyIndex.open(kernel, groups[0][0], token)) {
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
        PropertySelection selection = known.length == 0 ? null : PropertySelection.selection(known);
        return new Keys(tokens, selection, names.stream().map(this::computed).toList());
    }

    /** Null for the name of a real property. */
    private Function<EntityCursor, Value> computed(String name) {
        if (name.startsWith(HAS_LABEL)) {
            int label = kernel.tokenRead().nodeLabel(name.substring(HAS_LABEL.length()));
            return entity -> Values.longValue(label >= 0 && ((NodeCursor) entity).hasLabel(label) ? 1 : 0);
        }
        return switch (name) {
            case HANDLE -> entity -> Values.longValue(entity.reference());
            case ELEMENT_ID -> entity -> Values.stringValue(
                    kernel.internalTransaction().newNodeEntity(entity.reference()).getElementId());
            case TYPE -> entity -> Values.stringValue(
                    kernel.tokenRead().relationshipTypeGetName(((RelationshipDataAccessor) entity).type()));
            default -> null;
        };
    }

    /** Fills `values` from the node or relationship under a cursor. */
    void read(EntityCursor entity, Keys keys, Value[] values) {
        for (int i = 0; i < values.length; i++) {
            Function<EntityCursor, Value> computed = keys.computed().get(i);
            values[i] = computed == null ? Values.NO_VALUE : computed.apply(entity);
        }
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
    private static void addHandles(ResourceIterator<Node> found, LongArrayList handles) {
        try (found) {
            found.forEachRemaining(each -> handles.add(each.getId()));
        }
    }

    @Override
    public void close() {
        property.close();
        neighbours.close();
        node.close();
    }
}
