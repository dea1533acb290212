import type { Route } from '../http/route.js';

export const EXPORT_ROUTES: readonly Route[] = [];
