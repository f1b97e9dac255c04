package rig;

import com.netflix.spinnaker.orca.api.pipeline.RetryableTask;
import com.netflix.spinnaker.orca.api.pipeline.Task;
import com.netflix.spinnaker.orca.api.pipeline.TaskResult;
import com.netflix.spinnaker.orca.api.pipeline.graph.StageDefinitionBuilder;
import com.netflix.spinnaker.orca.api.pipeline.graph.TaskNode;
import com.netflix.spinnaker.orca.api.pipeline.models.ExecutionStatus;
import com.netflix.spinnaker.orca.api.pipeline.models.StageExecution;
import org.springframework.stereotype.Component;

/** Java stages for tests. Spring registers the nested classes with this one. */
@Component
public class TestStages {
  /** Runs `count` tasks that do nothing: the baseline of the benchmark. */
  @Component
  public static class EmptyJavaTasksStage implements StageDefinitionBuilder {
    @Override
    public void taskGraph(StageExecution stage, TaskNode.Builder builder) {
      int count = (Integer) stage.getContext().get("count");
      for (int index = 0; index < count; index++) {
        builder.withTask("task" + index, EmptyTask.class);
      }
    }
  }

  @Component
  public static class EmptyTask implements Task {
    @Override
    public TaskResult execute(StageExecution stage) {
      return TaskResult.SUCCEEDED;
    }
  }

  /** A stub for Orca's manual judgment, whose module is not published to Maven Central. */
  @Component
  public static class ManualJudgmentStage implements StageDefinitionBuilder {
    @Override
    public void taskGraph(StageExecution stage, TaskNode.Builder builder) {
      builder.withTask("waitForJudgment", JudgmentTask.class);
    }
  }

  @Component
  public static class JudgmentTask implements RetryableTask {
    @Override
    public TaskResult execute(StageExecution stage) {
      Object judgment = stage.getContext().get("judgmentStatus");
      if (judgment == null) {
        return TaskResult.RUNNING;
      }
      boolean approved = judgment.equals("continue");
      return TaskResult.ofStatus(approved ? ExecutionStatus.SUCCEEDED : ExecutionStatus.TERMINAL);
    }

    @Override
    public long getBackoffPeriod() {
      return 1000;
    }

    @Override
    public long getTimeout() {
      return Long.MAX_VALUE;
    }
  }
}
