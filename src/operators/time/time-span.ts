/** The least, greatest and mean of some event times. A time that is NaN makes the mean NaN. */
export class TimeSpan {
  min = Infinity;
  max = -Infinity;
  count = 0;
  /** The sum is of the distances from the first time, which keeps it exact. */
  private first = 0;
  private sum = 0;

  /** Rounds `count` epoch milliseconds down into `times`, which may be the same array, and measures them on the way. */
  static ofRounded(millis: Float64Array, times: Float64Array, count: number): TimeSpan {
    const first = count > 0 ? Math.floor(millis[0]!) : 0;
    let min = Infinity;
    let max = -Infinity;
    let sum = 0;
    for (let i = 0; i < count; i++) {
      const time = Math.floor(millis[i]!) + 0;
      times[i] = time;
      if (time < min) min = time;
      // Times mostly rise, so from the end the greatest is soon found, and the branch is easy to predict.
      const fromEnd = millis[count - 1 - i]!;
      if (fromEnd > max) max = fromEnd;
      sum += time - first;
    }
    const span = new TimeSpan();
    span.min = min;
    span.max = Math.floor(max) + 0;
    span.count = count;
    span.first = first;
    span.sum = sum;
    return span;
  }

  static of(times: Float64Array, count: number): TimeSpan {
    return TimeSpan.ofRounded(times, times, count);
  }

  get mean(): number {
    return this.first + Math.floor(this.sum / this.count);
  }

  include(other: TimeSpan): void {
    if (other.count === 0) return;
    if (this.count === 0) this.first = other.first;
    this.min = Math.min(this.min, other.min);
    this.max = Math.max(this.max, other.max);
    this.sum += other.sum + other.count * (other.first - this.first);
    this.count += other.count;
  }
}
