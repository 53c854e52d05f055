package coterie.plugin;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.eclipse.collections.impl.list.mutable.primitive.LongArrayList;
import org.neo4j.values.storable.IntegralValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Collects rows as the columns of one chunk. */
final class Batch {
    private static final int MOST_BYTES = 4 << 20;
    private static final int INTEGER_BYTES = 32;

    private final ColumnBuilder[] columns;
    private long bytes;

    Batch(int nColumns) {
        columns = new ColumnBuilder[nColumns];
        Arrays.setAll(columns, i -> new ColumnBuilder());
    }

    void add(Value[] row) {
        for (int i = 0; i < columns.length; i++) {
            bytes += columns[i].add(row[i]);
        }
    }

    boolean isEmpty() {
        return bytes == 0;
    }

    boolean isFull() {
        return bytes >= MOST_BYTES;
    }

    List<Object> encode(boolean endsWithLists) {
        List<Object> encoded = new ArrayList<>();
        for (ColumnBuilder column : columns) {
            boolean isLists = endsWithLists && encoded.size() == columns.length - 1;
            encoded.add(isLists ? Column.encodeLists(column.values()) : column.encode());
        }
        return encoded;
    }

    /** Keys, handles and times are mostly integers, which are kept with no object for each. */
    private static final class ColumnBuilder {
        private final LongArrayList integers = new LongArrayList();
        private List<Value> values; // null while all are integers

        /** Returns an estimate of the heap that the value takes. */
        long add(Value value) {
            if (values == null && value instanceof IntegralValue integer) {
                integers.add(integer.longValue());
                return INTEGER_BYTES;
            }
            values().add(value);
            return Long.BYTES + value.estimatedHeapUsage();
        }

        List<Value> values() {
            if (values == null) {
                values = new ArrayList<>();
                integers.each(integer -> values.add(Values.longValue(integer)));
            }
            return values;
        }

        List<Object> encode() {
            return values == null ? List.of("integers", Column.bytes(integers.toArray())) : Column.encode(values);
        }
    }
}
