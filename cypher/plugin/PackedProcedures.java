package coterie.plugin;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.exceptions.KernelException;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/**
 * Moves arrays in and out of Neo4j as bytes, for coterie.store.packed. A handle is Neo4j's own id of a node.
 *
 * <p>The version in the names changes with the protocol, so a client that meets another version falls back to
 * plain Cypher. {@link Column} describes how values travel.
 */
public class PackedProcedures {
    private static final String PREFIX = "coterie.packed.v2.";
    private static final String INTERNAL = "Used by Coterie's Python package: ";

    @Context public KernelTransaction kernel;
    @Context public Transaction transaction;
    @Context public GraphDatabaseAPI database;

    /** One chunk of a stream of columns. */
    public record Chunk(String part, List<Object> columns) {}

    public record Value(Object value) {}

    @Procedure(name = PREFIX + "token", mode = Mode.READ)
    @Description(INTERNAL + "the last committed and the last fully applied transaction.")
    public Stream<Value> token() {
        return Stream.of(new Value(Token.of(database).toList()));
    }

    @Procedure(name = PREFIX + "scan", mode = Mode.READ)
    @Description(INTERNAL + "the nodes of some labels and the relationships between them, in chunks of columns.")
    public Stream<Chunk> scan(@Name("request") Map<String, Object> request) {
        return new Scan(Scan.nodesOf(kernel, transaction, request), database, request, null).chunks();
    }

    @Procedure(name = PREFIX + "expand", mode = Mode.READ)
    @Description(INTERNAL + "the relationships that leave some nodes, or enter them, in chunks of columns.")
    public Stream<Chunk> expand(@Name("request") Map<String, Object> request, @Name("isIncoming") boolean isIncoming) {
        Direction way = isIncoming ? Direction.INCOMING : Direction.OUTGOING;
        return new Scan(Scan.nodesOf(kernel, transaction, request), database, request, way).chunks();
    }

    @Procedure(name = PREFIX + "keysHaving", mode = Mode.READ)
    @Description(INTERNAL + "the keys of the nodes that have a property, in chunks.")
    public Stream<Chunk> keysHaving(
            @Name("label") String label, @Name("key") String key, @Name("property") String property) {
        return Scan.keysHaving(new Nodes(kernel, transaction, label), key, property);
    }

    @Procedure(name = PREFIX + "hasIndex", mode = Mode.READ)
    @Description(INTERNAL + "whether a key has an index. Inside a procedure, SHOW INDEXES is refused.")
    public Stream<Value> hasIndex(@Name("label") String label, @Name("key") String key) throws KernelException {
        int labelToken = kernel.tokenRead().nodeLabel(label);
        int keyToken = kernel.tokenRead().propertyKey(key);
        try (KeyIndex index = KeyIndex.open(kernel, labelToken, keyToken)) {
            return Stream.of(new Value(index != null));
        }
    }

    @Procedure(name = PREFIX + "createNodes", mode = Mode.WRITE, eager = true)
    @Description(INTERNAL + "creates a node for each row of the columns, and returns their handles.")
    public Stream<Value> createNodes(
            @Name("label") String label,
            @Name("properties") List<String> properties,
            @Name("columns") List<Object> columns)
            throws KernelException {
        return Stream.of(new Value(new Writer(kernel).createNodes(label, properties, columns)));
    }

    @Procedure(name = PREFIX + "createRelationships", mode = Mode.WRITE, eager = true)
    @Description(INTERNAL + "creates a relationship for each pair of handles of a label's nodes.")
    public void createRelationships(
            @Name("label") String label,
            @Name("nNodes") long nNodes,
            @Name("type") String type,
            @Name("sources") byte[] sources,
            @Name("targets") byte[] targets,
            @Name("properties") List<String> properties,
            @Name("columns") List<Object> columns)
            throws KernelException {
        // The handles are from earlier transactions, and that of a deleted node may go to somebody else's.
        if (kernel.dataRead().countsForNode(kernel.tokenRead().nodeLabel(label)) != nNodes) {
            throw new IllegalStateException("somebody changed the nodes of " + label + " during the load");
        }
        new Writer(kernel).createRelationships(type, sources, targets, properties, columns);
    }

    @Procedure(name = PREFIX + "setValues", mode = Mode.WRITE, eager = true)
    @Description(INTERNAL + "sets a property on the nodes with these keys, and returns how many there were.")
    public Stream<Value> setValues(
            @Name("label") String label,
            @Name("key") String key,
            @Name("keys") List<Object> keys,
            @Name("property") String property,
            @Name("values") List<Object> values)
            throws KernelException {
        try (Nodes nodes = new Nodes(kernel, transaction, label)) {
            long count = new Writer(kernel).setValues(nodes, key, keys, property, values);
            return Stream.of(new Value(count));
        }
    }

    @Procedure(name = PREFIX + "setBetween", mode = Mode.WRITE, eager = true)
    @Description(INTERNAL + "sets a property on the relationships of pairs of keys, and returns their number.")
    public Stream<Value> setBetween(
            @Name("label") String label,
            @Name("key") String key,
            @Name("types") List<String> typeNames,
            @Name("keys") List<Object> keys,
            @Name("partners") List<Object> partners,
            @Name("property") String property,
            @Name("values") List<Object> values)
            throws KernelException {
        try (Nodes nodes = new Nodes(kernel, transaction, label)) {
            int[] types = nodes.types(typeNames);
            long count = types.length == 0 ? 0 : new Writer(kernel).setBetween(
                    new Pairs(nodes, types), key, Column.decode(keys), Column.decode(partners), property,
                    Column.decode(values));
            return Stream.of(new Value(count));
        }
    }
}
