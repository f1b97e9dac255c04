package dev.stagekit.orca;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;

/** The settings under `stage-kit` in orca-local.yml. docs/orca-plugin.md describes them. */
final class Settings {
  private final Binder binder;
  private final String prefix;

  Settings(Binder binder, String prefix) {
    this.binder = binder;
    this.prefix = prefix + ".";
  }

  Settings under(String key) {
    return new Settings(binder, prefix + key);
  }

  /** Empty when it is not set. */
  String text(String key) {
    return binder.bind(prefix + key, String.class).orElse("");
  }

  int number(String key, int fallback) {
    return binder.bind(prefix + key, Integer.class).orElse(fallback);
  }

  long millis(String key, long fallback) {
    return binder.bind(prefix + key, Duration.class).map(Duration::toMillis).orElse(fallback);
  }

  List<String> list(String key) {
    return binder.bind(prefix + key, Bindable.listOf(String.class)).orElse(List.of());
  }

  Set<String> keys(String key) {
    Bindable<Map<String, Object>> map = Bindable.mapOf(String.class, Object.class);
    return binder.bind(prefix + key, map).orElse(Map.of()).keySet();
  }
}
