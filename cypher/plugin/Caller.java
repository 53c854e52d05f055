package coterie.plugin;

import java.util.Arrays;
import java.util.List;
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

    <R> Stream<R> call(String procedure, Function<Object[], R> row, Object... arguments) {
        List<?> answer = new Call(this, procedure, Arrays.asList(arguments)).answer();
        return new Rows(this, answer).stream().map(row);
    }
}
