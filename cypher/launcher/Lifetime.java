package coterie.launcher;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import java.io.IOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import org.neo4j.bolt.protocol.common.connection.BoltConnectionMetricsMonitor;
import org.neo4j.common.DependencyResolver;
import org.neo4j.kernel.api.net.NetworkConnectionTracker;
import org.neo4j.monitoring.Monitors;

/**
 * Decides how long the server runs: as long as its port file exists, and somebody uses it.
 *
 * <p>Deleting the file is the request to stop. That works on every system and on a full disk, and ends a
 * server whose home was deleted. A client touches the file before it reads the port, which counts as use.
 */
final class Lifetime {
    private static final long POLL_MILLISECONDS = 100;

    private final Path portFile;
    private final Path hiddenPortFile;
    private final Path keepFile;
    private final Duration idleLimit;

    private volatile long lastUse;
    private FileTime lastTouch;

    Lifetime(Path portFile, Path keepFile, Duration idleLimit) {
        this.portFile = portFile;
        this.hiddenPortFile = portFile.resolveSibling(portFile.getFileName() + ".hidden");
        this.keepFile = keepFile;
        this.idleLimit = idleLimit;
    }

    /** Publishes the port, and returns when it is time to stop. */
    void serve(int port, DependencyResolver services) throws IOException, InterruptedException {
        NetworkConnectionTracker clients = services.resolveDependency(NetworkConnectionTracker.class);
        Files.writeString(hiddenPortFile, port + "\n");
        Files.move(hiddenPortFile, portFile, ATOMIC_MOVE);
        while (true) {
            try {
                if (isClaimed(portFile) || !clients.activeConnections().isEmpty()) {
                    lastUse = System.nanoTime();
                } else if (System.nanoTime() - lastUse > idleLimit.toNanos() && retire()) {
                    return;
                }
            } catch (NoSuchFileException askedToStop) {
                return;
            }
            Thread.sleep(POLL_MILLISECONDS);
        }
    }

    /** Tells new clients that this server is going away. */
    void withdraw() {
        portFile.toFile().delete();
    }

    /**
     * Hides the port and then looks once more. So a client either touched the file in time and keeps the
     * server, or finds no port and starts a new one; it never gets the port of a server that is stopping.
     */
    private boolean retire() throws IOException {
        Files.move(portFile, hiddenPortFile, ATOMIC_MOVE);
        if (isClaimed(hiddenPortFile)) {
            lastUse = System.nanoTime();
            Files.move(hiddenPortFile, portFile, ATOMIC_MOVE);
            return false;
        }
        Files.delete(hiddenPortFile);
        return true;
    }

    private boolean isClaimed(Path file) throws IOException {
        FileTime previous = lastTouch;
        lastTouch = Files.getLastModifiedTime(file);
        return !lastTouch.equals(previous) || Files.exists(keepFile);
    }

    /** Counts any Bolt event as use, since a client can come and go between two polls. */
    Monitors monitors() {
        Class<?> events = BoltConnectionMetricsMonitor.class;
        InvocationHandler onEvent = (self, event, arguments) -> {
            lastUse = System.nanoTime();
            return null;
        };
        Object listener = Proxy.newProxyInstance(events.getClassLoader(), new Class<?>[] {events}, onEvent);
        Monitors monitors = new Monitors();
        monitors.addMonitorListener(listener);
        return monitors;
    }
}
