// SPDX-License-Identifier: GPL-2.0-only
// Occupancy, arrivals and mean stay of each zone, by the hour or the day. What is unknown is a gap.
import { BOTTOM, HEIGHT, LEFT, RIGHT, TOP, WIDTH, ceiling, svg } from './charts.js';
import {
	List, byName, dayAndClock, duration, el, explain, heading, number, setText,
} from './dom.js';

const HOUR_MS = 3600000, DAY_MS = 24 * HOUR_MS;
const MIN_BARS = 12;

const dates = new Intl.DateTimeFormat(undefined, {
	day: 'numeric', month: 'short', timeZone: 'UTC',
});
// A day goes by the site's own date, whatever the browser's time zone.
const PERIODS = {
	Hours: {
		part: 'hours', stepMs: HOUR_MS, timeOf: row => Date.parse(row.start), label: dayAndClock,
	},
	Days: {
		part: 'days', stepMs: DAY_MS, timeOf: row => Date.parse(row.day),
		label: time => dates.format(time),
	},
};
const MEASURES = {
	Occupancy: { unit: '% of open places', top: 100, valueOf: row => row.occupancy_percent },
	Arrivals: { unit: 'cars', valueOf: row => row.arrivals },
	'Mean stay': {
		unit: 'minutes',
		valueOf: row => row.mean_stay_seconds === null ? null : row.mean_stay_seconds / 60,
	},
};

const chosen = { period: 'Hours', measure: 'Occupancy' };
let latest = null;

function summary(row) {
	const stay = row.mean_stay_seconds;

	return [`${number(row.occupancy_percent)} % occupied`, `${number(row.arrivals)} arrivals`,
		`mean stay ${stay === null ? '?' : duration(stay)}`];
}

function plot({ name, rows, from, period, measure }) {
	const { stepMs, label } = PERIODS[period], { top, valueOf } = MEASURES[measure];
	const values = rows.map(row => row && valueOf(row));
	const high = top ?? Math.max(ceiling(Math.max(...values)), 2);
	const width = (RIGHT - LEFT) / rows.length, x = step => LEFT + width * step;
	const y = value => BOTTOM - (BOTTOM - TOP) * value / high;
	const chart = svg('svg', {
		viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: 'chart', role: 'img',
		'aria-label': `${name}: ${measure}, by ${period.toLowerCase()}`,
	});

	for (const value of [0, high / 2, high])
		chart.append(svg('path', { class: 'grid', d: `M${LEFT} ${y(value)}H${RIGHT}` }),
			     svg('text', { x: LEFT - 5, y: y(value) + 3, 'text-anchor': 'end' },
				 number(value)));
	for (let step = 0; step < rows.length - 1; step += Math.ceil(rows.length / 4))
		chart.append(svg('text', { x: x(step + 0.5), y: HEIGHT - 5, 'text-anchor': 'middle' },
				 label(from + step * stepMs)));
	// Zero has a sliver, to tell it from a gap.
	chart.append(svg('path', { class: 'bars', d: values.map((value, step) => value === null ? '' :
		`M${x(step + 0.1)} ${BOTTOM}V${Math.min(y(value), BOTTOM - 1)}` +
		`h${width * 0.8}V${BOTTOM}z`).join('') }));

	explain(chart, across => {
		const step = Math.floor((across * WIDTH - LEFT) / width), row = rows[step];

		return row && [label(from + step * stepMs), ...summary(row),
			       `trusted for ${duration(row.trusted_seconds)}`].join('\n');
	});
	return chart;
}

function usageCard(zone) {
	const last = zone.rows.findLast(Boolean), { label, timeOf } = PERIODS[zone.period];

	return el('article', '', heading(zone.name, el('span', 'note', MEASURES[zone.measure].unit)),
		  plot(zone), el('p', 'note', [label(timeOf(last)), ...summary(last)].join(' · ')));
}

const list = new List('usage', 6, zone => zone.name, usageCard);
const note = list.section.querySelector('.note');

function show() {
	const { part, stepMs, timeOf } = PERIODS[chosen.period], zones = new Map();
	const { columns, rows, truncated } = latest[part];
	const records = rows.map(values =>
		Object.fromEntries(columns.map((column, place) => [column, values[place]])));
	const to = records.length && timeOf(records.at(-1));
	const from = records.length && Math.min(timeOf(records[0]), to - (MIN_BARS - 1) * stepMs);
	const stepOf = time => Math.round((time - from) / stepMs);

	for (const row of records) {
		if (!zones.has(row.zone))
			zones.set(row.zone, {
				name: row.zone, from, ...chosen, rows: Array(stepOf(to) + 1).fill(null),
			});
		zones.get(row.zone).rows[stepOf(timeOf(row))] = row;
	}
	list.show([...zones.values()].sort(byName));
	// The buttons must stay in reach while only the other period has data.
	list.section.hidden &&= !!rows.length || !latest.days.rows.length;
	setText(note, truncated ? '▲ Not all is charted; use urbus export.' : '');
}

function buttons(choice, names) {
	const all = names.map(name => Object.assign(el('button', '', name), {
		ariaPressed: String(name === chosen[choice]),
		onclick() {
			chosen[choice] = name;
			for (const button of all)
				button.ariaPressed = String(button === this);
			if (latest)
				show();
		},
	}));

	return el('span', '', ...all);
}

list.section.querySelector('.choices').append(buttons('measure', Object.keys(MEASURES)),
					      buttons('period', Object.keys(PERIODS)));

export const usage = {
	list,

	take(body) {
		latest = body;
		show();
	},

	fail(reason) {
		setText(note, `▲ Not up to date: ${reason}`);
		list.section.hidden = false;
	},
};
