// A column of times: an index, times of day, or ISO or local dates. Times without a zone are taken as they read.
import { show } from '../errors.js';

export interface Times {
  /** An index as numbers; ISO dates and times of day as written; other dates in ISO form. */
  readonly time: Float64Array | string[];
  /** The length of each step: up to the next one, and the last as the one before. An index means hours. */
  readonly stepHours: Float64Array;
}

export type DateOrder = 'dmy' | 'mdy';

/** Takes what is wrong or doubtful in a row. */
export interface TimeNotes {
  problem(row: number, message: string): void;
  warning(row: number, message: string): void;
}

const MS_PER_HOUR = 3.6e6;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const INDEX = /^[+-]?\d+([.,]\d+)?$/;
const ISO = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/;
const DATE = /^(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9})[-/., ] ?(\d{1,4})\.?(?:(?:T|,? +)(.+))?$/i;
const CLOCK = /^(\d{1,2})[:.](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;

const pad = (value: number, digits = 2): string => String(value).padStart(digits, '0');

interface Instant {
  readonly ms: number;
  readonly label: string;
}

function parseClock(text: string): Instant | undefined {
  const match = CLOCK.exec(text);
  if (!match) return undefined;
  const [, hourText, minutes, secondText = '0', half, zone] = match;
  const hours = half ? (Number(hourText) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hourText);
  const seconds = Number(secondText.replace(',', '.'));
  const ms = ((hours * 60 + Number(minutes)) * 60 + seconds) * 1000;
  if (ms > 24 * MS_PER_HOUR || Number(minutes) > 59 || seconds >= 61 || (half && Number(hourText) > 12))
    return undefined;
  const [, sign, zoneHours = 0, zoneMinutes = 0] = /^([+-])(\d\d):?(\d\d)?/.exec(zone ?? '') ?? [];
  const offsetMs = (sign === '-' ? -1 : 1) * (Number(zoneHours) + Number(zoneMinutes) / 60) * MS_PER_HOUR;
  const suffix = `${seconds === 0 ? '' : `:${secondText.replace(',', '.')}`}${sign ? zone : zone ? 'Z' : ''}`;
  return { ms: ms - offsetMs, label: `${pad(hours)}:${minutes}${suffix}` };
}

function monthOf(text: string): number {
  return /^\d/.test(text) ? Number(text) : MONTHS.indexOf(text.slice(0, 3).toLowerCase()) + 1;
}

function parseDate(text: string, order: DateOrder): Instant | undefined {
  const match = DATE.exec(text);
  if (!match) return undefined;
  const [, first, , second, third, rest] = match;
  const isMonthFirst = /^\D/.test(first) || (order === 'mdy' && /^\d/.test(second));
  const [yearText, monthText, dayText] = /^\d{4}$/.test(first)
    ? [first, second, third]
    : isMonthFirst
      ? [third, first, second]
      : [third, second, first];
  if (yearText.length % 2 !== 0) return undefined;
  const year = Number(yearText) + (yearText.length === 4 ? 0 : Number(yearText) < 70 ? 2000 : 1900);
  const [month, day] = [monthOf(monthText), Number(dayText)];
  const midnight = Date.UTC(year, month - 1, day);
  const clock = rest === undefined ? { ms: 0, label: '' } : parseClock(rest);
  if (!clock || month < 1 || month > 12 || new Date(midnight).getUTCDate() !== day) return undefined;
  const label = ISO.test(text) ? text : `${year}-${pad(month)}-${pad(day)}${clock.label && `T${clock.label}`}`;
  return { ms: midnight + clock.ms, label };
}

/** Day first with dots; else the order under which every date exists. */
function findOrder(cells: readonly string[], notes: TimeNotes): DateOrder {
  let doubtful = -1;
  for (const [row, cell] of cells.entries()) {
    if (/^\d{4}/.test(cell)) continue;
    const [dayFirst, monthFirst] = [parseDate(cell, 'dmy'), parseDate(cell, 'mdy')];
    if (!dayFirst !== !monthFirst) return dayFirst ? 'dmy' : 'mdy';
    if (doubtful < 0 && dayFirst?.ms !== monthFirst?.ms && DATE.exec(cell)?.[2] !== '.') doubtful = row;
  }
  if (doubtful >= 0) {
    const remedy = 'Write dates as 2024-02-01, or set the date order to dmy or mdy (--date-order).';
    notes.problem(doubtful, `the date ${show(cells[doubtful])} is ambiguous: day or month first? ${remedy}`);
  }
  return 'dmy';
}

/** A time that does not advance, as when clocks go back, keeps the step length before it. */
function stepLengths(hours: Float64Array, notes: TimeNotes): Float64Array {
  const lengths = new Float64Array(hours.length);
  let isWarned = false;
  for (let row = 0; row < hours.length; row++) {
    const gap = Math.round((hours[row + 1] - hours[row]) * MS_PER_HOUR) / MS_PER_HOUR;
    lengths[row] = gap > 0 ? gap : (lengths[row - 1] ?? 1);
    if (gap <= 0 && !isWarned)
      notes.warning(row + 1, 'the time does not advance. Steps are taken in the order of the rows.');
    isWarned ||= gap <= 0;
  }
  return lengths;
}

export function parseTimes(cells: readonly string[], notes: TimeNotes, dateOrder?: DateOrder): Times {
  const refuse = (row: number, expected: string): void =>
    notes.problem(
      row,
      cells[row] === '' ? 'the time is empty.' : `the time must be ${expected}, not ${show(cells[row])}.`,
    );
  const first = cells.find((cell) => cell !== '') ?? '';
  if (INDEX.test(first)) {
    const time = Float64Array.from(cells, (cell) => (INDEX.test(cell) ? Number(cell.replace(',', '.')) : Number.NaN));
    for (let row = 0; row < time.length; row++)
      if (Number.isNaN(time[row])) refuse(row, 'an index, as in the first row');
    const fraction = time.findIndex((value) => !Number.isInteger(value));
    if (fraction < 0) return { time, stepHours: new Float64Array(time.length).fill(1) };
    notes.warning(fraction, 'the times are neither dates nor whole numbers, and are read as hours.');
    return { time, stepHours: stepLengths(time, notes) };
  }
  const isClock = CLOCK.test(first);
  const order = dateOrder ?? findOrder(cells, notes);
  const hours = new Float64Array(cells.length);
  const time = cells.map((cell, row) => {
    const instant = isClock ? parseClock(cell) : parseDate(cell, order);
    if (!instant)
      refuse(row, isClock ? 'a time of day, as in the first row' : 'an index or a date such as 2024-02-01T13:00');
    hours[row] = (instant?.ms ?? Number.NaN) / MS_PER_HOUR;
    return instant?.label ?? cell;
  });
  return { time, stepHours: stepLengths(hours, notes) };
}
