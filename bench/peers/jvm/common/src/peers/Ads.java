package peers;

import java.util.HashMap;

/** The Yahoo query's table. It must agree with events.ts. */
public final class Ads {
  public static final int COUNT = 1000;

  public static String id(int ad) {
    return "%08x-0000-4000-8000-%08x0000".formatted(Digest.mix(ad), Digest.mix(~ad));
  }

  public static HashMap<String, String> campaigns() {
    var campaigns = new HashMap<String, String>();
    for (int ad = 0; ad < COUNT; ad++) campaigns.put(id(ad), "campaign-" + ad / 10);
    return campaigns;
  }
}
