// The instrumented package imports this, so that every process that a test starts is counted.
import { saveCounters } from './counters.js';

const SAVE_INTERVAL_MS = 250;

process.on('exit', saveCounters);
// A process that is killed and a thread that is terminated get no "exit" event.
setInterval(saveCounters, SAVE_INTERVAL_MS).unref();
