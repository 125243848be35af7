package peers;

import java.util.stream.IntStream;

/** Each field of a synthetic row as a function of the row's index. It must agree with generated.ts. */
public final class Rows {
  public static final long START = 1_735_689_600_000L;
  public static final String[] AD_TYPES = {"banner", "modal", "sponsored-search", "mail", "mobile"};
  public static final String[] EVENT_TYPES = {"view", "click", "purchase"};
  public static final String[] ADS = IntStream.range(0, Ads.COUNT).mapToObj(Ads::id).toArray(String[]::new);

  private static int draw(int i, int field, int below) {
    return (Digest.mix(i * 8 + field) >>> 2) % below;
  }

  public static long time(int i) {
    return START + i / 100 + draw(i, 0, 500);
  }

  public static int key(int i, int keys) {
    return draw(i, 1, keys);
  }

  public static int value(int i) {
    return draw(i, 2, 100);
  }

  public static int ad(int i) {
    return draw(i, 1, ADS.length);
  }

  public static int adType(int i) {
    return draw(i, 2, AD_TYPES.length);
  }

  public static int eventType(int i) {
    return draw(i, 3, EVENT_TYPES.length);
  }

  public static int user(int i) {
    return draw(i, 4, 1_000_000);
  }

  public static long auctionTime(int i) {
    return START + i / 10 + draw(i, 0, 500);
  }

  public static int auction(int i) {
    int newest = 100 + i / 15;
    return draw(i, 1, 2) == 0 ? newest - newest % 100 : newest - draw(i, 2, 100);
  }

  public static int bidder(int i) {
    return activePerson(i, 1000 + i / 46);
  }

  public static int price(int i) {
    return i * 0x9e3779b1 & 0xffffff;
  }

  public static boolean isNewPerson(int i) {
    return i % 4 == 0;
  }

  public static int person(int i) {
    int newest = 1000 + i / 4;
    return isNewPerson(i) ? newest : activePerson(i, newest);
  }

  private static int activePerson(int i, int newest) {
    return draw(i, 3, 4) > 0 ? newest - newest % 100 : newest - draw(i, 4, 1000);
  }
}
