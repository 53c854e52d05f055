package coterie.plugin;

import coterie.plugin.Change.Kind;
import java.util.List;
import org.eclipse.collections.impl.map.mutable.primitive.IntBooleanHashMap;
import org.eclipse.collections.impl.map.mutable.primitive.IntObjectHashMap;
import org.eclipse.collections.impl.map.mutable.primitive.LongObjectHashMap;
import org.neo4j.internal.kernel.api.TokenRead;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.values.storable.Value;
import org.neo4j.values.storable.Values;

/**
 * What the commits after one position of the journal have replaced. With it, a scan undoes those commits as it reads.
 *
 * <p>A reader asks for an image only after it has read the store. A commit is in the journal before it reaches the
 * store, so the image then covers every change that the reader can have seen.
 */
final class BeforeImages {
    /** Where a node or a relationship differs now from what it was. Labels, keys and the type are tokens. */
    static final class Image {
        final IntObjectHashMap<Value> properties = new IntObjectHashMap<>(2);
        final IntBooleanHashMap labels = new IntBooleanHashMap(1);
        final Change first;
        boolean isDeleted;

        Image(Change first) {
            this.first = first;
        }

        boolean existed() {
            return first.kind() != Kind.CREATED;
        }
    }

    private final LongObjectHashMap<Image> nodes = new LongObjectHashMap<>();
    private final LongObjectHashMap<Image> relationships = new LongObjectHashMap<>();
    private final TokenRead tokens;
    private Journal journal; // null if there is nothing to undo, or no way to
    private long sequence;
    private long bytes;
    private boolean hasGap;

    /** `position` is [epoch, sequence], or null to read the store as it is. */
    BeforeImages(GraphDatabaseAPI database, KernelTransaction kernel, List<?> position) {
        tokens = kernel.tokenRead();
        if (position != null) {
            journal = Journal.of(database, kernel);
            sequence = (Long) position.get(1);
            if (journal == null || journal.epoch != (Long) position.get(0)) {
                giveUp();
            }
        }
    }

    /** Whether the journal lost a commit that had to be undone, so that what was read is of no one state. */
    boolean hasGap() {
        return hasGap;
    }

    /** Null for a node that has not changed. */
    Image node(long handle) {
        catchUp();
        return nodes.isEmpty() ? null : nodes.get(handle);
    }

    Image relationship(long handle) {
        catchUp();
        return relationships.isEmpty() ? null : relationships.get(handle);
    }

    boolean hasRelationshipChanges() {
        catchUp();
        return relationships.notEmpty();
    }

    /** The nodes that may be missing from a scan of a label that they had. */
    long[] relabelledNodes() {
        catchUp();
        return nodes.select(image -> image.existed() && (image.isDeleted || image.labels.notEmpty()))
                .collectLong(image -> image.first.handle())
                .toArray();
    }

    List<Change> deletedRelationships() {
        catchUp();
        return relationships.select(image -> image.existed() && image.isDeleted)
                .collect(image -> image.first)
                .toList();
    }

    private void catchUp() {
        if (journal == null || journal.head() == sequence) {
            return;
        }
        List<Commit> commits = journal.after(sequence);
        if (commits == null || (bytes += commits.stream().mapToLong(Commit::bytes).sum()) > journal.mostBytes) {
            giveUp();
            return;
        }
        sequence += commits.size();
        commits.forEach(commit -> commit.changes().forEach(this::record));
    }

    /** Only the first change of each label or property counts, because it replaced the value that is wanted. */
    private void record(Change change) {
        var images = change.isOfNode() ? nodes : relationships;
        Image image = images.getIfAbsentPutWith(change.handle(), Image::new, change);
        switch (change.kind()) {
            case CREATED -> {}
            case DELETED -> image.isDeleted = true;
            case LABEL -> image.labels.getIfAbsentPut(tokens.nodeLabel(change.name()), (Boolean) change.before());
            case PROPERTY -> image.properties.getIfAbsentPut(
                    tokens.propertyKey(change.name()), Values.of(change.before()));
        }
    }

    private void giveUp() {
        journal = null;
        hasGap = true;
    }
}
