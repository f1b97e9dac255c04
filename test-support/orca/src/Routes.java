package rig;

import static com.netflix.spinnaker.orca.api.pipeline.models.ExecutionType.PIPELINE;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.netflix.spinnaker.orca.api.pipeline.models.PipelineExecution;
import com.netflix.spinnaker.orca.api.pipeline.models.StageExecution;
import com.netflix.spinnaker.orca.api.pipeline.models.Trigger;
import com.netflix.spinnaker.orca.pipeline.CompoundExecutionOperator;
import com.netflix.spinnaker.orca.pipeline.ExecutionLauncher;
import com.netflix.spinnaker.orca.pipeline.StageDefinitionBuilderFactory;
import com.netflix.spinnaker.orca.pipeline.persistence.ExecutionRepository;
import com.netflix.spinnaker.orca.pipeline.util.ArtifactUtils;
import com.netflix.spinnaker.orca.pipeline.util.ContextParameterProcessor;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executors;
import org.slf4j.MDC;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.context.event.ApplicationReadyEvent;
import org.springframework.context.event.EventListener;

/** Replaces orca-web: the same paths, on loopback, over Orca's own launcher and operator. */
@SuppressWarnings("unchecked")
public class Routes {
  private static final String USER = "X-SPINNAKER-USER";

  @Autowired ObjectMapper mapper;
  @Autowired ExecutionLauncher launcher;
  @Autowired ExecutionRepository executions;
  @Autowired CompoundExecutionOperator operator;
  @Autowired ContextParameterProcessor expressions;
  @Autowired ArtifactUtils artifacts;
  @Autowired StageDefinitionBuilderFactory builders;

  @Value("${server.port}")
  int port;

  @EventListener(ApplicationReadyEvent.class)
  public void listen() throws IOException {
    HttpServer server =
        HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), 1024);
    server.createContext("/", this::serve);
    server.setExecutor(Executors.newFixedThreadPool(4));
    server.start();
  }

  private void serve(HttpExchange exchange) throws IOException {
    int status = 200;
    Object reply;
    try {
      String user = exchange.getRequestHeaders().getFirst(USER);
      if (user != null) {
        MDC.put(USER, user);
      }
      byte[] sent = exchange.getRequestBody().readAllBytes();
      Map<String, Object> body =
          sent.length == 0 ? new HashMap<>() : mapper.readValue(sent, Map.class);
      String[] path = exchange.getRequestURI().getPath().substring(1).split("/");
      reply = route(exchange.getRequestMethod(), path, body, user == null ? "anonymous" : user);
    } catch (Exception e) {
      status = 400;
      reply = Map.of("error", e.toString());
    } finally {
      MDC.clear();
    }
    byte[] bytes = mapper.writeValueAsBytes(reply);
    exchange.getResponseHeaders().add("Content-Type", "application/json");
    exchange.sendResponseHeaders(status, bytes.length);
    exchange.getResponseBody().write(bytes);
    exchange.close();
  }

  private Object route(String method, String[] path, Map<String, Object> body, String user) {
    if (path[0].equals("health")) {
      return Map.of("status", "UP");
    }
    if (path[0].equals("orchestrate")) {
      return Map.of("ref", "/pipelines/" + start(body).getId());
    }
    String id = path[1];
    String action = path.length == 2 ? "" : path[path.length == 4 ? 2 : path.length - 1];
    switch (method + " " + action) {
      case "GET " -> {}
      case "PUT cancel" -> operator.cancel(PIPELINE, id, user, null);
      case "PUT pause" -> operator.pause(PIPELINE, id, user);
      case "PUT resume" -> operator.resume(PIPELINE, id, user, false);
      case "PUT restart" -> operator.restartStage(id, path[3], body);
      case "PATCH stages" ->
          operator.updateStage(PIPELINE, id, path[3], stage -> patch(stage, body, user));
      default -> throw new IllegalArgumentException("There is no such route.");
    }
    return executions.retrieve(PIPELINE, id);
  }

  private void patch(StageExecution stage, Map<String, Object> context, String user) {
    stage.getContext().putAll(context);
    if (context.containsKey("manualSkip") && !builders.builderFor(stage).canManuallySkip(stage)) {
      throw new IllegalArgumentException("This stage may not be skipped.");
    }
    StageExecution.LastModifiedDetails modified = new StageExecution.LastModifiedDetails();
    modified.setUser(user);
    modified.setAllowedAccounts(List.of());
    modified.setLastModifiedTime(System.currentTimeMillis());
    stage.setLastModified(modified);
    stage.getContext().put("lastModifiedBy", user);
  }

  private PipelineExecution start(Map<String, Object> pipeline) {
    pipeline.putIfAbsent("trigger", new HashMap<>(Map.of("type", "manual", "user", "[anonymous]")));
    artifacts.resolveArtifacts(pipeline);
    Map<String, Object> context = new HashMap<>(Map.of("trigger", pipeline.get("trigger")));
    Map<String, Object> evaluated = expressions.processPipeline(pipeline, context, false);
    evaluated.put("trigger", mapper.convertValue(evaluated.get("trigger"), Trigger.class));
    return launcher.start(PIPELINE, evaluated);
  }
}
