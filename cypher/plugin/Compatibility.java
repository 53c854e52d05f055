package coterie.plugin;

import java.lang.reflect.Method;
import java.util.stream.IntStream;
import org.neo4j.graphdb.event.PropertyEntry;
import org.neo4j.internal.kernel.api.security.AccessMode;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.storageengine.api.TransactionIdStore;
import org.neo4j.token.api.TokenConstants;

/** The calls whose names differ between releases of Neo4j. All other sources compile on each of them as they are. */
final class Compatibility {
    private static final Method LAST_CLOSED =
            either(TransactionIdStore.class, "getLastClosedTransactionId", "getHighestGapFreeClosedTransactionId");
    private static final Method EARLIER_VALUE =
            either(PropertyEntry.class, "previouslyCommittedValue", "previouslyCommitedValue");
    private static final Method READS_ON_NODES =
            either(AccessMode.class, "allowsReadPropertyAllLabels", "allowsTraverseAndReadAllMatchingNodeProperties");
    private static final Method READS_ON_RELATIONSHIPS =
            either(AccessMode.class, "allowsReadPropertyAllRelTypes", "allowsTraverseAndReadAllMatchingRelProperties");

    private Compatibility() {}

    /** The last transaction up to which all have been applied to the store. */
    static long lastClosed(TransactionIdStore ids) {
        return (Long) call(LAST_CLOSED, ids);
    }

    static Object earlierValue(PropertyEntry<?> entry) {
        return call(EARLIER_VALUE, entry);
    }

    /** Whether the caller may see every node, relationship and property. If that cannot be told, they may not. */
    static boolean mayReadAll(KernelTransaction kernel) {
        AccessMode mode = kernel.securityContext().mode();
        return mode.allowsTraverseAllLabels()
                && mode.allowsTraverseAllRelTypes()
                && mayReadAllKeys(READS_ON_NODES, mode, kernel.tokenRead().propertyKeyCount())
                && mayReadAllKeys(READS_ON_RELATIONSHIPS, mode, kernel.tokenRead().propertyKeyCount());
    }

    private static boolean mayReadAllKeys(Method allows, AccessMode mode, int nKeys) {
        if (allows == null) {
            return false;
        }
        if (allows.getParameterCount() == 1) {
            return IntStream.range(0, nKeys).allMatch(key -> (Boolean) call(allows, mode, key));
        }
        int[] anyLabelOrType = {TokenConstants.ANY_LABEL};
        return (Boolean) call(allows, mode, anyLabelOrType, IntStream.range(0, nKeys).toArray());
    }

    /** Null if this release has neither. */
    private static Method either(Class<?> type, String name, String otherName) {
        for (Method method : type.getMethods()) {
            if (method.getName().equals(name) || method.getName().equals(otherName)) {
                return method;
            }
        }
        return null;
    }

    private static Object call(Method method, Object target, Object... arguments) {
        if (method == null) {
            throw new Failure("this release of Neo4j has changed what Coterie's plugin relies on; upgrade Coterie");
        }
        try {
            return method.invoke(target, arguments);
        } catch (ReflectiveOperationException failure) {
            throw new IllegalStateException(failure);
        }
    }
}
