// Draws the late-visits job. Argument: the file to write, .svg or .html. By default it writes both, in out/.
import { Stream } from 'tidemark';
import { recordTimeline } from 'tidemark/timeline';
import { visitsPerWindow } from '../late-visits/pipeline.js';
import { visits } from '../late-visits/visits.js';

const timeline = recordTimeline({ title: 'Visits per 10 minutes, waiting 1 hour for late ones' });

// 'hold' leaves the last window open, as it is in a job that goes on running.
await visitsPerWindow(Stream.from(visits)).toArray({ timeline, onEnd: 'hold', onLate: () => {} });

for (const path of process.argv[2] ? [process.argv[2]] : ['out/late-visits.svg', 'out/late-visits.html']) {
  await timeline.save(path);
  console.log(`Wrote ${path}`);
}
