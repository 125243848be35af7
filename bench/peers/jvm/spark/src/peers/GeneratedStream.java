package peers;

import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.SpecificInternalRow;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.streaming.MicroBatchStream;
import org.apache.spark.sql.connector.read.streaming.Offset;
import org.apache.spark.sql.execution.streaming.runtime.LongOffset;

/**
 * Spark does not close windows when input ends, so the last batch has a few more rows, dated a year on.
 * Their own windows never close, so they are in no result.
 */
final class GeneratedStream implements MicroBatchStream {
  /** Large batches are Spark's best case for throughput. */
  private static final int BATCH_ROWS = 10_000_000;
  /** Enough for one to pass any filter that Spark moves ahead of the watermark. */
  private static final int CLOSING_ROWS = 64;
  private static final long YEAR_MS = 365 * 86_400_000L;

  private final Shape shape;
  private final int rows;
  private long offered;

  GeneratedStream(Shape shape, int rows) {
    this.shape = shape;
    this.rows = rows;
  }

  @Override
  public Offset initialOffset() {
    return new LongOffset(0);
  }

  @Override
  public Offset latestOffset() {
    offered = offered + BATCH_ROWS < rows ? offered + BATCH_ROWS : rows + CLOSING_ROWS;
    return new LongOffset(offered);
  }

  @Override
  public Offset deserializeOffset(String json) {
    return new LongOffset(Long.parseLong(json));
  }

  @Override
  public InputPartition[] planInputPartitions(Offset start, Offset end) {
    long from = Long.parseLong(start.json());
    long count = Long.parseLong(end.json()) - from;
    int parts = count <= CLOSING_ROWS ? 1 : Runtime.getRuntime().availableProcessors();
    return IntStream.range(0, parts)
        .mapToObj(part -> new Range(shape, (int) (from + count * part / parts), (int) (from + count * (part + 1) / parts), rows))
        .toArray(InputPartition[]::new);
  }

  @Override
  public PartitionReaderFactory createReaderFactory() {
    return partition -> ((Range) partition).reader();
  }

  @Override
  public void commit(Offset end) {}

  @Override
  public void stop() {}

  private record Range(Shape shape, int from, int to, int rows) implements InputPartition {
    PartitionReader<InternalRow> reader() {
      var row = new SpecificInternalRow(shape.schema);
      return new PartitionReader<>() {
        private int index = from - 1;

        @Override
        public boolean next() {
          return ++index < to;
        }

        @Override
        public InternalRow get() {
          shape.fill(row, index, index < rows ? 0 : YEAR_MS);
          return row;
        }

        @Override
        public void close() {}
      };
    }
  }
}
