package peers;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.apache.flink.api.common.typeinfo.Types.BOOLEAN;
import static org.apache.flink.api.common.typeinfo.Types.INT;
import static org.apache.flink.api.common.typeinfo.Types.LONG;
import static org.apache.flink.api.common.typeinfo.Types.STRING;
import static org.apache.flink.api.common.typeinfo.Types.TUPLE;

import java.util.Arrays;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

/** Each query gives the same fields, in the same order, as its namesake in queries.ts. */
record Queries(StreamExecutionEnvironment env, Worker.Job job, boolean chained) {
  static final TypeInformation<long[]> LONGS = PrimitiveArrayTypeInfo.LONG_PRIMITIVE_ARRAY_TYPE_INFO;

  DataStream<long[]> build() {
    return switch (job.query()) {
      case "tumbling-1k" -> tumbling(readings(1000));
      case "tumbling-1m" -> tumbling(readings(1_000_000));
      case "kafka" -> tumbling(Events.fromKafka(env, job.location()).map(Queries::readingOf, TUPLE(INT, INT)));
      case "yahoo" -> campaigns();
      case "nexmark-5" -> hotItems();
      case "nexmark-7" -> highestBid();
      case "nexmark-8" -> newSellers();
      case "nexmark-11" -> bidderSessions();
      case "takeover" -> Takeovers.of(keyBy(events(), login -> login.user, INT));
      case "debs" -> frequentRoutes();
      case "taxi" -> tripsPerHour();
      default -> throw new IllegalArgumentException("There is no workload called " + job.workload());
    };
  }

  private static Tuple2<Integer, Integer> readingOf(Event event) {
    return Tuple2.of(event.key, event.value);
  }

  private DataStream<Tuple2<Integer, Integer>> readings(int keys) {
    return input(TUPLE(INT, INT), Queries::readingOf, (i, out) -> out.collect(Tuple2.of(Rows.key(i, keys), Rows.value(i)), Rows.time(i)));
  }

  private DataStream<long[]> tumbling(DataStream<Tuple2<Integer, Integer>> readings) {
    return Totals.of(
        keyBy(readings, row -> row.f0, INT).window(TumblingEventTimeWindows.of(ofMinutes(1))),
        (totals, row) -> {
          totals[0]++;
          totals[1] += row.f1;
        },
        (window, key, totals) -> new long[] {window.getEnd(), key, totals[0], totals[1]});
  }

  private DataStream<long[]> campaigns() {
    var campaignOf = Ads.campaigns();
    DataStream<Tuple2<String, String>> events = input(
        TUPLE(STRING, STRING),
        event -> Tuple2.of(event.ad, event.eventType),
        (i, out) -> out.collect(Tuple2.of(Rows.ADS[Rows.ad(i)], Rows.EVENT_TYPES[Rows.eventType(i)]), Rows.time(i)));
    DataStream<String> views = events.filter(event -> event.f1.equals("view")).map(event -> campaignOf.get(event.f0), STRING);
    return Totals.of(
        keyBy(views, campaign -> campaign, STRING).window(TumblingEventTimeWindows.of(ofSeconds(10))),
        (totals, view) -> totals[0]++,
        (window, campaign, totals) -> new long[] {window.getEnd(), Long.parseLong(campaign.substring("campaign-".length())), totals[0]});
  }

  private DataStream<long[]> hotItems() {
    DataStream<Integer> auctions = input(INT, bid -> bid.auction, (i, out) -> out.collect(Rows.auction(i), Rows.auctionTime(i)));
    // Flink copies a row into each of its sliding windows, so bids are first counted per slide.
    DataStream<long[]> panes = Totals.of(
        keyBy(auctions, auction -> auction, INT).window(TumblingEventTimeWindows.of(ofSeconds(2))),
        (totals, bid) -> totals[0]++,
        (window, auction, totals) -> new long[] {auction, totals[0]});
    DataStream<long[]> counts = Totals.of(
        DataStreamUtils.reinterpretAsKeyedStream(panes, pane -> (int) pane[0], INT).window(SlidingEventTimeWindows.of(ofSeconds(10), ofSeconds(2))),
        (totals, pane) -> totals[0] += pane[1],
        (window, auction, totals) -> new long[] {window.getEnd(), auction, totals[0], 0});
    return Ranking.top(counts, 1, ofSeconds(2)).map(row -> Arrays.copyOf(row, 3), LONGS);
  }

  private DataStream<long[]> highestBid() {
    DataStream<long[]> bids = input(LONGS, bid -> ranked(bid.ts, bid.auction, bid.price, bid.bidder), (i, out) -> {
      long time = Rows.auctionTime(i);
      out.collect(ranked(time, Rows.auction(i), Rows.price(i), Rows.bidder(i)), time);
    });
    return Ranking.top(bids, 1, ofSeconds(10)).map(row -> Arrays.copyOf(row, 4), LONGS);
  }

  private static long[] ranked(long time, int auction, int price, int bidder) {
    return new long[] {time - time % 10_000 + 10_000, auction, price, bidder};
  }

  private DataStream<long[]> newSellers() {
    DataStream<Tuple2<Integer, Boolean>> events = input(
        TUPLE(INT, BOOLEAN),
        event -> Tuple2.of(event.person, event.isNew),
        (i, out) -> out.collect(Tuple2.of(Rows.person(i), Rows.isNewPerson(i)), Rows.auctionTime(i)));
    return Totals.of(
            keyBy(events, event -> event.f0, INT).window(TumblingEventTimeWindows.of(ofSeconds(10))),
            (totals, event) -> totals[event.f1 ? 0 : 1]++,
            (window, person, totals) -> new long[] {window.getEnd(), person, totals[0], totals[1]})
        .filter(row -> row[2] > 0 && row[3] > 0);
  }

  private DataStream<long[]> bidderSessions() {
    DataStream<Integer> bidders = input(INT, bid -> bid.bidder, (i, out) -> out.collect(Rows.bidder(i), Rows.auctionTime(i)));
    return Totals.of(
        keyBy(bidders, bidder -> bidder, INT).window(EventTimeSessionWindows.withGap(ofSeconds(10))),
        (totals, bid) -> totals[0]++,
        (window, bidder, totals) -> new long[] {window.getStart(), window.getEnd(), bidder, totals[0]});
  }

  private DataStream<long[]> frequentRoutes() {
    DataStream<Tuple2<Long, Long>> trips = CsvFiles.lines(env, job.location())
        .flatMap(Queries::readTrip, TUPLE(LONG, LONG))
        .assignTimestampsAndWatermarks(WatermarkStrategy.<Tuple2<Long, Long>>forBoundedOutOfOrderness(ofMinutes(1)).withTimestampAssigner((trip, previous) -> trip.f1));
    DataStream<long[]> counts = Totals.of(
        keyBy(trips, trip -> trip.f0, LONG).window(SlidingEventTimeWindows.of(ofMinutes(30), ofMinutes(1))),
        (totals, trip) -> {
          totals[0]++;
          totals[1] = Math.max(totals[1], trip.f1);
        },
        (window, route, totals) -> new long[] {window.getEnd(), route, totals[0], totals[1]});
    return Ranking.top(counts, 10, ofMinutes(1));
  }

  private static void readTrip(String line, Collector<Tuple2<Long, Long>> out) {
    int dropoff = CsvFiles.skip(line, 0, 3);
    int pickupPoint = CsvFiles.skip(line, dropoff, 3);
    long from = cell(line, pickupPoint);
    long to = cell(line, CsvFiles.skip(line, pickupPoint, 2));
    if (from >= 0 && to >= 0) out.collect(Tuple2.of(from * 90_000 + to, CsvFiles.time(line, dropoff)));
  }

  private static long cell(String line, int point) {
    long column = Math.round((CsvFiles.number(line, point) + 74.913585) / 0.005986);
    long row = Math.round((41.474937 - CsvFiles.number(line, CsvFiles.skip(line, point, 1))) / 0.004491556);
    return row >= 0 && row < 300 && column >= 0 && column < 300 ? row * 300 + column : -1;
  }

  private DataStream<long[]> tripsPerHour() {
    DataStream<Long> dropoffs = CsvFiles.lines(env, job.location())
        .map(line -> CsvFiles.time(line, CsvFiles.skip(line, 0, 3)), LONG)
        .assignTimestampsAndWatermarks(WatermarkStrategy.<Long>forBoundedOutOfOrderness(ofMinutes(30)).withTimestampAssigner((time, previous) -> time));
    // Keying by the hour lets the count run in parallel, which windowAll would not.
    return Totals.of(
        keyBy(dropoffs, time -> time / 3_600_000, LONG).window(TumblingEventTimeWindows.of(ofHours(1))),
        (totals, trip) -> totals[0]++,
        (window, hour, totals) -> new long[] {window.getEnd(), totals[0]});
  }

  /** Just the fields that a query reads, from files or from the generator. */
  private <T> DataStream<T> input(TypeInformation<T> type, MapFunction<Event, T> fromEvent, GeneratedSource.Emitter<T> emitter) {
    if (!job.isGenerated()) return events().map(fromEvent, type);
    var source = new GeneratedSource<>(Integer.parseInt(job.location()), type, emitter);
    return env.fromSource(source, WatermarkStrategy.forBoundedOutOfOrderness(ofSeconds(1)), "rows");
  }

  private DataStream<Event> events() {
    return Events.fromFiles(env, job.location());
  }

  /** With one subtask every key is already in place, so the window can chain to the source and nothing is serialised. */
  private <T, K> KeyedStream<T, K> keyBy(DataStream<T> rows, KeySelector<T, K> key, TypeInformation<K> type) {
    return chained ? DataStreamUtils.reinterpretAsKeyedStream(rows, key, type) : rows.keyBy(key, type);
  }
}
