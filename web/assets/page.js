import './controls.js';
import './search.js';
import './wall.js';
import { followEvents, followPulse } from './live.js';
import { startTimeBar } from './replay.js';

const { dataset } = document.body;
if (dataset.pulse) void followPulse(dataset);
else if (dataset.events) followEvents(dataset);
startTimeBar();
