import { afterAll } from '@jest/globals';
import { saveCounters } from './counters.js';

afterAll(saveCounters);
