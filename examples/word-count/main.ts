// Counts the words of lines that come over TCP. VARIANT is totals, tumbling, sliding or fixed-time.
//   npm run example word-count [VARIANT]       types three lines into a server of its own
//   npm run example word-count VARIANT PORT    counts what you type into `nc -lk PORT`, until Ctrl-C
import { Stream, consoleSink, socket } from 'tidemark';
import { typeLines } from './demo.js';
import { variants } from './pipeline.js';

const [variant, port] = process.argv.slice(2);
const chosen = Object.entries(variants).filter(([name]) => name === (variant ?? name));
if (chosen.length === 0) throw new Error(`The variants are: ${Object.keys(variants).join(', ')}.`);

for (const [name, count] of chosen) {
  const sink = consoleSink({ truncate: false });
  if (port) {
    const query = count(Stream.from(socket({ host: '127.0.0.1', port: Number(port) }))).to(sink);
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void query.stop());
    await query.done;
  } else {
    const lines = ['Hello Goodbye', 'Hello Again', 'Hello Hello Again'];
    console.log(`${name}: typing ${JSON.stringify(lines)}, 15 seconds apart on a simulated clock`);
    await typeLines(count, sink, lines, Date.now());
  }
}
if (!port) console.log('To type lines yourself, start `nc -lk 9999`, then: npm run example word-count totals 9999');
