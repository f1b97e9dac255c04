package dev.stagekit.orca;

import com.netflix.spinnaker.kork.plugins.api.spring.PrivilegedSpringPlugin;
import java.util.List;
import org.pf4j.PluginWrapper;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;

/**
 * Forwards Orca's calls to stage-host. It registers Spring beans instead of plain extensions,
 * because surviving an outage takes Orca's queue, store and exception handlers.
 */
public class StageKitPlugin extends PrivilegedSpringPlugin {
  public StageKitPlugin(PluginWrapper wrapper) {
    super(wrapper);
  }

  @Override
  public void registerBeanDefinitions(BeanDefinitionRegistry registry) {
    List.of(
            Forwarder.class,
            ForwardedStage.class,
            ForwardedTask.class,
            ForwardedFunctions.class,
            WaitForHostStage.class,
            CallException.Handler.class)
        .forEach(type -> registry.registerBeanDefinition(type.getName(), beanDefinitionFor(type)));
  }
}
