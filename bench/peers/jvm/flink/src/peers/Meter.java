package peers;

/**
 * Times a job from its first row to its last result, which leaves out deployment and tear-down.
 * Static fields reach every task because the cluster is in this process.
 */
final class Meter {
  private static Long started;
  private static long ended;
  private static Digest digest;

  static synchronized void reset() {
    started = null;
    digest = new Digest();
  }

  static synchronized void sourceStarted() {
    if (started == null) started = System.nanoTime();
  }

  static synchronized void sinkEnded(Digest part) {
    digest.merge(part);
    ended = System.nanoTime();
  }

  static synchronized Worker.Outcome outcome() {
    return new Worker.Outcome((ended - started) / 1e6, digest);
  }
}
