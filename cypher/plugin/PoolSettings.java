package coterie.plugin;

import java.io.IOException;
import java.io.Reader;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;

/** What coterie.properties, beside the jar, says. Only who can write that file chooses what the server runs. */
record PoolSettings(Path file, String python, int workers, int waitSeconds) {
    static final String REMEDY = "run `coterie plugin install` again";

    static PoolSettings read() {
        Path file = jar().resolveSibling("coterie.properties");
        Properties entries = new Properties();
        try (Reader reader = Files.newBufferedReader(file)) {
            entries.load(reader);
        } catch (IOException | IllegalArgumentException unreadable) {
            throw new Failure("Neo4j cannot read " + file + "; " + REMEDY);
        }
        String python = entries.getProperty("python", "").strip();
        if (python.isEmpty()) {
            throw new Failure(file + " names no python; " + REMEDY);
        }
        return new PoolSettings(
                file, python, positive(entries, "workers", 4, file), positive(entries, "wait_seconds", 60, file));
    }

    private static int positive(Properties entries, String key, int byDefault, Path file) {
        String text = entries.getProperty(key, String.valueOf(byDefault)).strip();
        if (!text.matches("[1-9][0-9]{0,8}")) {
            throw new Failure(key + " in " + file + " must be a whole number, 1 or more, not '" + text + "'");
        }
        return Integer.parseInt(text);
    }

    private static Path jar() {
        try {
            return Path.of(PoolSettings.class.getProtectionDomain().getCodeSource().getLocation().toURI());
        } catch (URISyntaxException impossible) {
            throw new IllegalStateException(impossible);
        }
    }
}
