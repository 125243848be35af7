import type { Trip } from './pipeline.js';

const MIDNIGHT = Date.parse('2015-12-01T00:00:00Z');
const TRIPS_PER_MINUTE = [25, 18, 12, 8, 8, 13, 34, 62, 80, 78, 70, 68, 68, 70, 72, 73, 60, 66, 85, 94, 91, 90, 80, 62];

/** A made-up day of trips, the same on every run. Each is reported up to five minutes after it ended. */
export function* generatedTrips(): Generator<Trip> {
  let seed = 1;
  const random = (): number => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let minute = 0; minute < 24 * 60; minute++) {
    const isRush = minute >= 8 * 60 + 50 && minute < 9 * 60;
    for (let trip = 0; trip < TRIPS_PER_MINUTE[Math.floor(minute / 60)]!; trip++) {
      const dropoff = new Date(MIDNIGHT + Math.abs(minute + 1 - 5 * random()) * 60_000);
      if (isRush && random() < 0.04) yield { dropoff, lon: -74.011, lat: 40.721 };
      else yield { dropoff, lon: -74.02 + 0.03 * random(), lat: 40.7 + 0.03 * random() };
    }
  }
}
