import type { Route } from '../http/route.js';

export const CRITICAL_ROUTES: readonly Route[] = [];
