package dev.stagekit.orca;

import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus.CANCELED;
import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus.FAILED_CONTINUE;
import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus.NOT_STARTED;
import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus.REDIRECT;
import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus.RUNNING;
import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus.SUCCEEDED;
import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus.TERMINAL;
import static dev.stagekit.orca.Forwarder.STATE;

import com.fasterxml.jackson.databind.JsonNode;
import com.netflix.spinnaker.orca.api.pipeline.RetryableTask;
import com.netflix.spinnaker.orca.api.pipeline.TaskResult;
import com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus;
import com.netflix.spinnaker.orca.api.pipeline.models.StageExecution;
import com.netflix.spinnaker.orca.api.pipeline.models.TaskExecution;
import com.netflix.spinnaker.orca.clouddriver.utils.CloudProviderAware;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.Map;
import org.slf4j.MDC;

/**
 * Every task of a hosted stage. Its three entry points make the same call: the host sees from the
 * execution which task is running, and whether it has timed out or was cancelled.
 */
public class ForwardedTask implements RetryableTask, CloudProviderAware {
  private final Forwarder forwarder;

  public ForwardedTask(Forwarder forwarder) {
    this.forwarder = forwarder;
  }

  @Override
  public TaskResult execute(StageExecution stage) {
    TaskExecution task = taskOf(stage);
    if (task.getStatus() == NOT_STARTED) {
      return TaskResult.ofStatus(task.isLoopEnd() ? REDIRECT : SUCCEEDED);
    }
    if (task.getStatus().isComplete()) {
      return TaskResult.ofStatus(task.getStatus());
    }
    JsonNode reply = forwarder.call(stage, "task");
    return result(stage, reply, status(reply));
  }

  /** Called for `stageTimeoutMs`. Orca accepts only two statuses, or null for its own handling. */
  @Override
  public TaskResult onTimeout(StageExecution stage) {
    if (taskOf(stage).getStatus() != RUNNING) {
      return null;
    }
    JsonNode reply = callToEnd(stage);
    ExecutionStatus status = status(reply);
    return status == SUCCEEDED
        ? null
        : result(stage, reply, status == FAILED_CONTINUE ? status : TERMINAL);
  }

  @Override
  public TaskResult onCancelWithResult(StageExecution stage) {
    // Orca also calls this when a task returns CANCELED. The host has run the hook by then.
    if (!stage.getExecution().isCanceled()
        || !Forwarder.has(stage, "onCancel")
        || taskOf(stage).getStatus() != RUNNING) {
      return null;
    }
    JsonNode reply = callToEnd(stage);
    if (status(reply) != CANCELED && reply.has("reason")) {
      throw new CallException(reply.path("reason").asText(), false);
    }
    return result(stage, reply, CANCELED);
  }

  /**
   * The task of Orca's message, which Orca reveals only in its logging context. After a patch or a
   * cancel, the message of a task that has just ended, or been reset by its loop, can arrive once
   * more. That must not call the next task.
   */
  private static TaskExecution taskOf(StageExecution stage) {
    String startTime = MDC.get("taskStartTime");
    Comparator<TaskExecution> likelihood =
        Comparator.comparing(
                (TaskExecution task) -> String.valueOf(task.getStartTime()).equals(startTime))
            .thenComparing(task -> task.getStatus() == RUNNING);
    return Collections.max(stage.getTasks(), likelihood);
  }

  /** Where Orca accepts no RUNNING, an exception makes it call again. */
  private JsonNode callToEnd(StageExecution stage) {
    JsonNode reply = forwarder.call(stage, "task");
    if (status(reply) == RUNNING) {
      forwarder.update(stage, stored -> Forwarder.apply(stored, reply));
      throw new CallException("The hook will be called again.", true);
    }
    return reply;
  }

  private static ExecutionStatus status(JsonNode reply) {
    return ExecutionStatus.valueOf(reply.path("status").asText());
  }

  /** The changes are in the stage already. Orca stores it if the result has any context. */
  private static TaskResult result(StageExecution stage, JsonNode reply, ExecutionStatus status) {
    return reply.has("context")
        ? TaskResult.builder(status).context(Map.of(STATE, stage.getContext().get(STATE))).build()
        : TaskResult.ofStatus(status);
  }

  @Override
  public long getDynamicBackoffPeriod(StageExecution stage, Duration elapsed) {
    return Forwarder.state(stage).path("delayMs").asLong(getBackoffPeriod());
  }

  @Override
  public long getBackoffPeriod() {
    return 1000;
  }

  /** The host enforces the task's own timeout. */
  @Override
  public long getTimeout() {
    return Long.MAX_VALUE;
  }

  @Override
  public String getCloudProvider(StageExecution stage) {
    return Forwarder.state(stage).path("cloudProvider").textValue();
  }
}
