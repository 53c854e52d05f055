package coterie.plugin;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListener;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.api.KernelTransactionHandle;
import org.neo4j.kernel.api.txstate.TxStateHolder;
import org.neo4j.kernel.impl.api.KernelTransactions;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.internal.event.GlobalTransactionEventListeners;

/**
 * The latest commits of one database, in bounded memory. docs/live.md explains how pulls use it.
 *
 * <p>A commit gets its sequence number before any of its changes can be read. So whatever a transaction has read or
 * overwritten has a lower number, and the commits up to any number make one committed state. A commit that fails
 * after all stays in the journal, where it only names some values that did not change.
 */
final class Journal implements TransactionEventListener<Long> {
    private static final long WAIT_NANOSECONDS = TimeUnit.SECONDS.toNanos(10);
    private static final long PAUSE_NANOSECONDS = 100_000;
    // A journal that nobody reads stops, so that commits do not pay for it for ever.
    private static final long IDLE_NANOSECONDS = TimeUnit.HOURS.toNanos(1);
    private static final Map<String, Journal> byDatabase = new ConcurrentHashMap<>();

    /** Tells this journal's sequence numbers from those of any other, as before a restart. */
    final long epoch = ThreadLocalRandom.current().nextLong();

    final long mostBytes;
    private final String databaseName;
    private final KernelTransactions transactions; // new with each start of the database
    private final GlobalTransactionEventListeners listeners;
    private final Deque<Commit> commits = new ArrayDeque<>(); // the last has the number `head`
    private final TreeSet<Long> pending = new TreeSet<>();
    private List<KernelTransactionHandle> unreported; // were committing already when the journal started
    private long bytes;
    private volatile long head;
    private volatile long lastUse = System.nanoTime();

    private Journal(GraphDatabaseAPI database, KernelTransactions transactions) {
        this.transactions = transactions;
        databaseName = database.databaseName();
        mostBytes = Settings.read().journalBytes();
        listeners = database.getDependencyResolver().resolveDependency(GlobalTransactionEventListeners.class);
        if (mostBytes > 0) {
            listeners.registerTransactionEventListener(databaseName, this);
        }
        unreported = transactions.executingTransactions().stream().filter(each -> each.isClosing()).toList();
    }

    /** The database's journal, which starts if need be. Null if this caller cannot rely on one, or may not read it. */
    static Journal of(GraphDatabaseAPI database, KernelTransaction caller) {
        // A member of a cluster applies the commits of others without telling its listeners.
        boolean isAlone = database.mode().name().equals("SINGLE");
        boolean hasOwnChanges = !(caller instanceof TxStateHolder state) || state.hasTxStateWithChanges();
        if (!isAlone || hasOwnChanges || !Compatibility.mayReadAll(caller)) {
            return null;
        }
        var transactions = database.getDependencyResolver().resolveDependency(KernelTransactions.class);
        Journal journal = byDatabase.compute(database.databaseName(), (name, running) -> {
            if (running != null && running.transactions == transactions) {
                running.lastUse = System.nanoTime();
                return running;
            }
            if (running != null) {
                running.unregister();
            }
            return new Journal(database, transactions);
        });
        return journal.mostBytes > 0 && journal.isOnlyListener() ? journal : null;
    }

    /** The number of the latest commit, which may still be under way. */
    long head() {
        return head;
    }

    /** The number of a state that has every commit that has returned. It is -1 if a commit takes too long. */
    long awaitState(KernelTransaction caller) {
        long sequence = head;
        long deadline = System.nanoTime() + WAIT_NANOSECONDS;
        while (!isApplied(sequence)) {
            caller.assertOpen();
            if (System.nanoTime() - deadline > 0) {
                return -1;
            }
            LockSupport.parkNanos(PAUSE_NANOSECONDS);
        }
        return sequence;
    }

    /** The commits after this one, in order, or null if some are no longer known. */
    synchronized List<Commit> after(long sequence) {
        if (sequence > head || head - sequence > commits.size()) {
            return null;
        }
        List<Commit> found = new ArrayList<>();
        for (Iterator<Commit> latest = commits.descendingIterator(); found.size() < head - sequence; ) {
            found.add(latest.next());
        }
        Collections.reverse(found);
        return found;
    }

    @Override
    public Long beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService database) {
        try {
            stopIfIdle();
            return append(isOnlyListener() ? Commit.of(data, mostBytes) : null);
        } catch (RuntimeException | Error failure) {
            // Nothing here may fail the user's commit. Readers find a gap, and pull again.
            return append(null);
        }
    }

    @Override
    public synchronized void afterCommit(TransactionData data, Long sequence, GraphDatabaseService database) {
        if (sequence != null) {
            pending.remove(sequence);
        }
    }

    @Override
    public void afterRollback(TransactionData data, Long sequence, GraphDatabaseService database) {
        afterCommit(data, sequence, database);
    }

    /** Null stands for a commit whose changes are unknown, which makes all earlier ones useless. */
    private synchronized long append(Commit commit) {
        if (commit != null) {
            commits.addLast(commit);
            bytes += commit.bytes();
        }
        while (!commits.isEmpty() && (commit == null || bytes > mostBytes)) {
            bytes -= commits.removeFirst().bytes();
        }
        pending.add(++head);
        return head;
    }

    private synchronized boolean isApplied(long sequence) {
        unreported = unreported.stream().filter(each -> each.isClosing()).toList();
        return unreported.isEmpty() && pending.floor(sequence) == null;
    }

    /** Another listener, such as a trigger, can add changes to a commit that this one is not told of. */
    private boolean isOnlyListener() {
        return listeners.getDatabaseTransactionEventListeners(databaseName).size() == 1;
    }

    private void stopIfIdle() {
        if (System.nanoTime() - lastUse > IDLE_NANOSECONDS && byDatabase.remove(databaseName, this)) {
            unregister();
            append(null); // for any scan that still reads this journal
        }
    }

    private void unregister() {
        if (listeners.getDatabaseTransactionEventListeners(databaseName).contains(this)) {
            listeners.unregisterTransactionEventListener(databaseName, this);
        }
    }
}
