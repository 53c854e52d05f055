package coterie.plugin;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.QueryExecutionException;
import org.neo4j.graphdb.Result;
import org.neo4j.kernel.api.exceptions.Status;
import org.neo4j.kernel.api.txstate.TxStateHolder;

/**
 * One call of a procedure: hands it to a worker, and does what the worker asks in the caller's transaction.
 * cypher/worker/channel.py describes the conversation.
 */
final class Call {
    private static final int MOST_DEPTH = 100; // both ends of the pipe recurse
    private static final int BYTES_IN_REPLY = 1 << 20;

    private final Caller caller;
    private final String procedure;
    private final List<Object> arguments;
    private Result statement;
    private RuntimeException statementFailure;

    Call(Caller caller, String procedure, List<Object> arguments) {
        this.caller = caller;
        this.procedure = procedure;
        this.arguments = arguments;
    }

    /** The worker is free again before the first row is yielded, so later clauses may make calls of their own. */
    List<?> answer() {
        checkDepth(arguments, MOST_DEPTH);
        List<?> answer = null;
        while (answer == null) {
            answer = tryWorker();
        }
        if (answer.get(0).equals("rows")) {
            return answer;
        }
        if (statementFailure != null && !answer.get(0).equals("refused")) {
            throw statementFailure; // with its own status, by which a driver knows to retry a deadlock
        }
        Status status = switch ((String) answer.get(0)) {
            case "refused" -> Status.Statement.ArgumentError;
            case "busy" -> Failure.BUSY;
            default -> Status.Procedure.ProcedureCallFailed;
        };
        throw new Failure((String) answer.get(1), status);
    }

    private static void checkDepth(Object value, int levelsLeft) {
        if (levelsLeft < 0) {
            String message = "the config has lists or maps that are nested too deeply";
            throw new Failure(message, Status.Statement.ArgumentError);
        }
        if (value instanceof Map<?, ?> map) {
            map.values().forEach(item -> checkDepth(item, levelsLeft - 1));
        } else if (value instanceof List<?> list) {
            list.forEach(item -> checkDepth(item, levelsLeft - 1));
        }
    }

    /** Null if the worker turns out to have died while it was idle, which is not this call's concern. */
    private List<?> tryWorker() {
        Worker worker = Pool.shared().take(caller.kernel, caller.log);
        boolean mayBeStale = worker.hasGreeted();
        boolean isInStep = false;
        try {
            if (!worker.hasGreeted()) {
                worker.greet();
            }
            worker.ask(new Message(procedure, arguments, caller.scope(), hasChanges(), position()));
            mayBeStale = false;
            List<?> message = worker.receive();
            for (Message reply; (reply = replyTo(message)) != null; ) {
                message = worker.ask(reply);
            }
            isInStep = true;
            return message;
        } catch (IOException brokenPipe) {
            if (statementFailure != null) {
                throw statementFailure;
            }
            caller.kernel.assertOpen();
            if (mayBeStale) {
                return null;
            }
            throw worker.explainExit();
        } finally {
            if (!isInStep) {
                worker.kill();
            }
            Pool.shared().giveBack(worker);
            closeStatement();
        }
    }

    /** Null if the message ends the call. */
    @SuppressWarnings("unchecked")
    private Message replyTo(List<?> message) throws IOException {
        try {
            return switch ((String) message.get(0)) {
                case "run" -> run((String) message.get(1), (Map<String, Object>) message.get(2));
                case "more" -> nextRows();
                case "position" -> new Message("done", position());
                default -> null;
            };
        } catch (RuntimeException failure) {
            statementFailure = statementFailure == null ? withStatus(failure) : statementFailure;
            return new Message("failed", failure.getMessage());
        }
    }

    private Message run(String text, Map<String, Object> parameters) throws IOException {
        closeStatement();
        statement = caller.transaction.execute(text, parameters);
        return nextRows();
    }

    private Message nextRows() throws IOException {
        Message rows = new Message("done");
        while (rows.size() < BYTES_IN_REPLY && statement.hasNext()) {
            rows.add(statement.columns().stream().map(statement.next()::get).toArray());
        }
        rows.add(statement.hasNext());
        return rows;
    }

    private void closeStatement() {
        Result open = statement;
        statement = null;
        if (open != null) {
            open.close();
        }
    }

    private static RuntimeException withStatus(RuntimeException failure) {
        Status status = Status.statusCodeOf(failure);
        return failure instanceof QueryExecutionException && status != null
                ? new Failure(failure.getMessage(), status)
                : failure;
    }

    private List<Object> position() {
        return Token.of(caller.database).toList();
    }

    private boolean hasChanges() {
        return !(caller.kernel instanceof TxStateHolder state) || state.hasTxStateWithChanges();
    }
}
