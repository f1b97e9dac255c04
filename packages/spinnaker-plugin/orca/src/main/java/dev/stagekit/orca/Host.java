package dev.stagekit.orca;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.netflix.spinnaker.orca.jackson.OrcaObjectMapper;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** The connection to one stage-host. Only Orca's settings decide where a call and its token go. */
final class Host {
  static final ObjectMapper JSON = OrcaObjectMapper.getInstance();

  private static final int PROTOCOL = 1;
  private static final long TICK_MS = 1000;
  private static final long TLS_RELOAD_MS = 60_000;

  final Settings settings;
  final long outageLimitMs;
  final long callTimeoutMs;
  private final String name;
  private final String url;
  private final String token;

  /** Each call holds one of Orca's handler threads, so a host that hangs may have only a few. */
  private final List<Semaphore> slots;

  private volatile long lastStartedAt;
  private volatile long lastAnsweredAt;
  private HttpClient client;
  private long clientMadeAt;

  /** The host has no free slot. That is an outage only if it has also stopped answering. */
  static final class Busy extends CallException {
    private static final long serialVersionUID = 1;

    final long lastAnsweredAt;

    Busy(String message, long lastAnsweredAt) {
      super(message, true);
      this.lastAnsweredAt = lastAnsweredAt;
    }
  }

  Host(String name, Settings shared, List<Semaphore> slots) {
    this.name = name;
    this.slots = slots;
    settings = shared.under("hosts." + name);
    outageLimitMs = settings.millis("outage-limit", shared.millis("outage-limit", 300_000));
    callTimeoutMs = settings.millis("call-timeout", shared.millis("call-timeout", 120_000));
    url = settings.text("url").replaceAll("/+$", "");
    token = settings.text("token").trim();
  }

  /** Makes a call. While it runs and `shouldAbort` holds, the host is told to abort its signal. */
  JsonNode call(Map<String, Object> fields, long timeoutMs, BooleanSupplier shouldAbort) {
    return call(fields, timeoutMs, shouldAbort, slots);
  }

  /** For a caller that limits its own calls, and must not wait for slow tasks. */
  JsonNode callWithoutSlot(Map<String, Object> fields, long timeoutMs) {
    return call(fields, timeoutMs, () -> false, List.of());
  }

  private JsonNode call(
      Map<String, Object> fields,
      long timeoutMs,
      BooleanSupplier shouldAbort,
      List<Semaphore> needed) {
    List<Semaphore> held = new ArrayList<>();
    try {
      for (Semaphore slot : needed) {
        // Waiting for a slot holds a thread too, so it is done only while slots are changing hands.
        if (!slot.tryAcquire(lastStartedAt + TICK_MS - now(), MILLISECONDS)) {
          throw new Busy(
              describe("has to wait for other calls (stage-kit.max-calls)"), lastAnsweredAt);
        }
        held.add(slot);
      }
      lastStartedAt = now();
      return read(exchange(fields, timeoutMs, shouldAbort));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new CallException(describe("was not waited for, as Orca is stopping"), true);
    } catch (ExecutionException e) {
      boolean refused = e.getCause() instanceof ConnectException;
      String cause = refused ? "no connection" : String.valueOf(e.getCause().getMessage());
      throw new CallException(describe("cannot be reached: " + cause), true);
    } catch (IOException | GeneralSecurityException | IllegalArgumentException e) {
      throw new CallException(describe("cannot be called: " + e.getMessage()), true);
    } finally {
      held.forEach(Semaphore::release);
    }
  }

  private HttpResponse<byte[]> exchange(
      Map<String, Object> fields, long timeoutMs, BooleanSupplier shouldAbort)
      throws IOException, GeneralSecurityException, InterruptedException, ExecutionException {
    String id = UUID.randomUUID().toString();
    long start = now();
    Map<String, Object> body = new HashMap<>(fields);
    body.putAll(Map.of("protocol", PROTOCOL, "now", start, "timeoutMs", timeoutMs));
    // The host enforces the timeout, and names the task. The margin lets that reply arrive.
    long waitMs = timeoutMs + Math.min(timeoutMs, 10_000);
    CompletableFuture<HttpResponse<byte[]>> reply = post(id, JSON.writeValueAsBytes(body), waitMs);
    while (now() - start < waitMs) {
      try {
        return reply.get(TICK_MS, MILLISECONDS);
      } catch (TimeoutException e) {
        // Repeated, because a load balancer may deliver it to another replica.
        if (shouldAbort.getAsBoolean()) {
          post(id + "/abort", new byte[0], TICK_MS);
        }
      }
    }
    reply.cancel(true);
    throw new CallException(describe("did not reply within " + waitMs / 1000 + "s"), true);
  }

  private CompletableFuture<HttpResponse<byte[]>> post(String path, byte[] body, long waitMs)
      throws IOException, GeneralSecurityException {
    HttpRequest.Builder request =
        HttpRequest.newBuilder(URI.create(url + "/calls/" + path))
            .timeout(Duration.ofMillis(waitMs + 2 * TICK_MS))
            .header("Content-Type", "application/json")
            .POST(HttpRequest.BodyPublishers.ofByteArray(body));
    if (!token.isEmpty()) {
      request.header("Authorization", "Bearer " + token);
    }
    return client().sendAsync(request.build(), HttpResponse.BodyHandlers.ofByteArray());
  }

  /** Only a refusal of the call itself is final. An operator can fix the rest while stages wait. */
  private JsonNode read(HttpResponse<byte[]> response) {
    int status = response.statusCode();
    JsonNode body;
    try {
      body = JSON.readTree(response.body());
    } catch (IOException e) {
      body = JSON.createObjectNode();
    }
    if (status == 200 && body.path("protocol").asInt() == PROTOCOL) {
      lastAnsweredAt = now();
      return body;
    }
    String reason =
        status == 404 || status == 200
            ? "Check the URL, upgrade stage-host, and start it without --data or --redis"
            : body.path("error").asText("no reason given").replaceAll("\\.$", "");
    boolean isFinal = status == 400 || status == 413;
    throw new CallException(describe("returned " + status + ": " + reason), !isFinal);
  }

  private String describe(String problem) {
    String shownUrl = url.replaceFirst("//[^/]*@", "//");
    String text = "Stage host \"" + name + "\" (" + shownUrl + ") " + problem + ".";
    return token.isEmpty() ? text : text.replace(token, "***");
  }

  /**
   * Made late, so that a missing file cannot stop Orca, and again after a quiet minute, for new
   * keys.
   */
  private synchronized HttpClient client() throws IOException, GeneralSecurityException {
    if (client == null || now() - Math.max(clientMadeAt, lastAnsweredAt) > TLS_RELOAD_MS) {
      client =
          HttpClient.newBuilder()
              .version(HttpClient.Version.HTTP_1_1)
              .connectTimeout(Duration.ofSeconds(5))
              .sslContext(sslContext(settings.under("tls")))
              .build();
      clientMadeAt = now();
    }
    return client;
  }

  private static SSLContext sslContext(Settings tls) throws IOException, GeneralSecurityException {
    KeyManager[] keys = null;
    KeyStore identity = keyStore(tls, "key-store");
    if (identity != null) {
      KeyManagerFactory factory = KeyManagerFactory.getInstance("SunX509");
      String keyPassword = tls.text("key-password");
      factory.init(
          identity,
          (keyPassword.isEmpty() ? tls.text("key-store-password") : keyPassword).toCharArray());
      keys = factory.getKeyManagers();
    }
    TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(tls.text("ca").isEmpty() ? keyStore(tls, "trust-store") : readPem(tls.text("ca")));
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(keys, trust.getTrustManagers(), null);
    return context;
  }

  private static KeyStore keyStore(Settings tls, String key)
      throws IOException, GeneralSecurityException {
    char[] password = tls.text(key + "-password").toCharArray();
    return tls.text(key).isEmpty() ? null : KeyStore.getInstance(new File(tls.text(key)), password);
  }

  private static KeyStore readPem(String path) throws IOException, GeneralSecurityException {
    KeyStore store = KeyStore.getInstance("PKCS12");
    store.load(null, null);
    try (InputStream pem = new FileInputStream(path)) {
      for (Certificate each : CertificateFactory.getInstance("X.509").generateCertificates(pem)) {
        store.setCertificateEntry("ca" + store.size(), each);
      }
    }
    return store;
  }

  static long now() {
    return System.currentTimeMillis();
  }
}
