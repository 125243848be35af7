package peers;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;

/** The JVM's side of the exchange in worker.ts: a job on each line of input, an outcome on each line of output. */
public final class Worker {
  public record Job(String workload, String setting, String location) {
    private static final String GENERATED = "generated-";

    /** If so, the location is how many rows to generate. */
    public boolean isGenerated() {
      return workload.startsWith(GENERATED);
    }

    /** It is the same for rows from files and from a generator. */
    public String query() {
      return workload.replace(GENERATED, "");
    }
  }

  public record Outcome(double ms, Digest digest) {}

  public interface Engine {
    Outcome run(Job job) throws Exception;
  }

  public static void serve(String version, Engine engine) {
    try (var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8))) {
      for (String line; (line = input.readLine()) != null; ) {
        String[] fields = line.split("\t", -1);
        Outcome outcome = engine.run(new Job(fields[0], fields[1], fields[2]));
        // Collecting now keeps this job's garbage out of the next one's time.
        System.gc();
        System.out.println("{\"ms\":" + outcome.ms + ",\"rows\":" + outcome.digest.rows + ",\"checksum\":" + outcome.digest.checksum
            + ",\"version\":\"" + version + "\",\"runtime\":\"Java " + System.getProperty("java.version") + "\"}");
      }
    } catch (Throwable error) {
      error.printStackTrace();
      // The engine's threads would keep the process alive.
      System.exit(1);
    }
    System.exit(0);
  }
}
