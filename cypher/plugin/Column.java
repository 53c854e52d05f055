package coterie.plugin;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;
import java.util.function.IntFunction;
import java.util.function.ToLongFunction;
import org.neo4j.kernel.impl.util.ValueUtils;
import org.neo4j.values.storable.FloatingPointValue;
import org.neo4j.values.storable.IntegralArray;
import org.neo4j.values.storable.IntegralValue;
import org.neo4j.values.storable.TextValue;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/**
 * A column on the wire is a list that begins with its kind. Numbers are little-endian.
 *
 * <pre>
 * ["integers", int64s]
 * ["floats", float64s]          NaN is missing
 * ["booleans", bytes]           only to Neo4j
 * ["texts", UTF-8]              with NUL between the values, none of which has one
 * ["lists", int64s, int64s]     the length of each list, and all their items; an empty list is missing
 * ["objects", [...]]            anything else, as Bolt's own values; null is missing
 * </pre>
 */
record Column(int size, IntFunction<Value> values) {
    Value get(int row) {
        return values.apply(row);
    }

    static Column decode(Object wire) {
        List<?> parts = (List<?>) wire;
        return switch ((String) parts.get(0)) {
            case "integers" -> {
                long[] numbers = longs((byte[]) parts.get(1));
                yield new Column(numbers.length, row -> Values.longValue(numbers[row]));
            }
            case "floats" -> {
                long[] bits = longs((byte[]) parts.get(1));
                yield new Column(bits.length, row -> floatOrMissing(Double.longBitsToDouble(bits[row])));
            }
            case "booleans" -> {
                byte[] flags = (byte[]) parts.get(1);
                yield new Column(flags.length, row -> Values.booleanValue(flags[row] != 0));
            }
            case "texts" -> {
                String[] texts = new String((byte[]) parts.get(1), StandardCharsets.UTF_8).split("\0", -1);
                yield new Column(texts.length, row -> Values.stringValue(texts[row]));
            }
            case "lists" -> decodeLists(longs((byte[]) parts.get(1)), longs((byte[]) parts.get(2)));
            case "objects" -> {
                Object[] objects = ((List<?>) parts.get(1)).toArray();
                yield new Column(objects.length, row -> storable(objects[row]));
            }
            default -> throw new IllegalArgumentException("unknown kind of column: " + parts.get(0));
        };
    }

    private static Column decodeLists(long[] lengths, long[] items) {
        int[] starts = new int[lengths.length + 1];
        for (int row = 0; row < lengths.length; row++) {
            starts[row + 1] = starts[row] + (int) lengths[row];
        }
        return new Column(
                lengths.length,
                row -> lengths[row] == 0
                        ? Values.NO_VALUE
                        : Values.longArray(Arrays.copyOfRange(items, starts[row], starts[row + 1])));
    }

    private static Value floatOrMissing(double number) {
        return Double.isNaN(number) ? Values.NO_VALUE : Values.doubleValue(number);
    }

    private static Value storable(Object object) {
        return object instanceof List<?> list
                ? ValueUtils.asListValue(list).toStorableArray()
                : Values.of(object);
    }

    /** The most compact kind that holds all of these values. */
    static List<Object> encode(List<Value> values) {
        if (values.stream().allMatch(value -> value instanceof IntegralValue)) {
            return List.of("integers", bytes(values, value -> ((IntegralValue) value).longValue()));
        }
        if (values.stream().allMatch(value -> value instanceof FloatingPointValue || value == Values.NO_VALUE)) {
            return List.of("floats", bytes(values, value -> Double.doubleToRawLongBits(
                    value instanceof FloatingPointValue number ? number.doubleValue() : Double.NaN)));
        }
        if (values.stream().allMatch(value -> value instanceof TextValue text && text.stringValue().indexOf(0) < 0)) {
            StringJoiner joined = new StringJoiner("\0");
            values.forEach(value -> joined.add(((TextValue) value).stringValue()));
            return List.of("texts", joined.toString().getBytes(StandardCharsets.UTF_8));
        }
        return encodeObjects(values);
    }

    /** As lists of integers, if they all are, or are missing. */
    static List<Object> encodeLists(List<Value> values) {
        if (!values.stream().allMatch(value -> value instanceof IntegralArray || value == Values.NO_VALUE)) {
            return encodeObjects(values);
        }
        ByteBuffer items = buffer(Long.BYTES * values.stream().mapToInt(Column::listLength).sum());
        for (Value value : values) {
            for (int i = 0; i < listLength(value); i++) {
                items.putLong(((IntegralArray) value).longValue(i));
            }
        }
        return List.of("lists", bytes(values, Column::listLength), items.array());
    }

    private static int listLength(Value value) {
        return value instanceof IntegralArray list ? list.intSize() : 0;
    }

    private static List<Object> encodeObjects(List<Value> values) {
        return List.of("objects", values);
    }

    private static byte[] bytes(List<Value> values, ToLongFunction<Value> bits) {
        ByteBuffer buffer = buffer(Long.BYTES * values.size());
        values.forEach(value -> buffer.putLong(bits.applyAsLong(value)));
        return buffer.array();
    }

    static byte[] bytes(long[] numbers) {
        ByteBuffer buffer = buffer(Long.BYTES * numbers.length);
        buffer.asLongBuffer().put(numbers);
        return buffer.array();
    }

    static ByteBuffer buffer(int size) {
        return ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
    }

    static long[] longs(byte[] bytes) {
        long[] numbers = new long[bytes.length / Long.BYTES];
        ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).asLongBuffer().get(numbers);
        return numbers;
    }
}
