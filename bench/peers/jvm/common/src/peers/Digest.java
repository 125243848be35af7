package peers;

import java.io.Serializable;

/** A row count and a checksum that ignores the order of rows. It must agree with digest.ts. */
public final class Digest implements Serializable {
  long rows;
  int checksum;

  public void add(long[] fields) {
    int hash = 1;
    for (long field : fields) hash = Rows.mix(hash + (int) field);
    rows++;
    checksum += hash;
  }

  public synchronized void merge(Digest other) {
    rows += other.rows;
    checksum += other.checksum;
  }
}
