package coterie.plugin;

import org.eclipse.collections.impl.map.mutable.primitive.LongIntHashMap;

/**
 * From handles to their places in a column.
 *
 * <p>Where handles rise and are dense, a place is a rank in a bit vector. That stays in the processor's cache during
 * a scan of the store, which a table with a place for each handle does not.
 */
final class Places {
    static final int NONE = -1;
    private static final int MOST_GAPS_PER_HANDLE = 64;
    private static final int WORD_SHIFT = 6;

    private final long first;
    private final long[] bits;
    private final int[] placeOfWord; // that of the lowest handle in each word of the bits
    private final LongIntHashMap map; // null if the bits are used
    private int size;

    /** Has room for these handles, and no place for any of them yet. */
    Places(long[] handles) {
        first = handles.length == 0 ? 0 : handles[0];
        long span = handles.length == 0 ? 0 : handles[handles.length - 1] - first;
        boolean isDense = first >= 0 && isRising(handles) && span < (long) MOST_GAPS_PER_HANDLE * handles.length;
        bits = new long[isDense ? (int) (span >>> WORD_SHIFT) + 1 : 0];
        placeOfWord = new int[bits.length];
        map = isDense ? null : new LongIntHashMap(handles.length);
    }

    private static boolean isRising(long[] handles) {
        for (int i = 1; i < handles.length; i++) {
            if (handles[i] <= handles[i - 1]) {
                return false;
            }
        }
        return true;
    }

    /** Gives a handle the next place. Handles come in the constructor's order, and some may be left out. */
    void add(long handle) {
        if (map == null) {
            int word = (int) ((handle - first) >>> WORD_SHIFT);
            if (bits[word] == 0) {
                placeOfWord[word] = size;
            }
            bits[word] |= 1L << (handle - first);
        } else {
            map.put(handle, size);
        }
        size++;
    }

    int get(long handle) {
        if (map != null) {
            return map.getIfAbsent(handle, NONE);
        }
        long word = (handle - first) >>> WORD_SHIFT;
        long bit = 1L << (handle - first);
        if (word >= bits.length || (bits[(int) word] & bit) == 0) {
            return NONE;
        }
        return placeOfWord[(int) word] + Long.bitCount(bits[(int) word] & (bit - 1));
    }
}
