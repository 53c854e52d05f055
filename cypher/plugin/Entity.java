package coterie.plugin;

import coterie.plugin.BeforeImages.Image;
import java.util.function.Supplier;
import org.neo4j.internal.kernel.api.EntityCursor;
import org.neo4j.values.storable.Value;

/** The node or the relationship that a reader stands on. */
interface Entity {
    /** Null if it has been deleted since the state that is being read. */
    EntityCursor cursor();

    /** Null if it has not changed since then. */
    Image image();

    /** What gives the value of a name that stands for something else, such as the handle. Null for a real property. */
    Supplier<Value> computed(String name);
}
