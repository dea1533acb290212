// The second step of a build.
import { compileTemplates } from '../dist/web/template-code.js';

compileTemplates();
