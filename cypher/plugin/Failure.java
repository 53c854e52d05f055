package coterie.plugin;

import org.neo4j.kernel.api.exceptions.Status;

/** Because it has a status, Neo4j shows the caller its message alone, with no class name or trace. */
final class Failure extends RuntimeException implements Status.HasStatus {
    /** A transient error, which drivers retry. */
    static final Status BUSY = Status.Transaction.LockAcquisitionTimeout;

    private static final long serialVersionUID = 1;

    private final transient Status status;

    Failure(String message) {
        this(message, Status.Procedure.ProcedureCallFailed);
    }

    Failure(String message, Status status) {
        super(message, null, false, false);
        this.status = status;
    }

    @Override
    public Status status() {
        return status;
    }
}
