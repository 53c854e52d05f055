package coterie.launcher;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.neo4j.cli.AdminTool;
import org.neo4j.cli.ExecutionContext;
import org.neo4j.internal.kernel.api.connectioninfo.ClientConnectionInfo;
import org.neo4j.internal.kernel.api.security.AuthenticationResult;
import org.neo4j.kernel.api.security.AuthManager;
import org.neo4j.kernel.api.security.AuthToken;
import org.neo4j.kernel.api.security.exception.InvalidAuthTokenException;
import org.neo4j.kernel.internal.GraphDatabaseAPI;

/** The user that clients log in as. The password that we are given wins over the one in the store. */
final class Account {
    private final String user;
    private final String password;

    Account(String user, String password) {
        this.user = user;
        this.password = password;
    }

    /** Comes before a store is created, so that there is no moment at which the default password works. */
    void setInitialPassword(Path home) throws IOException {
        ExecutionContext context = new ExecutionContext(home, home.resolve("conf"));
        // "--" lets a password begin with a dash. An @ would name a file of arguments, unless it is doubled.
        String argument = password.startsWith("@") ? "@" + password : password;
        if (AdminTool.execute(context, "dbms", "set-initial-password", "--", argument) != 0) {
            throw new IOException("the first password could not be set");
        }
    }

    /** Resets the password if it does not work, as after the loss of the password file. */
    void enforce(GraphDatabaseAPI system) throws InvalidAuthTokenException {
        AuthenticationResult result = system.getDependencyResolver()
                .resolveDependency(AuthManager.class)
                .login(AuthToken.newBasicAuthToken(user, password), ClientConnectionInfo.EMBEDDED_CONNECTION)
                .subject()
                .getAuthenticationResult();
        if (result != AuthenticationResult.SUCCESS) {
            system.executeTransactionally(
                    "CREATE OR REPLACE USER $user SET PASSWORD $password CHANGE NOT REQUIRED",
                    Map.of("user", user, "password", password));
        }
    }
}
