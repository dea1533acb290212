import { gauge, type Handler, named, single } from '../handler.js';

const USERS = gauge('users');

export const citrix: Handler = ({ text }) =>
  single(named('citrix'), USERS, /^[ \t]*(\d+) users active$/m.exec(text)?.[1]);
