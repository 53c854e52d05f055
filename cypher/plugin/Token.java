package coterie.plugin;

import java.util.List;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.storageengine.api.TransactionIdStore;

/** Where the database is in its history. The two numbers differ while a commit is being applied. */
record Token(long committed, long closed) {
    static Token of(GraphDatabaseAPI database) {
        TransactionIdStore ids = database.getDependencyResolver().resolveDependency(TransactionIdStore.class);
        long closed = Compatibility.lastClosed(ids);
        return new Token(ids.getLastCommittedTransactionId(), closed);
    }

    List<Object> toList() {
        return List.of(committed, closed);
    }
}
