package peers;

import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

final class DigestSink implements Sink<long[]> {
  @Override
  public SinkWriter<long[]> createWriter(WriterInitContext context) {
    var digest = new Digest();
    return new SinkWriter<>() {
      @Override
      public void write(long[] row, Context context) {
        digest.add(row);
      }

      @Override
      public void flush(boolean endOfInput) {
        if (endOfInput) Meter.sinkEnded(digest);
      }

      @Override
      public void close() {}
    };
  }
}
