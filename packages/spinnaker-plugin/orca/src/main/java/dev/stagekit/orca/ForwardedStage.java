package dev.stagekit.orca;

import com.fasterxml.jackson.databind.JsonNode;
import com.netflix.spinnaker.orca.api.pipeline.CancellableStage;
import com.netflix.spinnaker.orca.api.pipeline.graph.StageDefinitionBuilder;
import com.netflix.spinnaker.orca.api.pipeline.graph.StageGraphBuilder;
import com.netflix.spinnaker.orca.api.pipeline.graph.TaskNode;
import com.netflix.spinnaker.orca.api.pipeline.models.StageExecution;
import com.netflix.spinnaker.orca.pipeline.tasks.artifacts.BindProducedArtifactsTask;
import com.netflix.spinnaker.orca.q.CancelStage;
import com.netflix.spinnaker.q.Queue;
import java.time.Duration;
import java.util.Collection;
import java.util.Map;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.beans.factory.ObjectProvider;

/** Every hosted stage type, each as an alias of this one. */
public class ForwardedStage implements StageDefinitionBuilder, CancellableStage {
  private static final Logger LOG = LoggerFactory.getLogger(ForwardedStage.class);

  private final Forwarder forwarder;
  private final ObjectProvider<Queue> queue;

  /** Orca asks for the tasks and then for the stages before them. One call returns both. */
  private final ThreadLocal<JsonNode> before = new ThreadLocal<>();

  public ForwardedStage(Forwarder forwarder, ObjectProvider<Queue> queue) {
    this.forwarder = forwarder;
    this.queue = queue;
  }

  @Override
  public String getType() {
    return "stageKitForwarded";
  }

  @Override
  public Collection<String> aliases() {
    return forwarder.stageTypes();
  }

  @Override
  public void taskGraph(StageExecution stage, TaskNode.Builder builder) {
    JsonNode reply = forwarder.call(stage, "plan");
    before.set(reply.path("stages"));
    addTasks(reply.path("tasks"), builder);
    if (reply.path("bindArtifacts").asBoolean()) {
      builder.withTask(BindProducedArtifactsTask.TASK_NAME, BindProducedArtifactsTask.class);
    }
  }

  private static void addTasks(JsonNode tasks, TaskNode.Builder builder) {
    for (JsonNode task : tasks) {
      if (task.isArray()) {
        builder.withLoop(loop -> addTasks(task, loop));
      } else {
        builder.withTask(task.asText(), ForwardedTask.class);
      }
    }
  }

  @Override
  public void beforeStages(StageExecution stage, StageGraphBuilder graph) {
    addStages(before.get(), graph);
    before.remove();
    // Orca never marks a task in a loop as the last, so a stage that ends with one would not end.
    stage.getTasks().stream()
        .reduce((earlier, later) -> later)
        .ifPresent(last -> last.setStageEnd(true));
  }

  @Override
  public void afterStages(StageExecution stage, StageGraphBuilder graph) {
    planAtEnd(stage, "after", graph);
  }

  @Override
  public void onFailureStages(StageExecution stage, StageGraphBuilder graph) {
    planAtEnd(stage, "onFailure", graph);
  }

  private void planAtEnd(StageExecution stage, String hook, StageGraphBuilder graph) {
    try {
      if (Forwarder.has(stage, hook)) {
        addStages(forwarder.call(stage, hook).path("stages"), graph);
      }
    } catch (CallException e) {
      if (!e.retry) {
        throw e;
      }
      graph.add(waiting -> WaitForHostStage.init(waiting, hook));
    }
  }

  @SuppressWarnings("unchecked")
  static void addStages(JsonNode plan, StageGraphBuilder graph) {
    for (JsonNode each : plan.path("stages")) {
      Consumer<StageExecution> init =
          stage -> {
            stage.setType(each.path("type").asText());
            stage.setName(each.path("name").asText());
            stage.setContext((Map<String, Object>) Forwarder.plain(each.path("context")));
          };
      if (plan.path("parallel").asBoolean()) {
        graph.add(init);
      } else {
        graph.append(init);
      }
    }
  }

  /** Orca asks this before it accepts a skip. The host sets the flag when it plans the stage. */
  @Override
  public boolean canManuallySkip(StageExecution stage) {
    return Forwarder.has(stage, "canManuallySkip");
  }

  /** Orca neither stores what this changes nor calls it again, so both are done here. */
  @Override
  public Result cancel(StageExecution stage) {
    try {
      if (Forwarder.has(stage, "cancel")) {
        JsonNode reply = forwarder.call(stage, "cancel");
        forwarder.update(
            stage,
            stored -> {
              if (stored.getStatus().isHalt()) {
                Forwarder.apply(stored, reply);
              }
            });
      }
    } catch (CallException e) {
      LOG.warn("Stage {} is not cleaned up: {}", stage.getId(), e.getMessage());
      if (e.retry) {
        long delayMs = Forwarder.state(stage).path("delayMs").asLong();
        queue.getObject().push(new CancelStage(stage), Duration.ofMillis(delayMs));
      }
    }
    return new Result(stage, Map.of());
  }

  @Override
  public void prepareStageForRestart(StageExecution stage) {
    try {
      forwarder.call(stage, "prepareForRestart");
    } catch (CallException e) {
      // The restart goes on. After an outage, the host runs the hook before it plans the stage.
      LOG.warn("Stage {} is not prepared for its restart: {}", stage.getId(), e.getMessage());
    }
  }
}
