package coterie.plugin;

import coterie.plugin.BeforeImages.Image;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.eclipse.collections.impl.list.mutable.primitive.IntArrayList;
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
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.token.api.TokenConstants;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** The nodes that have certain labels, and cursors to read them with. */
final class Nodes implements Entity, AutoCloseable {
    final KernelTransaction kernel;
    final BeforeImages images;
    final List<List<String>> groupNames;
    final NodeCursor node;
    final RelationshipTraversalCursor neighbours;
    final PropertyCursor property;
    private final Transaction transaction;
    private final int[][] groups; // a node belongs if it has all the labels of any one group
    private final int[] hidden; // labels that keep a node out of an empty group, which takes all others
    private long handle;
    private boolean isInStore;
    private Image imageAtVisit;

    Nodes(KernelTransaction kernel, Transaction transaction, String label) {
        this(kernel, transaction, List.of(List.of(label)), List.of(), new BeforeImages(null, kernel, null));
    }

    /** Those that a request's `labels` and `hiddenLabels` choose. */
    Nodes(KernelTransaction kernel, Transaction transaction, Map<String, Object> request, BeforeImages images) {
        this(
                kernel,
                transaction,
                ((List<?>) request.get("labels")).stream().map(Scan::strings).toList(),
                Scan.strings(request.get("hiddenLabels")),
                images);
    }

    private Nodes(
            KernelTransaction kernel,
            Transaction transaction,
            List<List<String>> groupNames,
            List<String> hiddenNames,
            BeforeImages images) {
        this.kernel = kernel;
        this.transaction = transaction;
        this.groupNames = groupNames;
        this.images = images;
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
        this.handle = handle;
        kernel.dataRead().singleNode(handle, node);
        isInStore = node.next();
        imageAtVisit = image();
        if (imageAtVisit == null ? !isInStore : !imageAtVisit.existed()) {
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
            count += hasLabel(label) ? 1 : 0;
        }
        return count;
    }

    private boolean hasLabel(int label) {
        boolean isStored = isInStore && node.hasLabel(label);
        return imageAtVisit == null ? isStored : imageAtVisit.labels.getIfAbsent(label, isStored);
    }

    /** Only a dense node knows its degree without a walk, and any other has few relationships. */
    long degree(long handle) {
        boolean isDense = visit(handle) && isInStore && node.supportsFastDegreeLookup();
        return isDense ? node.degree(RelationshipSelection.ALL_RELATIONSHIPS) : 0;
    }

    /** An upper bound, which is exact for one label. */
    long count() {
        return countedLabels().mapToLong(kernel.dataRead()::countsForNode).sum();
    }

    /** Likewise, of the relationships that leave the nodes or enter them. */
    long countRelationships(int[] types, Direction way) {
        long total = 0;
        for (int label : countedLabels().toArray()) {
            int start = way == Direction.OUTGOING ? label : TokenConstants.ANY_LABEL;
            int end = way == Direction.OUTGOING ? TokenConstants.ANY_LABEL : label;
            for (int type : types) {
                total += kernel.dataRead().countsForRelationship(start, type, end);
            }
        }
        return total;
    }

    /** One label of each group, or ANY_LABEL. Neo4j keeps its counts by single labels. */
    private IntStream countedLabels() {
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
        LongHashSet missed = LongHashSet.newSetWith(images.relabelledNodes());
        if (missed.notEmpty()) {
            handles.forEach(missed::remove);
            handles.addAll(missed);
        }
        return groupNames.size() == 1 ? handles.toSortedArray() : handles.toSet().toSortedArray();
    }

    /** Everyone within some hops of the centres, and the nodes in `also`, each once. */
    long[] ball(long[] centres, long hops, int[] types, long[] also) {
        if (hops == 0 && also.length == 0) {
            return centres;
        }
        LongHashSet reached = LongHashSet.newSetWith(centres);
        LongHashSet frontier = LongHashSet.newSetWith(centres);
        for (long hop = 0; hop < hops && frontier.notEmpty(); hop++) {
            kernel.assertOpen();
            LongHashSet next = new LongHashSet();
            for (var links = Relationships.at(this, frontier.toSortedArray(), types, Direction.BOTH); links.next(); ) {
                boolean leaves = frontier.contains(links.source);
                long far = leaves ? links.target : links.source;
                if ((leaves || frontier.contains(links.target)) && reached.add(far)) {
                    next.add(far);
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

    /** A handle for each key, or -1. */
    long[] handlesOf(String key, Column wanted) throws KernelException {
        long[] handles = new long[wanted.size()];
        Arrays.fill(handles, -1);
        findAll(key, wanted, (row, handle) -> handles[row] = handle);
        return handles;
    }

    /** Each node of a single label whose key is in the column. Without an index that is one pass over the label. */
    void findAll(String key, Column wanted, Found found) throws KernelException {
        findAll(key, wanted, new long[0], found);
    }

    /** `hints` is empty, or has for each key the handle at which it was last seen, which spares the search. */
    void findAll(String key, Column wanted, long[] hints, Found found) throws KernelException {
        int token = kernel.tokenRead().propertyKey(key);
        if (groups.length == 0 || token < 0 || wanted.size() == 0) {
            return;
        }
        PropertyReader keys = new PropertyReader(this, this, List.of(key));
        IntArrayList unseen = new IntArrayList();
        for (int row = 0; row < wanted.size(); row++) {
            if (row < hints.length && hints[row] >= 0 && visit(hints[row]) && keys.read()[0].equals(wanted.get(row))) {
                found.accept(row, hints[row]);
            } else {
                unseen.add(row);
            }
        }
        if (unseen.notEmpty()) {
            Column others = new Column(unseen.size(), row -> wanted.get(unseen.get(row)));
            search(token, keys, others, (row, handle) -> found.accept(unseen.get(row), handle));
        }
    }

    private void search(int token, PropertyReader keys, Column wanted, Found found) throws KernelException {
        try (KeyIndex index = KeyIndex.open(kernel, groups[0][0], token)) {
            if (index == null) {
                findByScan(keys, wanted, found);
                return;
            }
            for (int row = 0; row < wanted.size(); row++) {
                for (NodeValueIndexCursor match = index.seek(wanted.get(row)); match.next(); ) {
                    found.accept(row, match.nodeReference());
                }
            }
        }
    }

    private void findByScan(PropertyReader keys, Column wanted, Found found) throws KernelException {
        // A key may repeat, so its rows form a chain.
        Map<Value, Integer> lastRow = new HashMap<>();
        int[] rowBefore = new int[wanted.size()];
        for (int row = 0; row < wanted.size(); row++) {
            rowBefore[row] = Objects.requireNonNullElse(lastRow.put(wanted.get(row), row), -1);
        }
        for (long handle : all()) {
            if (visit(handle)) {
                for (int row = lastRow.getOrDefault(keys.read()[0], -1); row >= 0; row = rowBefore[row]) {
                    found.accept(row, handle);
                }
            }
        }
    }

    /** Those that have ever been used. */
    int[] types(List<String> names) {
        return names.stream().mapToInt(kernel.tokenRead()::relationshipType).filter(type -> type >= 0).toArray();
    }

    @Override
    public EntityCursor cursor() {
        return isInStore ? node : null;
    }

    @Override
    public Image image() {
        return images.node(handle);
    }

    @Override
    public Supplier<Value> computed(String name) {
        if (name.startsWith(PropertyReader.HAS_LABEL)) {
            int label = kernel.tokenRead().nodeLabel(name.substring(PropertyReader.HAS_LABEL.length()));
            return () -> Values.longValue(label >= 0 && hasLabel(label) ? 1 : 0);
        }
        return switch (name) {
            case PropertyReader.HANDLE -> () -> Values.longValue(handle);
            case PropertyReader.ELEMENT_ID ->
                () -> Values.stringValue(kernel.internalTransaction().newNodeEntity(handle).getElementId());
            default -> null;
        };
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
