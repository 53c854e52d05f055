package coterie.plugin;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.neo4j.exceptions.KernelException;
import org.neo4j.graphdb.Node;

/**
 * A worker's answer: ["rows", count, label, key, columns, warnings]. It stays packed, and each row is made when it
 * is read.
 *
 * <p>A column is ["values", column], ["node", column of keys], or ["nodes", column of keys, where each row's end].
 * If the label is null, no one label and property find the graph's nodes, and the keys are handles already.
 */
final class Rows {
    private final Caller caller;
    private final int count;
    private final String label;
    private final String key;
    private final List<IntFunction<Object>> columns = new ArrayList<>();

    Rows(Caller caller, List<?> answer) {
        this.caller = caller;
        count = Math.toIntExact((Long) answer.get(1));
        label = (String) answer.get(2);
        key = (String) answer.get(3);
        for (Object column : (List<?>) answer.get(4)) {
            columns.add(reader((List<?>) column));
        }
    }

    Stream<Object[]> stream() {
        return IntStream.range(0, count).mapToObj(row -> {
            Object[] values = new Object[columns.size()];
            Arrays.setAll(values, place -> columns.get(place).apply(row));
            return values;
        });
    }

    private IntFunction<Object> reader(List<?> column) {
        List<?> wire = (List<?>) column.get(1);
        if (column.get(0).equals("values")) {
            if (wire.get(0).equals("objects")) {
                return ((List<?>) wire.get(1))::get;
            }
            Column values = Column.decode(wire);
            return row -> values.get(row).asObject();
        }
        // Found now, because the caller's next clause may change the keys.
        long[] handles = find(Column.decode(wire));
        if (column.get(0).equals("node")) {
            return row -> node(handles[row]);
        }
        long[] ends = Column.longs((byte[]) column.get(2));
        return row -> Arrays.stream(handles, row == 0 ? 0 : (int) ends[row - 1], (int) ends[row])
                .mapToObj(this::node)
                .toList();
    }

    private long[] find(Column keys) {
        if (label == null) {
            return IntStream.range(0, keys.size()).mapToLong(row -> (Long) keys.get(row).asObject()).toArray();
        }
        try (Nodes nodes = new Nodes(caller.kernel, caller.transaction, label)) {
            return nodes.handlesOf(key, keys);
        } catch (KernelException failure) {
            throw new Failure(failure.getMessage(), failure.status());
        }
    }

    /** Null for a node that somebody has deleted since the query read it. */
    private Node node(long handle) {
        return handle < 0 ? null : caller.kernel.internalTransaction().newNodeEntity(handle);
    }
}
