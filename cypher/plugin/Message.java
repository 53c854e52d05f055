package coterie.plugin;

import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.reflect.Array;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import java.time.temporal.TemporalAmount;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Node;

/** A message to a worker, and the reading of its answers. cypher/worker/encoding.py describes the bytes. */
final class Message {
    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    private final DataOutputStream out = new DataOutputStream(bytes);

    /** Begins a message, which is a sequence of values. */
    Message(Object... values) throws IOException {
        for (Object value : values) {
            add(value);
        }
    }

    int size() {
        return bytes.size();
    }

    void sendTo(OutputStream pipe) throws IOException {
        new DataOutputStream(pipe).writeInt(bytes.size());
        bytes.writeTo(pipe);
        pipe.flush();
    }

    void add(Object value) throws IOException {
        if (value == null) {
            out.write('0');
        } else if (value instanceof Boolean flag) {
            out.write(flag ? 'T' : 'F');
        } else if (value instanceof Double || value instanceof Float) {
            addNumbers('f', Double.doubleToRawLongBits(((Number) value).doubleValue()));
        } else if (value instanceof Number number) {
            addNumbers('i', number.longValue());
        } else if (value instanceof String || value instanceof Character) {
            addBytes('s', value.toString().getBytes(StandardCharsets.UTF_8));
        } else if (value instanceof byte[] data) {
            addBytes('b', data);
        } else if (value instanceof Map<?, ?> map) {
            addHeader('m', map.size());
            for (Map.Entry<?, ?> entry : map.entrySet()) {
                add(entry.getKey());
                add(entry.getValue());
            }
        } else if (value instanceof List<?> list) {
            add(list.toArray());
        } else if (value.getClass().isArray()) {
            addHeader('l', Array.getLength(value));
            for (int i = 0; i < Array.getLength(value); i++) {
                add(Array.get(value, i));
            }
        } else {
            addCyphersOwn(value);
        }
    }

    @SuppressWarnings("removal") // the id holds for the length of the transaction, which is all that we need
    private void addCyphersOwn(Object value) throws IOException {
        if (value instanceof Node node) {
            addNumbers('n', node.getId());
        } else if (value instanceof ZonedDateTime time) {
            addNumbers('z', time.toEpochSecond(), time.getNano(), time.getOffset().getTotalSeconds());
        } else if (value instanceof LocalDateTime time) {
            addNumbers('t', time.toEpochSecond(ZoneOffset.UTC), time.getNano());
        } else if (value instanceof LocalDate day) {
            addNumbers('d', day.toEpochDay());
        } else if (value instanceof TemporalAmount span && span.get(ChronoUnit.MONTHS) == 0) {
            addNumbers('p', span.get(ChronoUnit.DAYS), span.get(ChronoUnit.SECONDS), span.get(ChronoUnit.NANOS));
        } else {
            String note = value instanceof TemporalAmount ? ", whose months have no fixed length" : "";
            addBytes('?', (value + note).getBytes(StandardCharsets.UTF_8));
        }
    }

    private void addNumbers(char tag, long... numbers) throws IOException {
        out.write(tag);
        for (long number : numbers) {
            out.writeLong(number);
        }
    }

    private void addHeader(char tag, int length) throws IOException {
        out.write(tag);
        out.writeInt(length);
    }

    private void addBytes(char tag, byte[] data) throws IOException {
        addHeader(tag, data.length);
        out.write(data);
    }

    /** A worker's message is one list. */
    static List<?> receive(DataInputStream pipe) throws IOException {
        if (read(pipe) instanceof List<?> message && !message.isEmpty()) {
            return message;
        }
        throw new IOException("the worker sent something that is no message");
    }

    private static Object read(DataInputStream in) throws IOException {
        byte tag = in.readByte();
        return switch (tag) {
            case '0' -> null;
            case 'T', 'F' -> tag == 'T';
            case 'i' -> in.readLong();
            case 'f' -> in.readDouble();
            case 's' -> new String(readBytes(in), StandardCharsets.UTF_8);
            case 'b' -> readBytes(in);
            case 'd' -> LocalDate.ofEpochDay(in.readLong());
            case 't' -> LocalDateTime.ofEpochSecond(in.readLong(), (int) in.readLong(), ZoneOffset.UTC);
            case 'z' -> Instant.ofEpochSecond(in.readLong(), in.readLong())
                    .atZone(ZoneOffset.ofTotalSeconds((int) in.readLong()));
            case 'p' -> Duration.ofDays(in.readLong()).plusSeconds(in.readLong()).plusNanos(in.readLong());
            case 'l' -> {
                List<Object> list = new ArrayList<>();
                for (int left = in.readInt(); left > 0; left--) {
                    list.add(read(in));
                }
                yield list;
            }
            case 'm' -> {
                Map<Object, Object> map = new LinkedHashMap<>();
                for (int left = in.readInt(); left > 0; left--) {
                    map.put(read(in), read(in));
                }
                yield map;
            }
            default -> throw new IOException("the worker sent a value of the unknown kind " + tag);
        };
    }

    private static byte[] readBytes(DataInputStream in) throws IOException {
        byte[] data = new byte[in.readInt()];
        in.readFully(data);
        return data;
    }
}
