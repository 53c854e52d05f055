package coterie.plugin;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.exceptions.KernelException;
import org.neo4j.graphdb.Direction;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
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
        return new Scan(nodesOf(request), database, request, null).chunks();
    }

    @Procedure(name = PREFIX + "expand", mode = Mode.READ)
    @Description(INTERNAL + "the relationships that leave some nodes, or enter them, in chunks of columns.")
    public Stream<Chunk> expand(@Name("request") Map<String, Object> request, @Name("isIncoming") boolean isIncoming) {
        Direction way = isIncoming ? Direction.INCOMING : Direction.OUTGOING;
        return new Scan(nodesOf(request), database, request, way).chunks();
    }

    @Procedure(name = PREFIX + "position", mode = Mode.READ)
    @Description(INTERNAL + "the journal's position after every commit so far, or null if there is no journal.")
    public Stream<Value> position() {
        Journal journal = Journal.of(database, kernel);
        long sequence = journal == null ? -1 : journal.awaitState(kernel);
        return Stream.of(new Value(sequence < 0 ? null : List.of(journal.epoch, sequence)));
    }

    @Procedure(name = PREFIX + "changes", mode = Mode.READ)
    @Description(INTERNAL + "the journal's last number and what each watch finds since a position, or null.")
    public Stream<Value> changes(@Name("since") List<Long> since, @Name("watches") List<Map<String, Object>> watches) {
        Journal journal = Journal.of(database, kernel);
        List<Commit> commits = journal == null || journal.epoch != since.get(0) ? null : journal.after(since.get(1));
        if (commits == null) {
            return Stream.of(new Value(null));
        }
        long sequence = since.get(1) + commits.size();
        List<Object> found = new ArrayList<>(List.of(sequence));
        BeforeImages images = new BeforeImages(database, kernel, List.of(journal.epoch, sequence));
        for (int i = 0; i < watches.size() && !commits.isEmpty(); i++) {
            try (Nodes nodes = new Nodes(kernel, transaction, watches.get(i), images)) {
                found.add(new Watch(nodes, watches.get(i)).findIn(commits));
            }
        }
        return Stream.of(new Value(images.hasGap() ? null : found));
    }

    @Procedure(name = PREFIX + "countChanges", mode = Mode.READ)
    @Description(INTERNAL + "the journal's last number, and the count and sum of the handles at which a key changed.")
    public Stream<Value> countChanges(@Name("since") List<Long> since, @Name("key") String key) {
        Journal journal = Journal.of(database, kernel);
        List<Commit> commits = journal == null || journal.epoch != since.get(0) ? null : journal.after(since.get(1));
        if (commits == null) {
            return Stream.of(new Value(null));
        }
        var handles = commits.stream()
                .flatMap(commit -> commit.changes().stream())
                .filter(each -> each.kind() == Change.Kind.PROPERTY && each.isOfNode() && key.equals(each.name()))
                .mapToLong(Change::handle)
                .summaryStatistics();
        return Stream.of(new Value(List.of(since.get(1) + commits.size(), handles.getCount(), handles.getSum())));
    }

    @Procedure(name = PREFIX + "holders", mode = Mode.READ)
    @Description(INTERNAL + "the keys and the values of the nodes that have a property, in chunks.")
    public Stream<Chunk> holders(
            @Name("label") String label, @Name("key") String key, @Name("property") String property) {
        return Scan.holders(new Nodes(kernel, transaction, label), key, property);
    }

    @Procedure(name = PREFIX + "findNodes", mode = Mode.READ)
    @Description(INTERNAL + "the handle of the node with each key, or -1.")
    public Stream<Value> findNodes(
            @Name("label") String label, @Name("key") String key, @Name("keys") List<Object> keys)
            throws KernelException {
        try (Nodes nodes = new Nodes(kernel, transaction, label)) {
            return Stream.of(new Value(Column.bytes(nodes.handlesOf(key, Column.decode(keys)))));
        }
    }

    @Procedure(name = PREFIX + "count", mode = Mode.READ)
    @Description(INTERNAL + "for each label and its types, the nodes and the relationships that leave them.")
    public Stream<Value> count(@Name("graphs") List<List<String>> graphs) {
        return graphs.stream().map(names -> {
            try (Nodes nodes = new Nodes(kernel, transaction, names.get(0))) {
                int[] types = nodes.types(names.subList(1, names.size()));
                return new Value(List.of(nodes.count(), nodes.countRelationships(types, Direction.OUTGOING)));
            }
        });
    }

    @Procedure(name = PREFIX + "shareLease", mode = Mode.WRITE, eager = true)
    @Description(INTERNAL + "whether a lease is still the holder's. Nobody can take it before this transaction ends.")
    public Stream<Value> shareLease(@Name("name") String name, @Name("holder") String holder) {
        Node entry = transaction.findNode(Label.label("CoterieGraph"), "name", name);
        if (entry != null) {
            transaction.acquireReadLock(entry);
        }
        return Stream.of(new Value(entry != null && holder.equals(entry.getProperty("lease_holder", null))));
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
            @Name("nNodes") Long nNodes,
            @Name("type") String type,
            @Name("sources") byte[] sources,
            @Name("targets") byte[] targets,
            @Name("properties") List<String> properties,
            @Name("columns") List<Object> columns)
            throws KernelException {
        // With nNodes, the handles are from earlier transactions, and that of a deleted node may go to somebody else's.
        if (nNodes != null && kernel.dataRead().countsForNode(kernel.tokenRead().nodeLabel(label)) != nNodes) {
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
            @Name("hints") byte[] hints,
            @Name("property") String property,
            @Name("values") List<Object> values)
            throws KernelException {
        try (Nodes nodes = new Nodes(kernel, transaction, label)) {
            long count = new Writer(kernel).setValues(nodes, key, keys, Column.longs(hints), property, values);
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

    /** As they were at the journal's position `asOf`, if the request has one. */
    private Nodes nodesOf(Map<String, Object> request) {
        BeforeImages images = new BeforeImages(database, kernel, (List<?>) request.get("asOf"));
        return new Nodes(kernel, transaction, request, images);
    }
}
