package rig;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.netflix.spinnaker.orca.api.pipeline.TaskExecutionInterceptor;
import com.netflix.spinnaker.orca.front50.DependentPipelineStarter;
import com.netflix.spinnaker.orca.front50.Front50Service;
import com.netflix.spinnaker.orca.front50.pipeline.PipelineStage;
import com.netflix.spinnaker.orca.front50.tasks.MonitorPipelineTask;
import com.netflix.spinnaker.orca.front50.tasks.StartPipelineTask;
import java.io.File;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.List;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;

/** Orca's own `pipeline` stage. Front50 is a folder with a JSON list for each application. */
@Configuration
@ConditionalOnProperty("rig.saved-pipelines")
@Import({
  PipelineStage.class,
  StartPipelineTask.class,
  MonitorPipelineTask.class,
  DependentPipelineStarter.class
})
public class ChildPipelines {
  @Bean
  Front50Service front50(@Value("${rig.saved-pipelines}") String folder) {
    ObjectMapper mapper = new ObjectMapper();
    InvocationHandler handler =
        (proxy, method, args) ->
            method.getName().equals("getPipelines")
                ? mapper.readValue(new File(folder, args[0] + ".json"), List.class)
                : method.invoke(this, args);
    Class<?>[] interfaces = {Front50Service.class};
    return (Front50Service)
        Proxy.newProxyInstance(getClass().getClassLoader(), interfaces, handler);
  }

  /** A parent would otherwise look at its child only every 15 seconds. */
  @Bean
  TaskExecutionInterceptor shortBackoff() {
    return new TaskExecutionInterceptor() {
      @Override
      public long maxTaskBackoff() {
        return 1000;
      }
    };
  }
}
