package dev.stagekit.orca;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.springframework.asm.Opcodes.AASTORE;
import static org.springframework.asm.Opcodes.ACC_PUBLIC;
import static org.springframework.asm.Opcodes.ACC_STATIC;
import static org.springframework.asm.Opcodes.ALOAD;
import static org.springframework.asm.Opcodes.ANEWARRAY;
import static org.springframework.asm.Opcodes.ARETURN;
import static org.springframework.asm.Opcodes.DUP;
import static org.springframework.asm.Opcodes.INVOKESTATIC;
import static org.springframework.asm.Opcodes.V11;

import com.fasterxml.jackson.databind.JsonNode;
import com.netflix.spinnaker.kork.api.expressions.ExpressionFunctionProvider;
import com.netflix.spinnaker.kork.plugins.api.internal.SpinnakerExtensionPoint;
import com.netflix.spinnaker.orca.api.pipeline.models.PipelineExecution;
import java.lang.invoke.MethodHandles;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.springframework.asm.ClassWriter;
import org.springframework.asm.MethodVisitor;
import org.springframework.asm.Type;

/** The hosts' expression functions. Orca wants a static method for each, so those are generated. */
public class ForwardedFunctions implements ExpressionFunctionProvider {
  private static final Map<String, Host> HOSTS = new ConcurrentHashMap<>();
  private static final Map<Host, Long> GAVE_UP_AT = new ConcurrentHashMap<>();
  private static final Semaphore WAITING = new Semaphore(4);

  /** Orca delivers a message again if its handler takes a minute. */
  private static final long WAIT_MS = 45_000;

  private static final String SELF = Type.getInternalName(ForwardedFunctions.class);
  private static final String OBJECT = Type.getInternalName(Object.class);

  private final List<FunctionDefinition> definitions = new ArrayList<>();
  private final Class<? extends SpinnakerExtensionPoint> methods;

  public ForwardedFunctions(Forwarder forwarder) throws IllegalAccessException {
    ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
    String[] interfaces = {Type.getInternalName(SpinnakerExtensionPoint.class)};
    writer.visit(V11, ACC_PUBLIC, SELF + "Methods", null, OBJECT, interfaces);
    for (Host host : forwarder.hosts) {
      for (int index = 0; ; index++) {
        Settings function = host.settings.under("functions[" + index + "]");
        String name = function.text("name");
        if (name.isEmpty()) {
          break;
        }
        if (HOSTS.put(name, host) != null) {
          throw new IllegalStateException("stage-kit.hosts lists the function " + name + " twice.");
        }
        // Orca passes the execution by itself to a function whose first parameter has this type.
        List<FunctionParameter> parameters = new ArrayList<>();
        parameters.add(new FunctionParameter(PipelineExecution.class, "execution", ""));
        for (String parameter : function.list("parameters")) {
          parameters.add(new FunctionParameter(Object.class, parameter, ""));
        }
        definitions.add(new FunctionDefinition(name, function.text("description"), parameters));
        writeMethod(writer, name, parameters);
      }
    }
    Class<?> generated = MethodHandles.lookup().defineClass(writer.toByteArray());
    methods = generated.asSubclass(SpinnakerExtensionPoint.class);
  }

  /** Writes `static Object name(execution, a, b) { return call("name", {execution, a, b}); }`. */
  private static void writeMethod(
      ClassWriter writer, String name, List<FunctionParameter> parameters) {
    Type object = Type.getType(Object.class);
    Type[] types =
        parameters.stream().map(each -> Type.getType(each.getType())).toArray(Type[]::new);
    MethodVisitor method =
        writer.visitMethod(
            ACC_PUBLIC | ACC_STATIC, name, Type.getMethodDescriptor(object, types), null, null);
    method.visitLdcInsn(name);
    method.visitLdcInsn(types.length);
    method.visitTypeInsn(ANEWARRAY, OBJECT);
    for (int index = 0; index < types.length; index++) {
      method.visitInsn(DUP);
      method.visitLdcInsn(index);
      method.visitVarInsn(ALOAD, index);
      method.visitInsn(AASTORE);
    }
    String call =
        Type.getMethodDescriptor(object, Type.getType(String.class), Type.getType(Object[].class));
    method.visitMethodInsn(INVOKESTATIC, SELF, "call", call, false);
    method.visitInsn(ARETURN);
    method.visitMaxs(0, 0);
  }

  static Object call(String name, Object[] values) throws InterruptedException {
    // One at a time, or Orca's mapper writes a stage as its bare id the second time it meets it.
    List<JsonNode> args = new ArrayList<>();
    for (int index = 1; index < values.length; index++) {
      args.add(Host.JSON.valueToTree(values[index]));
    }
    if (values[0] == null) {
      throw new CallException("#" + name + " can only be called from a stage.", false);
    }
    Map<String, Object> fields =
        Map.of("call", "function", "name", name, "args", args, "execution", values[0]);
    JsonNode reply = callPatiently(HOSTS.get(name), fields);
    if (reply.has("error")) {
      throw new CallException(reply.get("error").asText(), false);
    }
    return Forwarder.plain(reply.get("value"));
  }

  /** Orca cannot postpone an expression, so a few of its threads may wait out a short outage. */
  private static JsonNode callPatiently(Host host, Map<String, Object> fields)
      throws InterruptedException {
    // One message may evaluate many expressions, and only the first of them may wait.
    boolean justGaveUp = Host.now() - GAVE_UP_AT.getOrDefault(host, 0L) < WAIT_MS;
    long deadline = justGaveUp ? 0 : Host.now() + WAIT_MS;
    boolean isWaiting = false;
    try {
      while (true) {
        try {
          return isWaiting
              ? host.callWithoutSlot(fields, Forwarder.SHORT_CALL_MS)
              : host.call(fields, Forwarder.SHORT_CALL_MS, () -> false);
        } catch (CallException e) {
          if (e.retry && !justGaveUp && Host.now() > deadline) {
            GAVE_UP_AT.put(host, Host.now());
          }
          boolean isBusy = e instanceof Host.Busy;
          if (!e.retry || Host.now() > deadline) {
            throw e;
          }
          if (!isWaiting && !WAITING.tryAcquire(isBusy ? 1 : 0, SECONDS)) {
            throw e;
          }
          isWaiting = true;
          Thread.sleep(isBusy ? 0 : 500);
        }
      }
    } finally {
      if (isWaiting) {
        WAITING.release();
      }
    }
  }

  @Override
  public String getNamespace() {
    return null;
  }

  @Override
  public Functions getFunctions() {
    return new Functions(definitions);
  }

  @Override
  public Class<? extends SpinnakerExtensionPoint> getExtensionClass() {
    return methods;
  }
}
