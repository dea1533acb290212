import type { Route } from '../http/route.js';

export const REPORT_ROUTES: readonly Route[] = [];
