package coterie.plugin;

import org.neo4j.graphdb.Direction;
import org.neo4j.internal.id.IdGeneratorFactory;
import org.neo4j.internal.kernel.api.RelationshipDataAccessor;
import org.neo4j.internal.kernel.api.RelationshipScanCursor;
import org.neo4j.internal.recordstorage.RecordIdType;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.token.api.TokenConstants;

/** Each relationship of some types that leaves some nodes, or enters them, and perhaps others, once. */
interface Relationships extends AutoCloseable {
    /** Reading the store in order is this many times quicker, for each record, than following a node's chain. */
    int ADVANTAGE_OF_ORDER = 6;

    /** The cursor, on the next relationship, or null. */
    RelationshipDataAccessor next();

    @Override
    default void close() {}

    /** Reads the whole store only if the graph is a good part of it, so a small graph never pays for a large. */
    static Relationships of(Nodes nodes, long[] handles, int[] types, Direction way, GraphDatabaseAPI database) {
        if (types.length == 0 || handles.length == 0) {
            return () -> null;
        }
        KernelTransaction kernel = nodes.kernel;
        double ofLabels = 0;
        for (int label : nodes.countedLabels().toArray()) {
            int start = way == Direction.OUTGOING ? label : TokenConstants.ANY_LABEL;
            int end = way == Direction.OUTGOING ? TokenConstants.ANY_LABEL : label;
            for (int type : types) {
                ofLabels += kernel.dataRead().countsForRelationship(start, type, end);
            }
        }
        long nNodes = nodes.countedLabels().mapToLong(kernel.dataRead()::countsForNode).sum();
        double expected = ofLabels * handles.length / Math.max(nNodes, 1);
        boolean isGoodPart = ADVANTAGE_OF_ORDER * expected >= recordsInStore(database);
        return isGoodPart ? new InStoreOrder(kernel, types) : new ByNode(nodes, handles, types, way);
    }

    /** Deleted records count, because a scan has to pass them. */
    private static double recordsInStore(GraphDatabaseAPI database) {
        var ids = database.getDependencyResolver().resolveDependency(IdGeneratorFactory.class);
        var generator = ids.get(RecordIdType.RELATIONSHIP); // null in a store of another format
        return generator == null ? Double.POSITIVE_INFINITY : generator.getHighId();
    }

    final class InStoreOrder implements Relationships {
        private final RelationshipScanCursor cursor;
        private final RelationshipSelection selection;

        InStoreOrder(KernelTransaction kernel, int[] types) {
            cursor = kernel.cursors().allocateRelationshipScanCursor(kernel.cursorContext(), kernel.memoryTracker());
            selection = RelationshipSelection.selection(types, Direction.BOTH);
            kernel.dataRead().allRelationshipsScan(cursor);
        }

        @Override
        public RelationshipDataAccessor next() {
            while (cursor.next()) {
                if (selection.test(cursor.type())) {
                    return cursor;
                }
            }
            return null;
        }

        @Override
        public void close() {
            cursor.close();
        }
    }

    final class ByNode implements Relationships {
        private final Nodes nodes;
        private final long[] handles;
        private final RelationshipSelection selection;
        private int nVisited;
        private boolean isOnNode;

        ByNode(Nodes nodes, long[] handles, int[] types, Direction way) {
            this.nodes = nodes;
            this.handles = handles;
            selection = RelationshipSelection.selection(types, way);
        }

        @Override
        public RelationshipDataAccessor next() {
            while (!isOnNode || !nodes.neighbours.next()) {
                if (nVisited == handles.length) {
                    isOnNode = false;
                    return null;
                }
                isOnNode = nodes.visit(handles[nVisited++]);
                if (isOnNode) {
                    nodes.node.relationships(nodes.neighbours, selection);
                }
            }
            return nodes.neighbours;
        }
    }
}
