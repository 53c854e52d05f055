package coterie.image;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import org.neo4j.cli.AdminTool;
import org.neo4j.cli.ExecutionContext;
import org.neo4j.configuration.Config;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.server.CommunityBootstrapper;
import org.neo4j.server.NeoBootstrapper;

/**
 * Neo4j's own server, with a first password that is on no command line, and an answer for the health check.
 *
 * <p>Arguments: the home, the folder of neo4j.conf, the health socket, and whether the first password must
 * be changed at the first login. Standard input holds that password, or nothing.
 */
public final class Server {
    public static void main(String[] arguments) throws IOException {
        Path home = Path.of(arguments[0]);
        Path conf = Path.of(arguments[1]);
        checkSettings(home, conf.resolve("neo4j.conf"));
        String password = new String(System.in.readAllBytes(), StandardCharsets.UTF_8);
        if (!password.isEmpty()) {
            exitOnFailure(setInitialPassword(new ExecutionContext(home, conf), password, arguments[3]));
        }
        CommunityBootstrapper server = new CommunityBootstrapper();
        String[] options = {"--home-dir=" + home, "--config-dir=" + conf, "--console-mode"};
        exitOnFailure(NeoBootstrapper.start(server, options));
        Readiness.serve(Path.of(arguments[2]), server.getDatabaseManagementService());
    }

    /** The server would report the same with a stack trace. */
    private static void checkSettings(Path home, Path file) {
        try {
            Config.newBuilder().fromFile(file).set(GraphDatabaseSettings.neo4j_home, home).build();
        } catch (IllegalArgumentException refusal) {
            System.err.println("Check the NEO4J_* variables. " + refusal.getMessage());
            System.exit(1);
        }
    }

    /** Neo4j applies it only while the store has no password of its own. */
    private static int setInitialPassword(ExecutionContext context, String password, String mustChange) {
        // The tool would take "@name" for a file of arguments, and without "--" a dash for an option.
        String literal = password.startsWith("@") ? "@" + password : password;
        String change = "--require-password-change=" + mustChange;
        return AdminTool.execute(context, "dbms", "set-initial-password", change, "--", literal);
    }

    private static void exitOnFailure(int status) {
        if (status != 0) {
            System.exit(status);
        }
    }
}
