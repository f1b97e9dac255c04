package rig;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.netflix.spectator.api.NoopRegistry;
import com.netflix.spectator.api.Registry;
import com.netflix.spinnaker.config.OrcaQueueConfiguration;
import com.netflix.spinnaker.config.PluginsAutoConfiguration;
import com.netflix.spinnaker.config.QueueConfiguration;
import com.netflix.spinnaker.config.RedisOrcaQueueConfiguration;
import com.netflix.spinnaker.kork.discovery.DiscoveryAutoConfiguration;
import com.netflix.spinnaker.kork.dynamicconfig.TransientConfigConfiguration;
import com.netflix.spinnaker.orca.config.OrcaConfiguration;
import com.netflix.spinnaker.orca.config.RedisConfiguration;
import com.netflix.spinnaker.orca.jackson.OrcaObjectMapper;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.context.PropertyPlaceholderAutoConfiguration;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.Primary;

/** Orca's own engine, Redis queue, Redis store and plugin loader, without the other services. */
@Configuration
@Import({
  PropertyPlaceholderAutoConfiguration.class,
  TransientConfigConfiguration.class,
  DiscoveryAutoConfiguration.class,
  OrcaConfiguration.class,
  RedisConfiguration.class,
  OrcaQueueConfiguration.class,
  QueueConfiguration.class,
  RedisOrcaQueueConfiguration.class,
  PluginsAutoConfiguration.class,
  ChildPipelines.class,
  Routes.class,
  TestStages.class
})
public class Orca {
  @Bean
  @Primary
  ObjectMapper objectMapper() {
    return OrcaObjectMapper.getInstance();
  }

  @Bean
  Registry registry() {
    return new NoopRegistry();
  }

  public static void main(String[] args) {
    new SpringApplicationBuilder(Orca.class)
        .web(WebApplicationType.NONE)
        .properties(
            "spring.application.name=orca",
            "spring.config.name=orca",
            "spring.profiles.active=local,test",
            "spring.main.allow-bean-definition-overriding=true",
            "spring.main.allow-circular-references=true",
            "spring.main.banner-mode=off",
            "keiko.queue.fillExecutorEachCycle=true",
            // By default Orca polls two public plugin repositories.
            "spinnaker.extensibility.enable-default-repositories=false")
        .run(args);
  }
}
