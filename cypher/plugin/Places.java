package coterie.plugin;

import java.util.Arrays;
import org.eclipse.collections.impl.map.mutable.primitive.LongIntHashMap;

/** From handles to places in a column: by a table where they are dense. */
final class Places {
    static final int NONE = -1;
    private static final int MOST_GAPS_PER_NUMBER = 8;

    private final long first;
    private final int[] table;
    private final LongIntHashMap map;

    /** Has room for these numbers, and no place for any of them yet. */
    Places(long[] numbers) {
        first = Arrays.stream(numbers).min().orElse(0);
        long span = Arrays.stream(numbers).max().orElse(0) - first; // negative on overflow
        boolean isDense = span >= 0 && span < Math.min((long) MOST_GAPS_PER_NUMBER * numbers.length, 1 << 30);
        table = isDense ? new int[(int) span + 1] : null;
        map = isDense ? null : new LongIntHashMap(numbers.length);
    }

    void put(long number, int place) {
        if (table == null) {
            map.put(number, place);
        } else {
            table[(int) (number - first)] = place + 1;
        }
    }

    int get(long number) {
        if (table == null) {
            return map.getIfAbsent(number, NONE);
        }
        return Long.compareUnsigned(number - first, table.length) < 0 ? table[(int) (number - first)] - 1 : NONE;
    }
}
