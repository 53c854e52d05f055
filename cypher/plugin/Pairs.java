package coterie.plugin;

import java.util.Arrays;
import org.eclipse.collections.impl.list.mutable.primitive.LongArrayList;
import org.eclipse.collections.impl.map.mutable.primitive.LongIntHashMap;
import org.eclipse.collections.impl.map.mutable.primitive.LongLongHashMap;
import org.eclipse.collections.impl.map.mutable.primitive.LongObjectHashMap;
import org.neo4j.exceptions.KernelException;
import org.neo4j.graphdb.Direction;
import org.neo4j.storageengine.api.RelationshipSelection;

/** Finds the relationships between pairs of nodes, whichever way they point. */
final class Pairs {
    private final Nodes nodes;
    private final RelationshipSelection selection;
    private final LongLongHashMap degrees = new LongLongHashMap();

    Pairs(Nodes nodes, int[] types) {
        this.nodes = nodes;
        selection = RelationshipSelection.selection(types, Direction.BOTH);
    }

    /** Each pair is looked for at its end of lower degree, and each such node is walked once. */
    void findAll(String key, Column keys, Column partners, Nodes.Found found) throws KernelException {
        long[] firsts = handles(key, keys);
        long[] seconds = handles(key, partners);
        LongObjectHashMap<LongIntHashMap> rowsByEnds = new LongObjectHashMap<>();
        for (int row = 0; row < firsts.length; row++) {
            if (firsts[row] >= 0 && seconds[row] >= 0) {
                boolean isSwapped = degree(seconds[row]) < degree(firsts[row]);
                rowsByEnds.getIfAbsentPut(isSwapped ? seconds[row] : firsts[row], LongIntHashMap::new)
                        .put(isSwapped ? firsts[row] : seconds[row], row);
            }
        }
        // Collected first, so that no cursor is open on what the caller changes.
        LongArrayList matches = new LongArrayList();
        for (long handle : rowsByEnds.keySet().toSortedArray()) {
            if (nodes.visit(handle)) {
                LongIntHashMap rows = rowsByEnds.get(handle);
                for (nodes.node.relationships(nodes.neighbours, selection); nodes.neighbours.next(); ) {
                    int row = rows.getIfAbsent(nodes.neighbours.otherNodeReference(), -1);
                    if (row >= 0) {
                        matches.with(row, nodes.neighbours.relationshipReference());
                    }
                }
            }
        }
        for (int i = 0; i < matches.size(); i += 2) {
            found.accept((int) matches.get(i), matches.get(i + 1));
        }
    }

    private long[] handles(String key, Column keys) throws KernelException {
        long[] handles = new long[keys.size()];
        Arrays.fill(handles, -1);
        nodes.findAll(key, keys, (row, handle) -> {
            if (handles[row] >= 0) {
                throw new Failure("the key '" + key + "' is not unique, so this is not written");
            }
            handles[row] = handle;
        });
        return handles;
    }

    private long degree(long handle) {
        return degrees.getIfAbsentPutWithKey(handle, nodes::degree);
    }
}
