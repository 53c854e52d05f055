package coterie.launcher;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Saves the classes that this JVM has loaded, parsed and verified, for later starts to map into memory. */
final class ClassArchive {
    /** The JVM records longer lines than it agrees to read. */
    private static final int MAX_LINE = 4000;

    private final Path recording;
    private final Path archive;
    private final List<String> command;

    ClassArchive(Path recording, Path archive, List<String> command) {
        this.recording = recording;
        this.archive = archive;
        this.command = command;
    }

    /** Returns at once. The work is dropped if the server stops first, and a failure only costs speed. */
    void buildAfter(Duration delay) {
        Thread builder = new Thread(() -> {
            try {
                Thread.sleep(delay.toMillis());
                if (!Files.exists(archive)) {
                    build();
                }
            } catch (IOException | InterruptedException failure) {
                System.err.println("No class archive was built: " + failure);
            }
        });
        builder.setDaemon(true);
        builder.start();
    }

    private void build() throws IOException, InterruptedException {
        Path classes = recording.resolveSibling(recording.getFileName() + ".chosen");
        Files.write(classes, archivable(Files.readAllLines(recording, ISO_8859_1)), ISO_8859_1);
        Path staged = archive.resolveSibling(archive.getFileName() + "." + ProcessHandle.current().pid());
        List<String> arguments = new ArrayList<>(command);
        arguments.add("-XX:SharedClassListFile=" + classes);
        arguments.add("-XX:SharedArchiveFile=" + staged);
        Process dump = new ProcessBuilder(arguments)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        Runtime.getRuntime().addShutdownHook(new Thread(() -> dump.destroyForcibly().onExit().join()));
        if (dump.waitFor() == 0) {
            Files.move(staged, archive, ATOMIC_MOVE);
        }
        Files.deleteIfExists(staged);
    }

    /** Leaves out the last line, which may be half written, and the classes of plugins, which may change. */
    private static List<String> archivable(List<String> lines) {
        return lines.stream()
                .limit(Math.max(0, lines.size() - 1))
                .filter(line -> line.length() < MAX_LINE && !line.contains(" source: "))
                .toList();
    }
}
