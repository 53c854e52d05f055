package coterie.plugin;

import coterie.plugin.BeforeImages.Image;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.neo4j.internal.kernel.api.PropertyCursor;
import org.neo4j.storageengine.api.PropertySelection;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/** Reads some properties of whatever node or relationship an `Entity` stands on. */
final class PropertyReader {
    // These stand where the name of a property would, as in coterie.store.layout.
    static final String TYPE = "_coterie_type";
    static final String HANDLE = "_coterie_handle";
    static final String ELEMENT_ID = "_coterie_element_id";
    static final String HAS_LABEL = "_coterie_label.";

    private final Entity entity;
    private final PropertyCursor cursor;
    private final int[] tokens; // -1 for a key that was never used
    private final PropertySelection selection;
    private final List<Supplier<Value>> computed;
    private final Value[] values;

    PropertyReader(Nodes nodes, Entity entity, List<String> names) {
        this.entity = entity;
        cursor = nodes.property;
        tokens = names.stream().mapToInt(nodes.kernel.tokenRead()::propertyKey).toArray();
        int[] known = Arrays.stream(tokens).filter(token -> token >= 0).distinct().toArray();
        selection = known.length == 0 ? null : PropertySelection.selection(known);
        computed = names.stream().map(entity::computed).toList();
        values = new Value[tokens.length];
    }

    /** The values in the order of the names. The next call overwrites the array. */
    Value[] read() {
        for (int i = 0; i < values.length; i++) {
            values[i] = computed.get(i) == null ? Values.NO_VALUE : computed.get(i).get();
        }
        if (selection == null) {
            return values;
        }
        if (entity.cursor() != null) {
            for (entity.cursor().properties(cursor, selection); cursor.next(); ) {
                for (int i = 0; i < values.length; i++) {
                    if (tokens[i] == cursor.propertyKey()) {
                        values[i] = cursor.propertyValue();
                    }
                }
            }
        }
        Image image = entity.image();
        for (int i = 0; image != null && i < values.length; i++) {
            if (image.properties.containsKey(tokens[i])) {
                values[i] = image.properties.get(tokens[i]);
            }
        }
        return values;
    }
}
