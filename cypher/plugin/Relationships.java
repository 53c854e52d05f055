package coterie.plugin;

import coterie.plugin.BeforeImages.Image;
import java.util.Iterator;
import java.util.function.Supplier;
import org.eclipse.collections.impl.map.mutable.primitive.LongObjectHashMap;
import org.neo4j.graphdb.Direction;
import org.neo4j.internal.id.IdGeneratorFactory;
import org.neo4j.internal.kernel.api.EntityCursor;
import org.neo4j.internal.kernel.api.RelationshipScanCursor;
import org.neo4j.internal.kernel.api.RelationshipTraversalCursor;
import org.neo4j.internal.recordstorage.RecordIdType;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Each relationship of some types that leaves some nodes, or enters them, and perhaps others, once. */
abstract class Relationships implements Entity, AutoCloseable {
    /** Reading the store in order is this many times quicker, for each record, than following a node's chain. */
    private static final int ADVANTAGE_OF_ORDER = 6;

    long source;
    long target;
    final Nodes nodes;
    final RelationshipSelection selection;
    private long handle;
    private int type;
    private EntityCursor cursor;
    private final SparseBitSet seen = new SparseBitSet();
    private Iterator<Change> deleted; // null until the store has been read

    private Relationships(Nodes nodes, int[] types, Direction way) {
        this.nodes = nodes;
        selection = types.length == 0
                ? RelationshipSelection.NO_RELATIONSHIPS
                : RelationshipSelection.selection(types, way);
    }

    /** Reads the whole store only if the graph is a good part of it, so a small graph never pays for a large. */
    static Relationships of(Nodes nodes, long[] handles, int[] types, Direction way, GraphDatabaseAPI database) {
        double expected = (double) nodes.countRelationships(types, way) * handles.length / Math.max(nodes.count(), 1);
        boolean isGoodPart = expected > 0 && ADVANTAGE_OF_ORDER * expected >= recordsInStore(database);
        return isGoodPart ? new InStoreOrder(nodes, types) : at(nodes, handles, types, way);
    }

    /** Always follows the chains of the nodes. */
    static Relationships at(Nodes nodes, long[] handles, int[] types, Direction way) {
        return new ByNode(nodes, types.length == 0 ? new long[0] : handles, types, way);
    }

    /** Deleted records count, because a scan has to pass them. */
    private static double recordsInStore(GraphDatabaseAPI database) {
        var ids = database.getDependencyResolver().resolveDependency(IdGeneratorFactory.class);
        var generator = ids.get(RecordIdType.RELATIONSHIP); // null in a store of another format
        return generator == null ? Double.POSITIVE_INFINITY : generator.getHighId();
    }

    /** Moves to the next relationship in the store, and passes it to `standOn`. */
    abstract boolean nextInStore();

    /** Moves to the next relationship. Those that were deleted since the state that is read come last. */
    boolean next() {
        while (deleted == null && nextInStore()) {
            Image image = image();
            if ((image == null || image.existed() && !image.isDeleted) && seen.add(handle)) {
                return true;
            }
        }
        if (deleted == null) {
            deleted = nodes.images.deletedRelationships().iterator();
        }
        while (deleted.hasNext()) {
            Change link = deleted.next();
            int token = nodes.kernel.tokenRead().relationshipType(link.type());
            standOn(null, link.handle(), token, link.source(), link.target());
            if (selection.test(type) && seen.add(handle)) {
                return true;
            }
        }
        return false;
    }

    void standOn(EntityCursor cursor, long handle, int type, long source, long target) {
        this.cursor = cursor;
        this.handle = handle;
        this.type = type;
        this.source = source;
        this.target = target;
    }

    @Override
    public EntityCursor cursor() {
        return cursor;
    }

    @Override
    public Image image() {
        return nodes.images.relationship(handle);
    }

    @Override
    public Supplier<Value> computed(String name) {
        return switch (name) {
            case PropertyReader.HANDLE -> () -> Values.longValue(handle);
            case PropertyReader.TYPE ->
                () -> Values.stringValue(nodes.kernel.tokenRead().relationshipTypeGetName(type));
            default -> null;
        };
    }

    @Override
    public void close() {}

    private static final class InStoreOrder extends Relationships {
        private final RelationshipScanCursor scan;

        InStoreOrder(Nodes nodes, int[] types) {
            super(nodes, types, Direction.BOTH);
            KernelTransaction kernel = nodes.kernel;
            scan = kernel.cursors().allocateRelationshipScanCursor(kernel.cursorContext(), kernel.memoryTracker());
            kernel.dataRead().allRelationshipsScan(scan);
        }

        @Override
        boolean nextInStore() {
            while (scan.next()) {
                if (selection.test(scan.type())) {
                    long handle = scan.reference();
                    standOn(scan, handle, scan.type(), scan.sourceNodeReference(), scan.targetNodeReference());
                    return true;
                }
            }
            return false;
        }

        @Override
        public void close() {
            scan.close();
        }
    }

    private static final class ByNode extends Relationships {
        private final long[] handles;
        private int nVisited;
        private boolean isOnNode;

        ByNode(Nodes nodes, long[] handles, int[] types, Direction way) {
            super(nodes, types, way);
            this.handles = handles;
        }

        @Override
        boolean nextInStore() {
            RelationshipTraversalCursor chain = nodes.neighbours;
            while (!isOnNode || !chain.next()) {
                if (isOnNode && hasBecomeDense()) {
                    nVisited--;
                }
                if (nVisited == handles.length) {
                    return false;
                }
                isOnNode = nodes.visit(handles[nVisited++]) && nodes.cursor() != null;
                if (isOnNode) {
                    nodes.node.relationships(chain, selection);
                }
            }
            standOn(chain, chain.reference(), chain.type(), chain.sourceNodeReference(), chain.targetNodeReference());
            return true;
        }

        /** Neo4j splits the chain of a node that grows dense, and a walk that is under way then misses some of it. */
        private boolean hasBecomeDense() {
            return !nodes.node.supportsFastDegreeLookup()
                    && nodes.images.hasRelationshipChanges()
                    && nodes.visit(handles[nVisited - 1])
                    && nodes.cursor() != null
                    && nodes.node.supportsFastDegreeLookup();
        }
    }

    /** A set of handles that is small when they are few, and quick when they come in order. */
    private static final class SparseBitSet {
        private static final int PAGE_SHIFT = 9;

        private final LongObjectHashMap<long[]> pages = new LongObjectHashMap<>();
        private long lastKey = -1;
        private long[] lastPage;

        /** False if it was there already. */
        boolean add(long number) {
            if (number >> PAGE_SHIFT != lastKey) {
                lastKey = number >> PAGE_SHIFT;
                lastPage = pages.getIfAbsentPut(lastKey, () -> new long[(1 << PAGE_SHIFT) / Long.SIZE]);
            }
            int word = (int) (number / Long.SIZE % lastPage.length);
            long before = lastPage[word];
            lastPage[word] |= 1L << number;
            return lastPage[word] != before;
        }
    }
}
