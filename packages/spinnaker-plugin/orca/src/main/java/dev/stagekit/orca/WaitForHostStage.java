package dev.stagekit.orca;

import com.fasterxml.jackson.databind.JsonNode;
import com.netflix.spinnaker.orca.api.pipeline.RetryableTask;
import com.netflix.spinnaker.orca.api.pipeline.TaskResult;
import com.netflix.spinnaker.orca.api.pipeline.graph.StageDefinitionBuilder;
import com.netflix.spinnaker.orca.api.pipeline.graph.TaskNode;
import com.netflix.spinnaker.orca.api.pipeline.models.StageExecution;
import com.netflix.spinnaker.orca.pipeline.graph.StageGraphBuilderImpl;
import java.util.Collection;
import java.util.List;
import java.util.Set;

/**
 * Holds the place of `after` or `onFailure` stages while the host is away, because Orca fails a
 * stage when planning those throws. It is its own only task.
 */
public class WaitForHostStage implements StageDefinitionBuilder, RetryableTask {
  private static final String TYPE = "stageKit";

  private final Forwarder forwarder;

  public WaitForHostStage(Forwarder forwarder) {
    this.forwarder = forwarder;
  }

  static void init(StageExecution stage, String hook) {
    stage.setType(TYPE);
    stage.setName("Wait for stage host (" + hook + ")");
    stage.getContext().put("hook", hook);
  }

  @Override
  public String getType() {
    return TYPE;
  }

  @Override
  public Collection<String> aliases() {
    return List.of();
  }

  @Override
  public void taskGraph(StageExecution stage, TaskNode.Builder builder) {
    builder.withTask("waitForHost", WaitForHostStage.class);
  }

  @Override
  public TaskResult execute(StageExecution stage) {
    if (stage.getParentStageId() == null) {
      throw new CallException("Only the Stage Kit plugin may add a stage of this type.", false);
    }
    StageExecution parent = stage.getParent();
    boolean isAfter = "after".equals(stage.getContext().get("hook"));
    JsonNode reply = forwarder.call(parent, isAfter ? "after" : "onFailure");
    forwarder.update(parent, stored -> Forwarder.apply(stored, reply));
    // Orca plans `onFailure` again once this stage has ended, but not `after`.
    if (isAfter && stage.downstreamStages().isEmpty()) {
      StageGraphBuilderImpl graph = StageGraphBuilderImpl.afterStages(parent);
      ForwardedStage.addStages(reply.path("stages"), graph);
      for (StageExecution added : graph.build()) {
        if (added.getRequisiteStageRefIds().isEmpty()) {
          added.setRequisiteStageRefIds(Set.of(stage.getRefId()));
        }
        forwarder.repository().addStage(added);
      }
    }
    return TaskResult.SUCCEEDED;
  }

  @Override
  public long getBackoffPeriod() {
    return 2000;
  }

  /** The outage limit ends the wait. */
  @Override
  public long getTimeout() {
    return Long.MAX_VALUE;
  }
}
