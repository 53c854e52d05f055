package coterie.plugin;

import java.io.BufferedReader;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.logging.Log;

/**
 * One Python process. The calling thread blocks on its pipes, and to end that wait, the process is killed: this
 * works whatever the worker is doing.
 */
final class Worker {
    /** Whatever Python prints before this, such as a site's banner, is passed over. */
    private static final byte[] GREETING = "\0coterie worker\0".getBytes(StandardCharsets.US_ASCII);

    private static final long START_NANOSECONDS = TimeUnit.SECONDS.toNanos(60);
    private static final long IDLE_NANOSECONDS = TimeUnit.MINUTES.toNanos(10);

    private final Settings settings;
    private final Process process;
    private final DataInputStream answers;
    private final Thread logger;
    private volatile String lastWords = "";
    private volatile boolean hasGreeted;
    private volatile boolean isKilled;
    private KernelTransaction caller; // null while it is idle
    private long since = System.nanoTime(); // its start, or the end of its last call

    Worker(Settings settings, Log log) {
        this.settings = settings;
        // -P keeps the server's working directory off the module path.
        ProcessBuilder command = new ProcessBuilder(settings.python(), "-P", "-m", "coterie.cypher.worker");
        command.environment().keySet().removeIf(name -> name.startsWith("NEO4J_") || name.equals("COTERIE_PASSWORD"));
        try {
            process = command.start();
        } catch (IOException refused) {
            throw new Failure("Neo4j cannot run " + settings.python() + ", which " + settings.file()
                    + " names; let the server's user run it, or " + Settings.REMEDY);
        }
        answers = new DataInputStream(process.getInputStream());
        logger = new Thread(() -> forwardErrors(log), "coterie-worker-log");
        logger.setDaemon(true);
        logger.start();
    }

    /** Waits until a new worker is ready, and refuses one whose procedures are not those of this jar. */
    void greet() throws IOException {
        for (int matched = 0; matched < GREETING.length; ) {
            byte next = answers.readByte();
            matched = next == GREETING[matched] ? matched + 1 : next == GREETING[0] ? 1 : 0;
        }
        if (!Procedures.FINGERPRINT.equals(receive().get(0))) {
            throw new Failure("the plugin was built for another version of Coterie than " + settings.python()
                    + " has; " + Settings.REMEDY + " and restart Neo4j. For the local one: `coterie server stop`");
        }
        hasGreeted = true;
    }

    boolean hasGreeted() {
        return hasGreeted;
    }

    List<?> ask(Message message) throws IOException {
        message.sendTo(process.getOutputStream());
        return receive();
    }

    List<?> receive() throws IOException {
        return Message.receive(answers);
    }

    synchronized void serve(KernelTransaction transaction) {
        caller = transaction;
    }

    synchronized void rest() {
        caller = null;
        since = System.nanoTime();
    }

    /** Kills it if its caller has been terminated, if it never got ready, or to give idle memory back. */
    synchronized void supervise() {
        long waited = System.nanoTime() - since;
        if (caller == null
                ? waited > IDLE_NANOSECONDS
                : caller.isTerminated() || (!hasGreeted && waited > START_NANOSECONDS)) {
            kill();
        }
    }

    boolean isAlive() {
        return !isKilled && process.isAlive();
    }

    void kill() {
        isKilled = true;
        // Through the handle, because the process itself would wait for a thread that is writing to it.
        process.descendants().forEach(ProcessHandle::destroyForcibly);
        process.toHandle().destroyForcibly();
    }

    /** What to tell the caller when the pipes have broken. */
    Failure explainExit() {
        String exit = "";
        try {
            logger.join(1000);
            exit = process.waitFor(1, TimeUnit.SECONDS) ? " with exit code " + process.exitValue() : "";
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
        }
        if (hasGreeted) {
            return new Failure("the Python worker for this call ended" + exit
                    + "; it was killed, or ran out of memory. The next call gets a new one");
        }
        return new Failure("the worker " + settings.python() + " ended" + exit + " before it was ready"
                + (lastWords.isEmpty() ? "" : " (" + lastWords + ")") + "; " + Settings.REMEDY);
    }

    private void forwardErrors(Log log) {
        try (var lines = new BufferedReader(new InputStreamReader(process.getErrorStream(), StandardCharsets.UTF_8))) {
            for (String line; (line = lines.readLine()) != null; ) {
                lastWords = line.isBlank() ? lastWords : line.strip();
                log.warn("coterie worker %d: %s", process.pid(), line);
            }
        } catch (IOException ended) {
            // The call that it served reports the end.
        }
    }
}
