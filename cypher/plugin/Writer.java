package coterie.plugin;

import java.nio.ByteBuffer;
import java.util.List;
import org.neo4j.exceptions.KernelException;
import org.neo4j.internal.kernel.api.Write;
import org.neo4j.internal.kernel.api.exceptions.EntityNotFoundException;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Creates nodes and relationships, and sets properties, from columns. */
final class Writer {
    private final KernelTransaction kernel;
    private final Write write;

    Writer(KernelTransaction kernel) throws KernelException {
        this.kernel = kernel;
        write = kernel.dataWrite();
    }

    byte[] createNodes(String label, List<String> properties, List<Object> wire) throws KernelException {
        int[] labels = {kernel.tokenWrite().labelGetOrCreateForName(label)};
        int[] keys = propertyKeys(properties);
        List<Column> columns = wire.stream().map(Column::decode).toList();
        ByteBuffer handles = Column.buffer(Long.BYTES * columns.get(0).size());
        for (int row = 0; handles.hasRemaining(); row++) {
            long handle = write.nodeCreateWithLabels(labels);
            handles.putLong(handle);
            for (int i = 0; i < keys.length; i++) {
                Value value = columns.get(i).get(row);
                if (value != Values.NO_VALUE) {
                    write.nodeSetProperty(handle, keys[i], value);
                }
            }
        }
        return handles.array();
    }

    void createRelationships(
            String typeName, byte[] sourceBytes, byte[] targetBytes, List<String> properties, List<Object> wire)
            throws KernelException {
        int type = kernel.tokenWrite().relationshipTypeGetOrCreateForName(typeName);
        int[] keys = propertyKeys(properties);
        List<Column> columns = wire.stream().map(Column::decode).toList();
        long[] sources = Column.longs(sourceBytes);
        long[] targets = Column.longs(targetBytes);
        for (int row = 0; row < sources.length; row++) {
            long relationship = write.relationshipCreate(sources[row], type, targets[row]);
            for (int i = 0; i < keys.length; i++) {
                Value value = columns.get(i).get(row);
                if (value != Values.NO_VALUE) {
                    write.relationshipSetProperty(relationship, keys[i], value);
                }
            }
        }
    }

    long setValues(
            Nodes nodes, String key, List<Object> wireKeys, long[] hints, String property, List<Object> wireValues)
            throws KernelException {
        Column values = Column.decode(wireValues);
        int token = kernel.tokenWrite().propertyKeyGetOrCreateForName(property);
        long[] count = {0};
        nodes.findAll(
                key, Column.decode(wireKeys), hints, (row, handle) -> count[0] += set(handle, token, values.get(row)));
        return count[0];
    }

    long setBetween(Pairs pairs, String key, Column keys, Column partners, String property, Column values)
            throws KernelException {
        int token = kernel.tokenWrite().propertyKeyGetOrCreateForName(property);
        long[] count = {0};
        pairs.findAll(key, keys, partners, (row, handle) -> {
            try {
                if (values.get(row) == Values.NO_VALUE) {
                    write.relationshipRemoveProperty(handle, token);
                } else {
                    write.relationshipSetProperty(handle, token, values.get(row));
                }
                count[0]++;
            } catch (EntityNotFoundException deletedMeanwhile) {
                // It is not counted.
            }
        });
        return count[0];
    }

    /** Returns the number of nodes that it met. */
    private int set(long handle, int property, Value value) throws KernelException {
        try {
            if (value == Values.NO_VALUE) {
                write.nodeRemoveProperty(handle, property);
            } else {
                write.nodeSetProperty(handle, property, value);
            }
            return 1;
        } catch (EntityNotFoundException deletedMeanwhile) {
            return 0;
        }
    }

    private int[] propertyKeys(List<String> names) throws KernelException {
        int[] keys = new int[names.size()];
        kernel.tokenWrite().propertyKeyGetOrCreateForNames(names.toArray(String[]::new), keys);
        return keys;
    }
}
