package coterie.image;

import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Result;

/**
 * Tells each caller of a Unix socket whether the user database answers a query.
 *
 * <p>A check over Bolt would need the password, and once that was changed, its failed logins would keep
 * locking the user out.
 */
final class Readiness {
    static void serve(Path socket, DatabaseManagementService databases) throws IOException {
        Files.deleteIfExists(socket);
        try (ServerSocketChannel listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
            listener.bind(UnixDomainSocketAddress.of(socket));
            while (listener.isOpen()) {
                try (SocketChannel caller = listener.accept()) {
                    caller.write(StandardCharsets.UTF_8.encode(verdict(databases)));
                } catch (IOException callerLeft) {
                    // It has timed out, and reports that itself.
                }
            }
        }
    }

    private static String verdict(DatabaseManagementService databases) {
        try {
            // Community runs one user database, under any name. Others may be listed, but are stopped.
            for (String name : databases.listDatabases()) {
                GraphDatabaseService database = databases.database(name);
                if (!name.equals(GraphDatabaseSettings.SYSTEM_DATABASE_NAME) && database.isAvailable(0)) {
                    database.executeTransactionally(
                            "MATCH (n) RETURN count(n)", Map.of(), Result::resultAsString);
                    return "ready";
                }
            }
            return "The user database is not available. See /logs/debug.log.";
        } catch (RuntimeException failure) {
            return "The user database does not answer: " + failure.getMessage();
        }
    }
}
