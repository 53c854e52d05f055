package coterie.plugin;

import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import org.neo4j.values.storable.ArrayValue;
import org.neo4j.values.storable.TemporalValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Neo4j's dates and datetimes as ticks since 1970. A time with no zone is UTC. */
final class Times {
    private static final long BILLION = 1_000_000_000;

    private Times() {}

    /** Whatever is no date or list of dates, or does not fit, comes back as it is, for the client to judge. */
    static Value toTicks(Value value, long nanosecondsPerTick) {
        if (nanosecondsPerTick == 0) {
            return value;
        }
        if (value instanceof ArrayValue list) {
            long[] ticks = new long[list.intSize()];
            for (int i = 0; i < ticks.length; i++) {
                if (!(toTicks((Value) list.value(i), nanosecondsPerTick).asObject() instanceof Long tick)) {
                    return value;
                }
                ticks[i] = tick;
            }
            return Values.longArray(ticks);
        }
        Instant instant = value instanceof TemporalValue<?, ?> ? toInstant(value.asObject()) : null;
        if (instant == null) {
            return value;
        }
        try {
            long whole = Math.multiplyExact(instant.getEpochSecond(), BILLION / nanosecondsPerTick);
            return Values.longValue(Math.addExact(whole, instant.getNano() / nanosecondsPerTick));
        } catch (ArithmeticException tooFar) {
            return value;
        }
    }

    private static Instant toInstant(Object time) {
        if (time instanceof ZonedDateTime zoned) {
            return zoned.toInstant();
        }
        if (time instanceof LocalDateTime local) {
            return local.toInstant(ZoneOffset.UTC);
        }
        return time instanceof LocalDate day ? day.atStartOfDay().toInstant(ZoneOffset.UTC) : null;
    }
}
