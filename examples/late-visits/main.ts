// Sends visits one at a time, and shows what each does to the watermark and the windows.
import { Stream, channel, consoleSink } from 'tidemark';
import { type Visit, visitsPerWindow } from './pipeline.js';

const clockTime = (time: Date | null): string => time?.toISOString().slice(11, 19) ?? 'none';

const visits = channel<Visit>();
const query = visitsPerWindow(Stream.from(visits)).to(consoleSink({ truncate: false }), {
  onLate: ({ row, watermark }) => console.log(`Dropped as late, with the watermark at ${clockTime(watermark)}: ${JSON.stringify(row)}`),
  onProgress: ({ watermark, eventTime: { min, max, avg }, total }) =>
    console.log(`Watermark ${clockTime(watermark)}; event time min ${clockTime(min)}, max ${clockTime(max)}, avg ${clockTime(avg)}; late so far ${total.late}\n`),
});

for (const [time, page] of [['03:15', 'page1'], ['03:00', 'page2'], ['01:50', 'page3'], ['03:11', 'page3'], ['04:31', 'page3']] as const) {
  const visit = { visit_id: 1, event_time: `2023-06-30T${time}:00Z`, page };
  console.log(`Sending ${JSON.stringify(visit)}`);
  await visits.send(visit);
  await query.caughtUp();
}
await query.stop();
