package coterie.plugin;

import java.lang.reflect.Array;

/**
 * One change that a commit makes to a node or a relationship, with what it replaces.
 *
 * @param name the label or the property key, if the change is to one
 * @param before the property's earlier value or null, or whether the node had the label
 * @param type the relationship's type, or null for a node
 */
record Change(Kind kind, long handle, String name, Object before, String type, long source, long target) {
    enum Kind { CREATED, DELETED, LABEL, PROPERTY }

    private static final int OWN_BYTES = 64;
    private static final int OBJECT_BYTES = 48;

    boolean isOfNode() {
        return type == null;
    }

    /** An estimate of the heap that it takes. Names are shared with Neo4j's own. */
    long bytes() {
        return OWN_BYTES + bytesOf(before);
    }

    private static long bytesOf(Object value) {
        if (value instanceof String text) {
            return OBJECT_BYTES + 2L * text.length();
        }
        if (value instanceof Object[] items) {
            long total = OBJECT_BYTES;
            for (Object item : items) {
                total += Long.BYTES + bytesOf(item);
            }
            return total;
        }
        if (value == null || value instanceof Boolean) {
            return 0;
        }
        return OBJECT_BYTES + (value.getClass().isArray() ? (long) Long.BYTES * Array.getLength(value) : 0);
    }
}
