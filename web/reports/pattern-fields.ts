import type { Query } from '../http/query.js';
import { HOST_PATTERNS } from '../http/subjects.js';

/** The fields of a form that filters hosts. */
export const patternFields = (query: Query): { name: string; label: string; value: string | undefined }[] =>
  Object.entries(HOST_PATTERNS).map(([name, label]) => ({ name, label, value: query.get(name) }));
