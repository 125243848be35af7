package peers;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.TreeMap;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.AllWindowFunction;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * The best rows of each window, in two phases so that only each subtask's leaders cross the network.
 * A row is {window end, key, score, second score}. Higher scores win, then the lower key.
 */
final class Ranking {
  /** Appends the rank, from 1, to each row. */
  static DataStream<long[]> top(DataStream<long[]> rows, int places, Duration slide) {
    AllWindowFunction<long[], long[], TimeWindow> rank = (window, candidates, out) -> {
      var leaders = new ArrayList<long[]>();
      for (long[] row : candidates) offer(leaders, row, places);
      for (int i = 0; i < leaders.size(); i++) {
        long[] ranked = Arrays.copyOf(leaders.get(i), 5);
        ranked[4] = i + 1;
        out.collect(ranked);
      }
    };
    return rows.transform("leaders", Queries.LONGS, new Leaders(places)).windowAll(TumblingEventTimeWindows.of(slide)).apply(rank, Queries.LONGS);
  }

  private static void offer(List<long[]> leaders, long[] row, int places) {
    int place = leaders.size();
    while (place > 0 && beats(row, leaders.get(place - 1))) place--;
    if (place == places) return;
    leaders.add(place, row);
    if (leaders.size() > places) leaders.remove(places);
  }

  private static boolean beats(long[] a, long[] b) {
    return a[2] != b[2] ? a[2] > b[2] : a[3] != b[3] ? a[3] > b[3] : a[1] < b[1];
  }

  private static final class Leaders extends AbstractStreamOperator<long[]> implements OneInputStreamOperator<long[], long[]> {
    private final int places;
    private final TreeMap<Long, List<long[]>> byEnd = new TreeMap<>();

    Leaders(int places) {
      this.places = places;
    }

    @Override
    public void processElement(StreamRecord<long[]> record) {
      long[] row = record.getValue();
      offer(byEnd.computeIfAbsent(row[0], end -> new ArrayList<>()), row, places);
    }

    @Override
    public void processWatermark(Watermark mark) throws Exception {
      while (!byEnd.isEmpty() && byEnd.firstKey() - 1 <= mark.getTimestamp()) {
        for (long[] row : byEnd.pollFirstEntry().getValue()) output.collect(new StreamRecord<>(row, row[0] - 1));
      }
      super.processWatermark(mark);
    }
  }
}
