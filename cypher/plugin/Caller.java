package coterie.plugin;

import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.logging.Log;

/** What Neo4j gives a procedure. The class Procedures, which coterie.server.plugin writes, calls through it. */
final class Caller {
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
        List<?> answer = new Call(this, procedure, Arrays.asList(arguments)).answer();
        return new Rows(this, answer).stream().map(row);
    }
}
