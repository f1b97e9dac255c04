import java.lang.reflect.*;
import java.util.*;
import java.util.stream.*;

/**
 * Prints src/java/generated/jdk-signatures.json: the public members of each JDK class that an expression can hold or name.
 * Run it on JDK 17, as Orca does: npm run signatures -w packages/expression
 */
public class ListSignatures {
  static final List<String> CLASSES =
      List.of(
          "java.lang.String", "java.lang.Integer", "java.lang.Long", "java.lang.Double", "java.lang.Byte",
          "java.lang.Boolean", "java.lang.Math", "java.util.Random", "java.util.UUID", "java.util.Date",
          "java.text.SimpleDateFormat", "java.net.URLEncoder", "java.time.LocalDate", "java.time.LocalDateTime",
          "java.time.Instant", "java.time.DayOfWeek", "java.time.temporal.ChronoUnit",
          "java.time.temporal.TemporalAdjusters", "java.lang.Float", "java.lang.Short", "java.lang.Character",
          "java.math.BigInteger", "java.util.ArrayList", "java.util.HashMap", "java.util.Set",
          "java.util.Collection", "java.util.Map$Entry");

  public static void main(String[] args) throws Exception {
    List<String> entries = new ArrayList<>();
    for (String name : CLASSES) entries.add(describe(Class.forName(name)));
    System.out.println("{" + String.join(",\n", entries) + "}");
  }

  static String describe(Class<?> type) {
    // Spring takes the last constructor that fits, so these stay in the JVM's order.
    Stream<String> constructors = Stream.of(type.getConstructors()).map(it -> "new" + parameters(it));
    Stream<String> methods =
        Stream.of(type.getMethods())
            .filter(it -> !it.isBridge() && it.getDeclaringClass() != Object.class)
            .sorted(Comparator.comparing(it -> it.getName() + parameters(it)))
            .map(ListSignatures::signature);
    Stream<String> fields = Stream.of(type.getFields()).map(Field::getName).sorted();
    return "\"%s\": {\n\"name\": \"%s\", \"supertypes\": %s, \"fields\": %s, \"constructors\": %s, \"methods\": %s}"
        .formatted(
            type.getSimpleName(), type.getName(), json(supertypes(type)), json(fields), json(constructors),
            json(methods));
  }

  static String signature(Method method) {
    String prefix = Modifier.isStatic(method.getModifiers()) ? "static " : "";
    return prefix + method.getReturnType().getSimpleName() + " " + method.getName() + parameters(method);
  }

  static String parameters(Executable member) {
    String list = Stream.of(member.getParameterTypes()).map(Class::getSimpleName).collect(Collectors.joining(","));
    return "(" + (member.isVarArgs() ? list.replaceAll("\\[]$", "...") : list) + ")";
  }

  static Stream<String> supertypes(Class<?> type) {
    return Stream.concat(Stream.ofNullable(type.getSuperclass()), Stream.of(type.getInterfaces()))
        .filter(it -> it != Object.class)
        .flatMap(it -> Stream.concat(Stream.of(it.getSimpleName()), supertypes(it)));
  }

  static String json(Stream<String> items) {
    return items.distinct().map(it -> "\"" + it + "\"").collect(Collectors.joining(", ", "[", "]"));
  }
}
