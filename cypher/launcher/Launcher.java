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
    private static final String OPTION = "launcher.";

    /** Marks the line of the log that coterie.server shows to the user. */
    private static final String FAILURE = "coterie failure: ";

    public static void main(String[] arguments) {
        PrintStream log = System.err;
        try {
            Map<String, String> settings = new HashMap<>();
            Map<String, String> options = new HashMap<>();
            readEntries(settings, options);
            run(settings, options);
            System.exit(0);
        } catch (Throwable failure) {
            log.println(FAILURE + rootCause(failure));
            failure.printStackTrace(log);
            System.exit(1);
        }
    }

    private static void run(Map<String, String> settings, Map<String, String> options) throws Exception {
        Path home = Path.of("").toAbsolutePath();
        Account account = new Account(options.get("user"), options.get("password"));
        Path unfinished = home.resolve(options.get("unfinished_file"));
        Lifetime lifetime = new Lifetime(
                home.resolve(options.get("port_file")),
                home.resolve(options.get("keep_file")),
                Duration.ofMillis(Long.parseLong(options.get("idle_milliseconds"))));

        if (Files.exists(unfinished)) {
            account.setInitialPassword(home);
        }
        DatabaseManagementService dbms = new DatabaseManagementServiceBuilderImplementation(home)
                .setConfigRaw(settings)
                .setMonitors(lifetime.monitors())
                .addDatabaseListener(new HaltOnPanic())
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
        if (options.containsKey("archive")) {
            ClassArchive archive = new ClassArchive(
                    home.resolve(options.get("archive_recording")),
                    Path.of(options.get("archive")),
                    options.get("archive_command").lines().toList());
            archive.buildAfter(Duration.ofSeconds(Long.parseLong(options.get("archive_delay_seconds"))));
        }
        ConnectorPortRegister ports = services.resolveDependency(ConnectorPortRegister.class);
        lifetime.serve(ports.getLocalAddress(ConnectorType.BOLT).getPort(), services);
    }

    /** The builder checks only the system database, and returns normally when the user's one failed. */
    private static void requireAllStarted(DependencyResolver services) {
        DatabaseStateService states = services.resolveDependency(DatabaseStateService.class);
        // Newer releases made the service generic, so its values come out as objects.
        for (Object each : states.stateOfAllDatabases().values()) {
            DatabaseState state = (DatabaseState) each;
            if (state.hasFailed()) {
                throw new IllegalStateException(state.databaseId() + " did not open", state.failure().get());
            }
        }
    }

    private static void readEntries(Map<String, String> settings, Map<String, String> options)
            throws IOException {
        String input = new String(System.in.readAllBytes(), StandardCharsets.UTF_8);
        if (!input.endsWith("\0")) {
            throw new IOException("the starting process went away before it sent the settings");
        }
        for (String entry : input.split("\0")) {
            String[] pair = entry.split("=", 2);
            if (pair[0].startsWith(OPTION)) {
                options.put(pair[0].substring(OPTION.length()), pair[1]);
            } else {
                settings.put(pair[0], pair[1]);
            }
        }
    }

    private static String rootCause(Throwable failure) {
        while (failure.getCause() != null) {
            failure = failure.getCause();
        }
        String message = failure.getMessage() == null ? "" : ": " + failure.getMessage();
        return failure.getClass().getSimpleName() + message;
    }
}
