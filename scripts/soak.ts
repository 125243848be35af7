import { soak } from '../test/checkpoint/soak.js';

// `npm run soak [KILLS] [SEED]`
const [kills = 200, seed = 1 + (Date.now() % 1e9)] = process.argv.slice(2).map(Number);
console.log(`seed ${seed}`);
console.log(`${await soak({ kills, seed, inputFiles: 12, log: console.log })} kills, and no row lost or repeated`);
