package coterie.plugin;

import java.util.Deque;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.logging.Log;

/** The workers of this JVM. Each serves one call at a time, and is started when a call first needs it. */
final class Pool {
    private static final long STEP_MILLISECONDS = 50;
    private static Pool shared;

    private final Settings settings = Settings.read();
    private final Semaphore seats = new Semaphore(settings.workers(), true);
    private final Set<Worker> workers = ConcurrentHashMap.newKeySet();
    // The one that was used last goes first, because it has the graph in its cache.
    private final Deque<Worker> idle = new ConcurrentLinkedDeque<>();

    static synchronized Pool shared() {
        if (shared == null) {
            shared = new Pool();
        }
        return shared;
    }

    private Pool() {
        Thread supervisor = new Thread(this::supervise, "coterie-supervisor");
        supervisor.setDaemon(true);
        supervisor.start();
        // If the JVM is killed instead, each worker sees its pipe close, and exits.
        Runtime.getRuntime().addShutdownHook(new Thread(() -> workers.forEach(Worker::kill)));
    }

    Worker take(KernelTransaction caller, Log log) {
        awaitSeat(caller);
        try {
            Worker worker = idle.pollFirst();
            if (worker == null) {
                // Read again, so that a mended path needs no restart.
                worker = new Worker(Settings.read(), log);
                workers.add(worker);
            }
            worker.serve(caller);
            return worker;
        } catch (RuntimeException | Error noWorker) {
            seats.release();
            throw noWorker;
        }
    }

    void giveBack(Worker worker) {
        worker.rest();
        if (worker.isAlive()) {
            idle.addFirst(worker);
        }
        seats.release();
    }

    /**
     * The wait is bounded because Neo4j cannot see it: the callers who have the workers may be waiting for a lock
     * that this one holds.
     */
    private void awaitSeat(KernelTransaction caller) {
        long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(settings.waitSeconds());
        try {
            while (!seats.tryAcquire(STEP_MILLISECONDS, TimeUnit.MILLISECONDS)) {
                caller.assertOpen();
                if (System.nanoTime() - deadline > 0) {
                    throw new Failure("all " + settings.workers() + " of Coterie's workers were busy for "
                            + settings.waitSeconds() + " s; try again, or raise workers in " + settings.file(),
                            Failure.BUSY);
                }
            }
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
            throw new Failure("the wait for a worker was interrupted");
        }
    }

    private void supervise() {
        while (true) {
            try {
                Thread.sleep(STEP_MILLISECONDS);
                workers.forEach(Worker::supervise);
                workers.removeIf(worker -> !worker.isAlive());
                idle.removeIf(worker -> !worker.isAlive());
            } catch (InterruptedException | OutOfMemoryError passing) {
                // Without this thread no call could be terminated, so it goes on.
            }
        }
    }
}
