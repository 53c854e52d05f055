package coterie.launcher;

import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.neo4j.common.DependencyResolver;
import org.neo4j.configuration.connectors.ConnectorPortRegister;
import org.neo4j.configuration.connectors.ConnectorType;
import org.neo4j.dbms.DatabaseState;
import org.neo4j.dbms.DatabaseStateService;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.dbms.api.DatabaseManagementServiceBuilderImplementation;
import org.neo4j.io.fs.FileUtils;
import org.neo4j.kernel.internal.GraphDatabaseAPI;

/**
 * Runs Neo4j in the working directory until it is told to stop or nobody uses it.
 *
 * <p>Standard input carries {@code key=value} entries in UTF-8, each ended by a NUL. Keys that begin with
 * {@code launcher.} are for this program, and all others are Neo4j settings. coterie.server decides every
 * value.
 */
public final class Launcher {
    /** Marks the line of the log that coterie.server shows to the user. */
    private static final String FAILURE = "coterie failure: ";

    public static void main(String[] arguments) {
        PrintStream log = System.err;
        try {
            run(readEntries());
            System.exit(0);
        } catch (Throwable failure) {
            log.println(FAILURE + rootCause(failure));
            failure.printStackTrace(log);
            System.exit(1);
        }
    }

    private static void run(Map<String, String> settings) throws Exception {
        Path home = Path.of("").toAbsolutePath();
        Account account = new Account(take(settings, "user"), take(settings, "password"));
        Path unfinished = home.resolve(take(settings, "unfinished_file"));
        Lifetime lifetime = new Lifetime(
                home.resolve(take(settings, "port_file")),
                home.resolve(take(settings, "keep_file")),
                Duration.ofMillis(Long.parseLong(take(settings, "idle_milliseconds"))));

        if (Files.exists(unfinished)) {
            account.setInitialPassword(home);
        }
        DatabaseManagementService dbms = new DatabaseManagementServiceBuilderImplementation(home)
                .setConfigRaw(settings)
                .build();
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            lifetime.withdraw();
            dbms.shutdown();
        }));
        GraphDatabaseAPI system = (GraphDatabaseAPI) dbms.database("system");
        DependencyResolver services = system.getDependencyResolver();
        requireAllStarted(services);
        account.enforce(system);

        // A store with this marker gets discarded, so its removal must be on disk before any client writes.
        if (Files.deleteIfExists(unfinished)) {
            FileUtils.tryForceDirectory(unfinished.getParent());
        }
        ConnectorPortRegister ports = services.resolveDependency(ConnectorPortRegister.class);
        lifetime.serve(ports.getLocalAddress(ConnectorType.BOLT).getPort(), services);
    }

    /** The builder checks only the system database, and returns normally when the user's one failed. */
    private static void requireAllStarted(DependencyResolver services) {
        DatabaseStateService states = services.resolveDependency(DatabaseStateService.class);
        for (DatabaseState state : states.stateOfAllDatabases().values()) {
            if (state.hasFailed()) {
                throw new IllegalStateException(state.databaseId() + " did not open", state.failure().get());
            }
        }
    }

    private static Map<String, String> readEntries() throws IOException {
        Map<String, String> entries = new HashMap<>();
        String input = new String(System.in.readAllBytes(), StandardCharsets.UTF_8);
        if (!input.endsWith("\0")) {
            throw new IOException("the starting process went away before it sent the settings");
        }
        for (String entry : input.split("\0")) {
            String[] pair = entry.split("=", 2);
            entries.put(pair[0], pair[1]);
        }
        return entries;
    }

    private static String take(Map<String, String> entries, String key) {
        return entries.remove("launcher." + key);
    }

    private static String rootCause(Throwable failure) {
        while (failure.getCause() != null) {
            failure = failure.getCause();
        }
        String message = failure.getMessage() == null ? "" : ": " + failure.getMessage();
        return failure.getClass().getSimpleName() + message;
    }
}
