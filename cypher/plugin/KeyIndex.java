package coterie.plugin;

import org.neo4j.exceptions.KernelException;
import org.neo4j.internal.kernel.api.IndexQueryConstraints;
import org.neo4j.internal.kernel.api.IndexReadSession;
import org.neo4j.internal.kernel.api.InternalIndexState;
import org.neo4j.internal.kernel.api.NodeValueIndexCursor;
import org.neo4j.internal.kernel.api.PropertyIndexQuery;
import org.neo4j.internal.schema.IndexDescriptor;
import org.neo4j.internal.schema.IndexType;
import org.neo4j.internal.schema.SchemaDescriptors;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.values.storable.Value;

/** Finds the nodes of a label by their key. */
record KeyIndex(KernelTransaction kernel, int key, IndexReadSession session, NodeValueIndexCursor cursor)
        implements AutoCloseable {

    /** Null if there is no index that is ready. */
    static KeyIndex open(KernelTransaction kernel, int label, int key) throws KernelException {
        if (label < 0 || key < 0) {
            return null;
        }
        IndexDescriptor index = kernel.schemaRead().index(SchemaDescriptors.forLabel(label, key), IndexType.RANGE);
        if (index == IndexDescriptor.NO_INDEX
                || kernel.schemaRead().indexGetState(index) != InternalIndexState.ONLINE) {
            return null;
        }
        return new KeyIndex(
                kernel,
                key,
                kernel.dataRead().indexReadSession(index),
                kernel.cursors().allocateNodeValueIndexCursor(kernel.cursorContext(), kernel.memoryTracker()));
    }

    /** The cursor, before the first node with this value. */
    NodeValueIndexCursor seek(Value value) throws KernelException {
        PropertyIndexQuery query = PropertyIndexQuery.exact(key, value);
        IndexQueryConstraints anyOrder = IndexQueryConstraints.unconstrained();
        kernel.dataRead().nodeIndexSeek(kernel.queryContext(), session, cursor, anyOrder, query);
        return cursor;
    }

    @Override
    public void close() {
        cursor.close();
    }
}
