package coterie.plugin;

import java.io.IOException;
import java.io.Reader;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;

/** What coterie.properties, beside the jar, says. Only who can write that file chooses what the server runs. */
record Settings(Path file, String python, int workers, int waitSeconds, long journalBytes) {
    static final String REMEDY = "run `coterie plugin install` again";

    static Settings read() {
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
        return new Settings(
                file,
                python,
                number(entries, "workers", 4, 1, file),
                number(entries, "wait_seconds", 60, 1, file),
                (long) number(entries, "journal_megabytes", 64, 0, file) << 20);
    }

    private static int number(Properties entries, String key, int byDefault, int least, Path file) {
        String text = entries.getProperty(key, String.valueOf(byDefault)).strip();
        if (!text.matches("[0-9]{1,9}") || Integer.parseInt(text) < least) {
            throw new Failure(
                    key + " in " + file + " must be a whole number, " + least + " or more, not '" + text + "'");
        }
        return Integer.parseInt(text);
    }

    private static Path jar() {
        try {
            return Path.of(Settings.class.getProtectionDomain().getCodeSource().getLocation().toURI());
        } catch (URISyntaxException impossible) {
            throw new IllegalStateException(impossible);
        }
    }
}
