package peers;

import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.util.EnvironmentInformation;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

public final class FlinkMain {
  private static final String LOOPBACK = "127.0.0.1";
  private static final Map<String, String> SETTINGS = Map.ofEntries(
      Map.entry("execution.runtime-mode", "STREAMING"),
      Map.entry("state.backend.type", "hashmap"),
      Map.entry("pipeline.object-reuse", "true"),
      // A type that needs Kryo then fails the job instead of slowing it.
      Map.entry("pipeline.generic-types", "false"),
      // Input runs far faster than event time, so at the default 200 ms finished windows would pile up in state.
      Map.entry("pipeline.auto-watermark-interval", "20 ms"),
      Map.entry("restart-strategy.type", "none"),
      Map.entry("jobmanager.rpc.address", LOOPBACK),
      Map.entry("jobmanager.bind-host", LOOPBACK),
      Map.entry("taskmanager.host", LOOPBACK),
      Map.entry("taskmanager.bind-host", LOOPBACK),
      Map.entry("rest.address", LOOPBACK),
      Map.entry("rest.bind-address", LOOPBACK),
      Map.entry("rest.bind-port", "0"));

  public static void main(String[] args) {
    Worker.serve(EnvironmentInformation.getVersion(), FlinkMain::run);
  }

  private static Worker.Outcome run(Worker.Job job) throws Exception {
    boolean chained = job.setting().equals("chained");
    int parallelism = chained ? 1 : Integer.parseInt(job.setting().substring("parallelism ".length()));
    var env = StreamExecutionEnvironment.createLocalEnvironment(parallelism, Configuration.fromMap(SETTINGS));
    new Queries(env, job, chained).build().sinkTo(new DigestSink());
    Meter.reset();
    env.execute(job.workload());
    return Meter.outcome();
  }
}
