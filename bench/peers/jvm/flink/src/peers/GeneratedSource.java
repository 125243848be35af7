package peers;

import java.io.Serializable;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.core.io.InputStatus;

/**
 * Readers take blocks of rows in turn, so that they advance through event time together.
 * The stock reader gives each one a contiguous range, and all but the first would wait in state for the watermark.
 */
final class GeneratedSource<T> extends DataGeneratorSource<T> {
  private static final int BLOCK = 1000;

  interface Emitter<T> extends Serializable {
    void emit(int index, ReaderOutput<T> output);
  }

  private final int rows;
  private final Emitter<T> emitter;

  GeneratedSource(int rows, TypeInformation<T> type, Emitter<T> emitter) {
    super(index -> null, rows, type);
    this.rows = rows;
    this.emitter = emitter;
  }

  @Override
  public SourceReader<T, NumberSequenceSplit> createReader(SourceReaderContext context) {
    int stride = context.currentParallelism() * BLOCK;
    return new SourceReader<>() {
      private int from = context.getIndexOfSubtask() * BLOCK;

      @Override
      public InputStatus pollNext(ReaderOutput<T> output) {
        if (from < stride) Meter.sourceStarted();
        for (int i = from, to = Math.min(from + BLOCK, rows); i < to; i++) emitter.emit(i, output);
        from += stride;
        return from < rows ? InputStatus.MORE_AVAILABLE : InputStatus.END_OF_INPUT;
      }

      @Override
      public CompletableFuture<Void> isAvailable() {
        return CompletableFuture.completedFuture(null);
      }

      @Override
      public List<NumberSequenceSplit> snapshotState(long checkpoint) {
        throw new UnsupportedOperationException("The benchmark takes no checkpoints.");
      }

      @Override
      public void start() {}

      @Override
      public void addSplits(List<NumberSequenceSplit> splits) {}

      @Override
      public void notifyNoMoreSplits() {}

      @Override
      public void close() {}
    };
  }
}
