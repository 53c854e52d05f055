package coterie.plugin;

import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.logging.Log;

/** What Neo4j gives a procedure. The class Procedures, which coterie.server.plugin writes, calls through it. */
final class Caller {
    private static final int MOST_CONNECTIONS = 1000;
    // Cypher has no way for a procedure to warn, so the warnings of each connection's last call wait here.
    private static final Map<String, List<?>> lastWarnings = Collections.synchronizedMap(new LinkedHashMap<>() {
        @Override
        protected boolean removeEldestEntry(Map.Entry<String, List<?>> eldest) {
            return size() > MOST_CONNECTIONS;
        }
    });

    final KernelTransaction kernel;
    final Transaction transaction;
    final GraphDatabaseAPI database;
    final Log log;

    Caller(KernelTransaction kernel, Transaction transaction, GraphDatabaseAPI database, Log log) {
        this.kernel = kernel;
        this.transaction = transaction;
        this.database = database;
        this.log = log;
    }

    /**
     * Writers of one graph take turns, each until its commit, and wait here, where they hold no worker. Otherwise they
     * would deadlock over the catalog's unique index; or where that is missing, each would create an entry.
     */
    <R> Stream<R> write(String procedure, Function<Object[], R> row, Object... arguments) {
        // No node has so high an id, so its lock is free to stand for the graph's name.
        long standIn = Long.MAX_VALUE - Integer.toUnsignedLong(Objects.hashCode(arguments[0]));
        kernel.locks().acquireExclusiveNodeLock(standIn);
        return read(procedure, row, arguments);
    }

    <R> Stream<R> read(String procedure, Function<Object[], R> row, Object... arguments) {
        String connection = kernel.clientInfo().connectionId() + " " + scope();
        if (procedure.equals("coterie.warnings")) {
            return Stream.of(row.apply(new Object[] {lastWarnings.getOrDefault(connection, List.of())}));
        }
        lastWarnings.remove(connection);
        List<?> answer = new Call(this, procedure, Arrays.asList(arguments)).answer();
        if (answer.get(5) instanceof List<?> warnings && !warnings.isEmpty()) {
            lastWarnings.put(connection, warnings);
        }
        return new Rows(this, answer).stream().map(row);
    }

    /** Callers share a worker's cache only if they are sure to see the same data. */
    String scope() {
        var security = kernel.securityContext();
        return database.databaseId() + " " + security.subject().executingUser() + " " + security.roles();
    }
}
