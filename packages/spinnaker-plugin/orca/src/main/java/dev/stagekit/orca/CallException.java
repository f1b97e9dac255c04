package dev.stagekit.orca;

import com.netflix.spinnaker.orca.exceptions.ExceptionHandler;
import java.util.List;
import org.springframework.core.Ordered;

/** A call that did not succeed. Its message is for the pipeline's user. */
class CallException extends RuntimeException {
  private static final long serialVersionUID = 1;

  /** Whether Orca should deliver its message again. */
  final boolean retry;

  CallException(String message, boolean retry) {
    // Orca would evaluate an expression in the message.
    super(message.replace("${", "$ {"), null, false, false);
    this.retry = retry;
  }

  /** Comes before Orca's default handler, which never retries and shows a Java stack in Deck. */
  public static class Handler implements ExceptionHandler, Ordered {
    @Override
    public boolean handles(Exception exception) {
      return exception instanceof CallException;
    }

    @Override
    public Response handle(String operation, Exception exception) {
      return new Response(
          "StageKitError",
          operation,
          ExceptionHandler.responseDetails("Stage failed", List.of(exception.getMessage())),
          ((CallException) exception).retry);
    }

    @Override
    public int getOrder() {
      return HIGHEST_PRECEDENCE;
    }
  }
}
