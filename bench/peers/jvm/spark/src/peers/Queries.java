package peers;

import static org.apache.spark.sql.functions.*;

import java.util.Arrays;
import java.util.Map;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.types.StructType;

/** Each query gives the same fields, in the same order, as its namesake in queries.ts. */
record Queries(SparkSession spark, Worker.Job job, String closingFolder) {
  /** A stream cannot be ranked, so that step runs on each batch. In append mode a batch holds whole windows. */
  record Query(Dataset<Row> stream, UnaryOperator<Dataset<Row>> perBatch) {}

  private static final Column END = unix_millis(col("window.end"));

  Query build() {
    return switch (job.query()) {
      case "tumbling-1k" -> tumbling(Shape.FEW_KEYS);
      case "tumbling-1m" -> tumbling(Shape.MANY_KEYS);
      case "yahoo" -> campaigns();
      case "nexmark-5" -> hotItems();
      case "nexmark-7" -> highestBid();
      case "nexmark-8" -> newSellers();
      case "nexmark-11" -> bidderSessions();
      case "debs" -> frequentRoutes();
      case "taxi" -> tripsPerHour();
      default -> throw new IllegalArgumentException("There is no workload called " + job.workload());
    };
  }

  private Query tumbling(Shape shape) {
    var totals = timed(events(shape, "key int, value int")).groupBy(window(col("ts"), "1 minute"), col("key")).agg(count("*").as("n"), sum("value").as("total"));
    return new Query(totals, batch -> longs(batch, END, col("key"), col("n"), col("total")));
  }

  private Query campaigns() {
    var ads = Ads.campaigns().entrySet().stream().map(ad -> RowFactory.create(ad.getKey(), ad.getValue())).toList();
    var seen = events(Shape.AD_EVENT, "ad string, eventType string")
        .where(col("eventType").equalTo("view"))
        .select("ts", "ad")
        .join(broadcast(spark.createDataFrame(ads, StructType.fromDDL("ad string, campaign string"))), "ad");
    var views = timed(seen).groupBy(window(col("ts"), "10 seconds"), col("campaign")).count();
    return new Query(views, batch -> longs(batch, END, substring_index(col("campaign"), "-", -1), col("count")));
  }

  private Query hotItems() {
    // Spark copies a row into each of its sliding windows, so bids are first counted per slide.
    var counts = timed(events(Shape.BID, "auction int"))
        .groupBy(window(col("ts"), "2 seconds"), col("auction"))
        .count()
        .groupBy(window(col("window"), "10 seconds", "2 seconds"), col("auction"))
        .agg(sum("count").as("count"));
    return new Query(counts, batch -> longs(top(batch, 1, desc("count"), asc("auction")), END, col("auction"), col("count")));
  }

  private Query highestBid() {
    // One max_by of a struct would force a sort. Plain columns stay in the hash aggregate.
    var best = timed(events(Shape.BID, "auction int, bidder int, price int"))
        .groupBy(window(col("ts"), "10 seconds"))
        .agg(max_by(col("auction"), col("price")).as("auction"), max("price").as("price"), max_by(col("bidder"), col("price")).as("bidder"));
    return new Query(best, batch -> longs(batch, END, col("auction"), col("price"), col("bidder")));
  }

  private Query newSellers() {
    var sellers = timed(events(Shape.PERSON_OR_AUCTION, "person int, isNew boolean"))
        .groupBy(window(col("ts"), "10 seconds"), col("person"))
        .agg(count_if(col("isNew")).as("joined"), count_if(not(col("isNew"))).as("auctions"))
        .where("joined > 0 and auctions > 0");
    return new Query(sellers, batch -> longs(batch, END, col("person"), col("joined"), col("auctions")));
  }

  private Query bidderSessions() {
    var sessions = timed(events(Shape.BID, "bidder int")).groupBy(session_window(col("ts"), "10 seconds"), col("bidder")).count();
    return new Query(sessions, batch -> longs(batch, unix_millis(col("session_window.start")), unix_millis(col("session_window.end")), col("bidder"), col("count")));
  }

  private Query frequentRoutes() {
    var trips = csv(17, Map.of(3, "ts timestamp", 6, "fromLon double", 7, "fromLat double", 8, "toLon double", 9, "toLat double"))
        .select(col("ts"), cell("fromLon", "fromLat").multiply(90_000).plus(cell("toLon", "toLat")).as("route"))
        .where(col("route").isNotNull());
    var counts = closed(trips)
        .withWatermark("ts", "1 minute")
        .groupBy(window(col("ts"), "30 minutes", "1 minute"), col("route"))
        .agg(count("*").as("trips"), max(unix_millis(col("ts"))).as("latest"));
    return new Query(counts, batch -> longs(top(batch, 10, desc("trips"), desc("latest"), asc("route")), END, col("route"), col("trips"), col("latest"), col("rank")));
  }

  private static Column cell(String lon, String lat) {
    Column row = floor(lit(41.474937).minus(col(lat)).divide(0.004491556).plus(0.5));
    Column column = floor(col(lon).plus(74.913585).divide(0.005986).plus(0.5));
    return when(row.between(0, 299).and(column.between(0, 299)), row.multiply(300).plus(column));
  }

  private Query tripsPerHour() {
    var hourly = closed(csv(22, Map.of(3, "ts timestamp")).select("ts")).withWatermark("ts", "30 minutes").groupBy(window(col("ts"), "1 hour")).count();
    return new Query(hourly, batch -> longs(batch, END, col("count")));
  }

  private Dataset<Row> timed(Dataset<Row> events) {
    // The generator has closing rows of its own, in its last batch.
    return (job.isGenerated() ? events : closed(events)).withWatermark("ts", "1 second");
  }

  /** Adds a row that is later than all others, so that the last windows close. Its own window never does. */
  private Dataset<Row> closed(Dataset<Row> rows) {
    return rows.unionByName(spark.readStream().schema("ts timestamp").json(closingFolder), true);
  }

  /** Of a file, only the named fields are decoded. */
  private Dataset<Row> events(Shape shape, String fields) {
    if (job.isGenerated()) {
      return spark.readStream().format(GeneratedSource.class.getName()).option("shape", shape.name()).option("rows", job.location()).load();
    }
    return spark.readStream().schema("ts long, " + fields).json(job.location()).withColumn("ts", timestamp_millis(col("ts")));
  }

  private Dataset<Row> csv(int width, Map<Integer, String> wanted) {
    String schema = IntStream.range(0, width).mapToObj(i -> wanted.getOrDefault(i, "c" + i + " string")).collect(Collectors.joining(", "));
    // The parser allocates its buffer for each file, and the default is far larger than a minute of trips.
    return spark.readStream().schema(schema).option("inputBufferSize", 8192).csv(job.location());
  }

  private static Dataset<Row> top(Dataset<Row> batch, int places, Column... order) {
    return batch.withColumn("rank", row_number().over(Window.partitionBy(col("window.end")).orderBy(order))).where(col("rank").leq(places));
  }

  private static Dataset<Row> longs(Dataset<Row> batch, Column... fields) {
    return batch.select(Arrays.stream(fields).map(field -> field.cast("long")).toArray(Column[]::new));
  }
}
