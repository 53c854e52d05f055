package coterie.launcher;

import org.neo4j.graphdb.event.DatabaseEventContext;
import org.neo4j.graphdb.event.DatabaseEventListenerAdapter;

/**
 * Ends the JVM at once when a database panics, as it does when its disk fills.
 *
 * <p>It would serve nothing more, and a clean stop would flush a half-written buffer onto the transaction log,
 * after which Neo4j cannot read it. A halt leaves the log as a crash does, which the next start recovers from.
 */
final class HaltOnPanic extends DatabaseEventListenerAdapter {
    @Override
    public void databasePanic(DatabaseEventContext context) {
        System.err.println("The database " + context.getDatabaseName() + " failed; see debug.log.");
        Runtime.getRuntime().halt(1);
    }
}
