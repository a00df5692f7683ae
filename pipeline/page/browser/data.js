// The plan as Python wrote it, and how its values read. Times are milliseconds since 1970, as Bokeh counts them.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const TIME_COLUMNS = new Set("start end old_start old_end time earliest latest due".split(" "));

/** A table of columns as a list of rows. To keep the file small, it counts times from the start of the horizon. */
function records(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, index) => {
    const row = {};
    for (const name of names) {
      const value = columns[name][index];
      row[name] = value !== null && TIME_COLUMNS.has(name) ? DATA.start + value : value;
    }
    return row;
  });
}

/** A function that gives the rows with a given value in a column. */
function lookupBy(rows, column) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(row[column])) groups.set(row[column], []);
    groups.get(row[column]).push(row);
  }
  return (value) => groups.get(value) ?? [];
}

// A row's `satellite`, `station` and `antenna` are positions in the tables of those names.
const PLAN = Object.fromEntries(Object.entries(DATA.tables).map(([name, columns]) => [name, records(columns)]));
PLAN.contacts.forEach((contact, position) => (contact.position = position)); // by which a row of `sent` names it

const format = {
  number: (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 3 }),
  exact: (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 10 }),
  weight: (value) => value.toLocaleString("en-US", { maximumSignificantDigits: value < 1e6 ? 6 : 10 }),
  count: (number, noun) => `${format.exact(number)} ${noun}${number === 1 ? "" : "s"}`,
  time: (time) => new Date(time).toISOString().slice(0, 19).replace("T", " "),
  clock: (time) => new Date(time).toISOString().slice(11, 23).replace(".000", ""),
  money: (amount) => amount.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 }),
  power: (watts) => `${format.number(watts)} W`,

  /** The value in the largest of the units, given with their sizes, that it reaches. */
  scaled(value, units) {
    const entries = Object.entries(units);
    const [unit, size] = entries.findLast(([, least]) => value >= least) ?? entries[0];
    return `${format.number(value / size)} ${unit}`;
  },
  data: (mbit) => format.scaled(mbit, { Mbit: 1, Gbit: 1e3, Tbit: 1e6, Pbit: 1e9 }),
  energy: (joules) => format.scaled(joules, { J: 1, kJ: 1e3, MJ: 1e6 }),
  duration: (ms) => format.scaled(ms / 1000, { s: 1, min: 60, h: 3600 }),
  satellite: (item) => PLAN.satellites[item.satellite].name,
  station: (item) => PLAN.stations[item.station].name,
  antenna: (item) => PLAN.antennas[item.antenna].name,

  /** From one time to another. The end has a date only if it is another. */
  period(start, end) {
    const [from, to] = [format.time(start), format.time(end)];
    return `${from} to ${from.slice(0, 10) === to.slice(0, 10) ? to.slice(11) : to}`;
  },

  /** Where and when a row of changes lies: now, or with the prefix "old_" in the earlier plan. */
  place: (change, prefix) =>
    `${change[`${prefix}place`]}, ${format.period(change[`${prefix}start`], change[`${prefix}end`])}`,
};
