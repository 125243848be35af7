package peers;

import java.util.Arrays;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.unsafe.types.UTF8String;

/** The kinds of generated row. The first column of each is its event time. */
enum Shape {
  FEW_KEYS("key int, value int"),
  MANY_KEYS("key int, value int"),
  AD_EVENT("ad string, adType string, eventType string, user int"),
  BID("auction int, bidder int, price int"),
  PERSON_OR_AUCTION("person int, isNew boolean");

  private static final UTF8String[] ADS = encode(Rows.ADS);
  private static final UTF8String[] AD_TYPES = encode(Rows.AD_TYPES);
  private static final UTF8String[] EVENT_TYPES = encode(Rows.EVENT_TYPES);

  final StructType schema;

  Shape(String columns) {
    schema = StructType.fromDDL("ts timestamp, " + columns);
  }

  void fill(InternalRow row, int i, long shiftMs) {
    long time = this == BID || this == PERSON_OR_AUCTION ? Rows.auctionTime(i) : Rows.time(i);
    row.setLong(0, (time + shiftMs) * 1000);
    switch (this) {
      case FEW_KEYS, MANY_KEYS -> {
        row.setInt(1, Rows.key(i, this == FEW_KEYS ? 1000 : 1_000_000));
        row.setInt(2, Rows.value(i));
      }
      case AD_EVENT -> {
        row.update(1, ADS[Rows.ad(i)]);
        row.update(2, AD_TYPES[Rows.adType(i)]);
        row.update(3, EVENT_TYPES[Rows.eventType(i)]);
        row.setInt(4, Rows.user(i));
      }
      case BID -> {
        row.setInt(1, Rows.auction(i));
        row.setInt(2, Rows.bidder(i));
        row.setInt(3, Rows.price(i));
      }
      case PERSON_OR_AUCTION -> {
        row.setInt(1, Rows.person(i));
        row.setBoolean(2, Rows.isNewPerson(i));
      }
    }
  }

  private static UTF8String[] encode(String[] texts) {
    return Arrays.stream(texts).map(UTF8String::fromString).toArray(UTF8String[]::new);
  }
}
