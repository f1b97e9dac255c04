package dev.stagekit.orca;

import static dev.stagekit.orca.Host.JSON;
import static dev.stagekit.orca.Host.now;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.netflix.spinnaker.orca.api.pipeline.models.PipelineExecution;
import com.netflix.spinnaker.orca.api.pipeline.models.StageExecution;
import com.netflix.spinnaker.orca.pipeline.persistence.ExecutionRepository;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.core.env.Environment;

/** Sends a stage's calls to its host, applies the replies, and keeps track of outages. */
public class Forwarder {
  /** The context key that holds all that the plugin and the host remember about a stage. */
  static final String STATE = "stageKit";

  /** Orca delivers most messages again after a minute, so their handlers must be quicker. */
  static final long SHORT_CALL_MS = 30_000;

  private static final Logger LOG = LoggerFactory.getLogger(Forwarder.class);

  final List<Host> hosts = new ArrayList<>();
  private final Map<String, Host> byStageType = new HashMap<>();
  private final ObjectProvider<ExecutionRepository> repository;

  public Forwarder(Environment environment, ObjectProvider<ExecutionRepository> repository) {
    this.repository = repository;
    Settings settings = new Settings(Binder.get(environment), "stage-kit");
    Set<String> names = settings.keys("hosts");
    int maxCalls = Math.max(2, settings.number("max-calls", 12));
    Semaphore allSlots = new Semaphore(maxCalls, true);
    for (String name : names) {
      // One host that hangs leaves half of the slots to the others.
      Semaphore ownSlots = new Semaphore(names.size() == 1 ? maxCalls : maxCalls / 2, true);
      Host host = new Host(name, settings, List.of(ownSlots, allSlots));
      hosts.add(host);
      for (String type : host.settings.list("stages")) {
        if (byStageType.put(type, host) != null) {
          throw new IllegalStateException("stage-kit.hosts lists the stage " + type + " twice.");
        }
      }
    }
  }

  Set<String> stageTypes() {
    return byStageType.keySet();
  }

  ExecutionRepository repository() {
    return repository.getObject();
  }

  /** Makes a call, and applies the reply's changes to the stage in memory. */
  JsonNode call(StageExecution stage, String call) {
    Object alias = stage.getContext().get("alias");
    Host host = byStageType.getOrDefault(stage.getType(), byStageType.get(alias));
    if (host == null) {
      throw new CallException("No stage host serves the type " + stage.getType() + ".", false);
    }
    PipelineExecution execution = stage.getExecution();
    boolean isTask = call.equals("task");
    boolean mayBeLong = isTask || call.equals("cancel");
    long start = now();
    JsonNode reply;
    try {
      reply =
          host.call(
              Map.of("call", call, "stageId", stage.getId(), "execution", execution),
              mayBeLong ? host.callTimeoutMs : Math.min(host.callTimeoutMs, SHORT_CALL_MS),
              () -> isTask && !hasStopped(execution) && hasStopped(reload(stage).getExecution()));
    } catch (CallException e) {
      throw e.retry ? recordOutage(host, stage, call, start, e) : e;
    }
    boolean wasPatched = isTask && reply.has("context") && keepPatches(stage);
    apply(stage, reply);
    if (wasPatched) {
      // Orca wakes a task for a patch only between calls, and this call has not seen it.
      stage.getContext().put(STATE, plain(state(stage).put("delayMs", 0)));
    }
    if (reply.has("error")) {
      boolean retry = reply.path("retry").asBoolean();
      if (retry) {
        storeState(stage);
      }
      throw new CallException(reply.get("error").asText(), retry);
    }
    return reply;
  }

  private static boolean hasStopped(PipelineExecution execution) {
    return execution.isCanceled() || execution.getStatus().isComplete();
  }

  /** Returns the exception to throw: one that retries, until the outage has lasted too long. */
  private CallException recordOutage(
      Host host, StageExecution stage, String call, long start, CallException cause) {
    ObjectNode state = state(stage);
    long since = state.path("awaySince").asLong(start);
    long silentSince = cause instanceof Host.Busy ? ((Host.Busy) cause).lastAnsweredAt : since;
    long awayMs = now() - Math.max(since, silentSince);
    boolean isHook = call.equals("cancel") || call.equals("prepareForRestart");
    // No stage is waiting for a hook, and remote work may be, so a hook is retried for longer.
    boolean retry = awayMs < (isHook ? Duration.ofDays(1).toMillis() : host.outageLimitMs);
    if (isHook) {
      JsonNode owed = state.withArray("owed");
      if (!owed.path(owed.size() - 1).asText().equals(call)) {
        state.withArray("owed").add(call);
      }
    }
    if (retry) {
      state.put("awaySince", since).put("message", "Waiting. " + cause.getMessage());
      state.put("delayMs", Math.max(500, Math.min(awayMs / 10, 60_000)));
    } else {
      state.remove(List.of("awaySince", "message"));
    }
    stage.getContext().put(STATE, plain(state));
    storeState(stage);
    LOG.warn("{} call for stage {}: {}", call, stage.getId(), cause.getMessage());
    String gaveUp = " Orca gave up after " + awayMs / 1000 + "s (stage-kit.outage-limit).";
    return retry ? cause : new CallException(cause.getMessage() + gaveUp, false);
  }

  /**
   * Orca is about to store its copy of the stage, which lacks what was patched in meanwhile.
   * Returns whether there was a patch.
   */
  private boolean keepPatches(StageExecution stage) {
    StageExecution stored = reload(stage);
    Map<String, Object> context = stage.getContext();
    stored
        .getContext()
        .forEach(
            (key, value) -> {
              // Of a value with an expression, this copy has the evaluated form.
              if (!context.containsKey(key) || !String.valueOf(value).contains("${")) {
                context.put(key, value);
              }
            });
    boolean wasPatched = patchedAt(stage) != patchedAt(stored);
    stage.setLastModified(stored.getLastModified());
    return wasPatched;
  }

  private static long patchedAt(StageExecution stage) {
    return stage.getLastModified() == null ? 0 : stage.getLastModified().getLastModifiedTime();
  }

  private void storeState(StageExecution stage) {
    update(stage, stored -> stored.getContext().put(STATE, plain(state(stage))));
  }

  /** Changes the context in Orca's store, where Orca's own handler will not. */
  void update(StageExecution stage, Consumer<StageExecution> change) {
    StageExecution stored = reload(stage);
    change.accept(stored);
    repository().updateStageContext(stored);
  }

  private StageExecution reload(StageExecution stage) {
    PipelineExecution execution = stage.getExecution();
    return repository().retrieve(execution.getType(), execution.getId()).stageById(stage.getId());
  }

  static void apply(StageExecution stage, JsonNode reply) {
    apply(stage.getContext(), reply.path("context"));
    apply(stage.getOutputs(), reply.path("outputs"));
  }

  private static void apply(Map<String, Object> values, JsonNode changes) {
    changes.path("remove").forEach(key -> values.remove(key.asText()));
    changes
        .path("set")
        .fields()
        .forEachRemaining(each -> values.put(each.getKey(), plain(each.getValue())));
  }

  /** A copy of the stage's state. A context's `get` would fall back on its ancestors' outputs. */
  static ObjectNode state(StageExecution stage) {
    Object state = stage.getContext().containsKey(STATE) ? stage.getContext().get(STATE) : null;
    return state instanceof Map ? JSON.valueToTree(state) : JSON.createObjectNode();
  }

  /** Whether the host said, when it planned the stage, that the stage has this hook. */
  static boolean has(StageExecution stage, String hook) {
    return state(stage).path("hooks").path(hook).asBoolean();
  }

  static Object plain(JsonNode json) {
    return JSON.convertValue(json, Object.class);
  }
}
