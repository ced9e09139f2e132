// SPDX-License-Identifier: GPL-2.0-only
// A day of quarter hours. A quarter without data is a gap, never a zero.
import { List, byName, clock, el, explain, heading, number, setText } from './dom.js';

export const WIDTH = 400, HEIGHT = 130, LEFT = 42, RIGHT = 396, TOP = 8, BOTTOM = 110;
const COLOURS = 5;
const MIN_STEPS = 16;
const DASHES = ['none', '6 3', '2 2', '8 2 2 2'];

export function svg(tag, attributes, ...children) {
	const element = document.createElementNS('http://www.w3.org/2000/svg', tag);

	for (const [name, value] of Object.entries(attributes))
		element.setAttribute(name, value);
	element.append(...children);
	return element;
}

const stroke = (place, d) => svg('path', {
	d, class: `line c${place % COLOURS}`, 'stroke-dasharray': DASHES[place % DASHES.length],
});

// A round number, no less than the value, whose half is round too.
export function ceiling(value) {
	const power = 10 ** Math.floor(Math.log10(value));

	return value > 0 ? power * [1, 2, 3, 4, 6, 8, 10].find(top => top * power >= value) : 0;
}

function plot({ name, unit, lines, from, stepMs }) {
	const steps = lines[0].values.length, all = lines.flatMap(line => line.values);
	const low = -ceiling(-Math.min(0, ...all)) || 0, high = ceiling(Math.max(...all)) || 1;
	const x = step => LEFT + (RIGHT - LEFT) * step / steps;
	const y = value => BOTTOM - (BOTTOM - TOP) * (value - low) / (high - low);
	const chart = svg('svg', {
		viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: 'chart', role: 'img',
		'aria-label': `${name}: ${unit} by the quarter hour`,
	});

	for (const value of [low, (low + high) / 2, high])
		chart.append(svg('path', { class: 'grid', d: `M${LEFT} ${y(value)}H${RIGHT}` }),
			     svg('text', { x: LEFT - 5, y: y(value) + 3, 'text-anchor': 'end' },
				 value.toLocaleString(undefined, {
					notation: 'compact', maximumSignificantDigits: 3,
				 })));
	for (let step = 0; step < steps - 3; step++) {
		const time = new Date(from + step * stepMs);

		if (time.getHours() % Math.ceil(steps / 24) || time.getMinutes())
			continue;
		chart.append(svg('path', { class: 'grid', d: `M${x(step)} ${TOP}V${BOTTOM}` }),
			     svg('text', { x: x(step), y: HEIGHT - 5, 'text-anchor': 'middle' },
				 clock(time)));
	}
	// Each run begins and ends with half a step, so that a lone quarter shows too.
	lines.forEach(({ values }, place) => chart.append(stroke(place, values.map((value, step) =>
		value === null ? '' :
		((values[step - 1] ?? null) === null ? `M${x(step)} ${y(value)}` : '') +
		`L${x(step + 0.5)} ${y(value)}` +
		((values[step + 1] ?? null) === null ? `H${x(step + 1)}` : '')).join(''))));

	explain(chart, across => {
		const step = Math.floor((across * WIDTH - LEFT) / (RIGHT - LEFT) * steps);
		const rows = lines.map(line => `${line.name}: ${number(line.values[step])}`);

		return step < 0 || step >= steps ? null :
			[clock(from + step * stepMs), ...rows].join('\n');
	});
	return chart;
}

function legend({ lines, from, stepMs }) {
	return el('p', 'keys', ...lines.map(({ name, values }, place) => {
		const last = values.findLastIndex(value => value !== null);
		const sample = svg('svg', { viewBox: '0 0 22 8' }, stroke(place, 'M0 4H22'));

		return el('span', 'key', sample, last < 0 ? `${name}: no data` :
			  `${name}: ${number(values[last])} at ${clock(from + last * stepMs)}`);
	}));
}

const chartCard = chart =>
	el('article', '', heading(chart.name, el('span', 'note', chart.unit)), plot(chart),
	   legend(chart));

export class Charts {
	// place(series) gives the name and unit of its chart, and the name of its line.
	constructor(id, place) {
		this.list = new List(id, 6, chart => chart.name, chartCard);
		this.note = this.list.section.querySelector('.note');
		this.place = place;
	}

	take({ series, from, step, truncated }) {
		const charts = new Map();
		// A young site's charts begin with its data, and all at the same time.
		const first = Math.min(...series.map(({ values }) => values.findIndex((value, at) =>
			value !== null || at === values.length - MIN_STEPS)));
		const stepMs = step * 1000, start = Date.parse(from) + first * stepMs;

		for (const one of series) {
			const [name, unit, line] = this.place(one), key = `${name}\n${unit}`;

			if (!charts.has(key))
				charts.set(key, { name, unit, lines: [], from: start, stepMs });
			charts.get(key).lines.push({ name: line, values: one.values.slice(first) });
		}
		for (const chart of charts.values())
			chart.lines.sort(byName);
		this.list.show([...charts.values()].sort(byName));
		setText(this.note, truncated ? '▲ Not all is charted; use urbus export.' : '');
	}

	fail(reason) {
		setText(this.note, `▲ Not up to date: ${reason}`);
		this.list.section.hidden = false;
	}
}
