package peers;

import java.io.Serializable;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;

/** Incremental aggregation into two figures that change in place, so heap state allocates nothing for a row. */
final class Totals<T> implements AggregateFunction<T, long[], long[]> {
  interface Fold<T> extends Serializable {
    void add(long[] totals, T row);
  }

  interface Result<K> extends Serializable {
    long[] of(TimeWindow window, K key, long[] totals);
  }

  static <T, K> DataStream<long[]> of(WindowedStream<T, K, TimeWindow> windows, Fold<T> fold, Result<K> result) {
    WindowFunction<long[], long[], K, TimeWindow> emit = (key, window, totals, out) -> out.collect(result.of(window, key, totals.iterator().next()));
    return windows.aggregate(new Totals<>(fold), emit, Queries.LONGS, Queries.LONGS);
  }

  private final Fold<T> fold;

  private Totals(Fold<T> fold) {
    this.fold = fold;
  }

  @Override
  public long[] createAccumulator() {
    return new long[2];
  }

  @Override
  public long[] add(T row, long[] totals) {
    fold.add(totals, row);
    return totals;
  }

  @Override
  public long[] getResult(long[] totals) {
    return totals;
  }

  /** Only sessions merge, and their figures are counts. */
  @Override
  public long[] merge(long[] a, long[] b) {
    a[0] += b[0];
    a[1] += b[1];
    return a;
  }
}
