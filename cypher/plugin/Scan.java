package coterie.plugin;

import coterie.plugin.PackedProcedures.Chunk;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.neo4j.graphdb.Direction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.values.storable.IntegralValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/**
 * Streams a graph in chunks of bounded size, each read when the client asks for it.
 *
 * <pre>
 * "nodes"           a column for each of nodeProperties, and then one of lists for free, if that is named
 * "relationships"   int32 pairs of places among the nodes, and a column for each of edgeProperties
 * "token"           the token, or nothing if somebody committed during the scan
 * "gap"             in the place of the token, if the journal could not undo the commits after `asOf`
 * </pre>
 *
 * An expansion sends no "nodes", and its "relationships" are those at the request's centres, as int64 pairs of a
 * place among the centres and the handle at the other end.
 */
final class Scan {
    private static final int MOST_RELATIONSHIPS_IN_CHUNK = 1 << 17;

    private final Nodes nodes;
    private final GraphDatabaseAPI database;
    private final Token atStart;
    private final List<String> nodeProperties;
    private final List<String> edgeProperties;
    private final boolean hasFree;
    private final int[] nodeTimes; // the columns whose dates become ticks
    private final int[] edgeTimes;
    private final Direction expansion; // or null, to read the nodes and the relationships among them
    private final long nanosecondsPerTick;
    private final int startColumn; // the edge column that must lie in `between`, or -1
    private final long[] between;
    private final int[] types;
    private final long[] handles;
    private final long[] centres; // null, unless only their relationships are wanted
    private final Places places;
    private int nHandlesRead;
    private Relationships relationships;
    private boolean hasRelationshipsLeft = true;
    private boolean hasSentToken;

    Scan(Nodes nodes, GraphDatabaseAPI database, Map<String, Object> request, Direction expansion) {
        this.nodes = nodes;
        this.expansion = expansion;
        this.database = database;
        atStart = Token.of(database);
        nodeProperties = new ArrayList<>(strings(request.get("nodeProperties")));
        IntStream times = columnsOf(nodeProperties, request.get("nodeTimes"));
        hasFree = request.get("free") != null;
        nodeTimes = (hasFree ? IntStream.concat(times, IntStream.of(nodeProperties.size())) : times).toArray();
        if (hasFree) {
            nodeProperties.add((String) request.get("free"));
        }
        edgeProperties = strings(request.get("edgeProperties"));
        edgeTimes = columnsOf(edgeProperties, request.get("edgeTimes")).toArray();
        nanosecondsPerTick = (Long) request.get("nanosecondsPerTick");
        startColumn = edgeProperties.indexOf(request.get("start"));
        between = startColumn < 0 ? null : longs(request.get("between"));
        types = nodes.types(strings(request.get("types")));
        handles = request.get("hops") instanceof Long hops
                ? nodes.ball(handlesIn(request, "centres"), hops, types, handlesIn(request, "also"))
                : nodes.all();
        centres = Boolean.TRUE.equals(request.get("onlyAtCentres")) ? handlesIn(request, "centres") : null;
        places = new Places(handles);
        if (expansion != null) {
            for (; nHandlesRead < handles.length; nHandlesRead++) {
                places.add(handles[nHandlesRead]);
            }
        }
    }

    Stream<Chunk> chunks() {
        return lazily(this::nextChunk).onClose(() -> {
            if (relationships != null) {
                relationships.close();
            }
            nodes.close();
        });
    }

    /** The key and the value of each node that has both. */
    static Stream<Chunk> holders(Nodes nodes, String key, String property) {
        PropertyReader properties = new PropertyReader(nodes, nodes, List.of(key, property));
        boolean isEverUsed = nodes.kernel.tokenRead().propertyKey(property) >= 0;
        var handles = Arrays.stream(isEverUsed ? nodes.all() : new long[0]).iterator();
        Supplier<Chunk> nextChunk = () -> {
            Batch batch = new Batch(2);
            while (handles.hasNext() && !batch.isFull()) {
                if (nodes.visit(handles.nextLong())) {
                    Value[] row = properties.read();
                    if (row[0] != Values.NO_VALUE && row[1] != Values.NO_VALUE) {
                        batch.add(row);
                    }
                }
            }
            return batch.isEmpty() ? null : new Chunk("nodes", batch.encode(false));
        };
        return lazily(nextChunk).onClose(nodes::close);
    }

    private Chunk nextChunk() {
        nodes.kernel.assertOpen();
        if (nHandlesRead < handles.length) {
            return nextNodes();
        }
        if (hasRelationshipsLeft) {
            return nextRelationships();
        }
        if (hasSentToken) {
            return null;
        }
        hasSentToken = true;
        if (nodes.images.hasGap()) {
            return new Chunk("gap", List.of());
        }
        boolean isUndisturbed = atStart.committed() == atStart.closed() && atStart.equals(Token.of(database));
        return new Chunk("token", isUndisturbed ? atStart.toList() : List.of());
    }

    private Chunk nextNodes() {
        PropertyReader properties = new PropertyReader(nodes, nodes, nodeProperties);
        Batch batch = new Batch(nodeProperties.size());
        while (nHandlesRead < handles.length && !batch.isFull()) {
            addNode(handles[nHandlesRead++], properties, batch);
        }
        return new Chunk("nodes", batch.encode(hasFree));
    }

    private void addNode(long handle, PropertyReader properties, Batch batch) {
        if (nodes.visit(handle)) {
            batch.add(readRow(properties, nodeTimes));
            places.add(handle);
        }
    }

    private Chunk nextRelationships() {
        boolean isIncoming = expansion == Direction.INCOMING;
        if (relationships == null) {
            relationships = centres != null
                    ? Relationships.at(nodes, centres, types, Direction.BOTH)
                    : Relationships.of(nodes, handles, types, isIncoming ? expansion : Direction.OUTGOING, database);
        }
        PropertyReader properties = new PropertyReader(nodes, relationships, edgeProperties);
        Batch batch = new Batch(edgeProperties.size());
        long room = Math.min(MOST_RELATIONSHIPS_IN_CHUNK, 1024 + 64L * handles.length);
        long[] ends = new long[(expansion == null ? 1 : 2) * (int) room];
        int nEnds = 0;
        while (room-- > 0 && !batch.isFull() && (hasRelationshipsLeft = relationships.next())) {
            int near = places.get(isIncoming ? relationships.target : relationships.source);
            long otherEnd = isIncoming ? relationships.source : relationships.target;
            long far = expansion == null ? places.get(otherEnd) : otherEnd;
            if (near == Places.NONE || far == Places.NONE || !addProperties(properties, batch)) {
                continue;
            }
            if (expansion == null) {
                ends[nEnds++] = near | far << Integer.SIZE; // a pair of int32s, little-endian
            } else {
                ends[nEnds++] = near;
                ends[nEnds++] = far;
            }
        }
        List<Object> columns = batch.encode(false);
        columns.add(0, Column.bytes(Arrays.copyOf(ends, nEnds)));
        return new Chunk("relationships", columns);
    }

    /** False if the relationship is not wanted after all. */
    private boolean addProperties(PropertyReader properties, Batch batch) {
        if (edgeProperties.isEmpty()) {
            return true;
        }
        Value[] row = readRow(properties, edgeTimes);
        if (!isWanted(row)) {
            return false;
        }
        batch.add(row);
        return true;
    }

    /** A start that is no time is sent, so that the client refuses it. */
    private boolean isWanted(Value[] row) {
        return startColumn < 0
                || !(row[startColumn] instanceof IntegralValue start)
                || between[0] <= start.longValue() && start.longValue() <= between[1];
    }

    private Value[] readRow(PropertyReader properties, int[] times) {
        Value[] row = properties.read();
        for (int column : times) {
            row[column] = Times.toTicks(row[column], nanosecondsPerTick);
        }
        return row;
    }

    /** Until the supplier gives null. */
    private static Stream<Chunk> lazily(Supplier<Chunk> supplier) {
        return Stream.generate(supplier).takeWhile(Objects::nonNull);
    }

    static List<String> strings(Object list) {
        return ((List<?>) list).stream().map(String.class::cast).toList();
    }

    private static IntStream columnsOf(List<String> columns, Object names) {
        return strings(names).stream().mapToInt(columns::indexOf).filter(column -> column >= 0);
    }

    private static long[] handlesIn(Map<String, Object> request, String key) {
        return Column.longs((byte[]) request.get(key));
    }

    private static long[] longs(Object list) {
        return ((List<?>) list).stream().mapToLong(Long.class::cast).toArray();
    }
}
