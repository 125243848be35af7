// Runs the format properties on fresh random input: npm run fuzz -- [seconds in all] [seed] [part of a property's name]
import fc from 'fast-check';
import { PROPERTIES } from '../test/formats/properties.js';

const [seconds = '120', seed = String(Date.now() % 2 ** 31), only = ''] = process.argv.slice(2);
const chosen = Object.entries(PROPERTIES).filter(([name]) => name.includes(only));
if (!(Number(seconds) > 0) || !Number.isInteger(Number(seed)) || chosen.length === 0) {
  console.error("Usage: npm run fuzz -- [seconds in all] [seed] [part of a property's name]");
  process.exit(2);
}

// Random headers often lack an optional column, which raises a warning each time.
process.removeAllListeners('warning');

console.log(`Seed ${seed}`);
for (const [name, property] of chosen) {
  const deadline = Date.now() + (Number(seconds) * 1000) / chosen.length;
  let cases = 0;
  let failure: string | undefined;
  for (let round = 0; failure === undefined && Date.now() < deadline; round++) {
    const result = fc.check(property, { seed: Number(seed) + round, numRuns: 200 });
    cases += result.numRuns;
    if (result.failed) failure = `${fc.defaultReportMessage(result)}\n${String(result.errorInstance)}`;
  }
  console.log(`${failure === undefined ? 'ok    ' : 'FAILED'} ${name} (${cases} cases)`);
  if (failure === undefined) continue;
  console.log(failure);
  process.exitCode = 1;
}
