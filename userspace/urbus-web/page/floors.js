// SPDX-License-Identifier: GPL-2.0-only
// Floor plans: each bay's state at its coordinates, over the zone's image if it has one.
import { List, byName, el, explain, heading, setText, trouble, wanted } from './dom.js';
import { STATES, freePlaces, stayText, tally } from './parking.js';

const CANVAS = 1600;
const SHAPE = 24;
const TALLEST = 0.75;
const SAMPLES = 100;

let plans = new Map(), site = null;

// The usual distance from a bay to its nearest neighbour, which sizes the marks.
function spacing(bays) {
	const step = Math.ceil(bays.length / SAMPLES), gaps = [];

	for (let place = 0; place < bays.length; place += step) {
		const [, x, y] = bays[place];

		gaps.push(bays.reduce((least, bay) =>
			Math.min(least, Math.hypot(bay[1] - x, bay[2] - y) || Infinity), Infinity));
	}
	return gaps.sort((one, other) => one - other)[gaps.length >> 1];
}

// The part of the plane to draw. It holds every bay, even one that is off the image.
function frame({ bays, gap, picture }) {
	const margin = Number.isFinite(gap) ? gap * 0.7 : picture ? picture.width / 40 : 1;
	const span = (axis, size) => bays.reduce(([low, high], bay) =>
		[Math.min(low, bay[axis] - margin), Math.max(high, bay[axis] + margin)],
		picture ? [0, size] : [Infinity, -Infinity]);
	const [left, right] = span(1, picture?.width), [top, bottom] = span(2, picture?.height);
	const width = Math.max(right - left, (bottom - top) / TALLEST, picture ? 0 : margin * 30);

	return { left: (left + right - width) / 2, top, width, height: bottom - top, margin };
}

function draw(plan, states, arrived, marked) {
	const { left, top, width, height, margin } = frame(plan), scale = CANVAS / width;
	const size = Math.max(Math.min(margin * 1.15 * scale, CANVAS / 25), 5);
	const canvas = el('canvas', 'map'), pen = canvas.getContext('2d');

	Object.assign(canvas, {
		width: CANVAS, height: Math.ceil(height * scale), role: 'img',
		ariaLabel: `The floor plan of ${plan.zone}; the search finds each bay by its name`,
	});
	if (plan.picture) {
		const box = [-left, -top, plan.picture.width, plan.picture.height].map(n => n * scale);

		// A drawing with a clear background is meant for paper.
		pen.fillStyle = '#fff';
		pen.fillRect(...box);
		pen.drawImage(plan.picture, ...box);
	}
	plan.bays.forEach(([name, x, y], place) => {
		const { colour, shape } = STATES[states[place]];

		pen.setTransform(size / SHAPE, 0, 0, size / SHAPE, (x - left) * scale - size / 2,
				 (y - top) * scale - size / 2);
		pen.globalAlpha = name.toLowerCase().includes(marked) ? 1 : 0.15;
		pen.fillStyle = colour;
		pen.fill(shape);
	});

	explain(canvas, (across, down) => {
		const away = plan.bays.map(([, x, y]) =>
			Math.hypot(x - left - across * width, y - top - down * height));
		const place = away.reduce((best, far, at) => far < away[best] ? at : best, 0);

		return away[place] * scale > size ? null : `${plan.bays[place][0]}: ` +
			STATES[states[place]].name + stayText(arrived[place]);
	});
	return canvas;
}

function floorCard({ zone, states, arrived, marked }) {
	const plan = plans.get(zone.zone);

	return el('article', '', heading(zone.zone, freePlaces(zone)),
		  draw(plan, states, arrived, marked), tally(zone), trouble(plan.problem));
}

const list = new List('floors', 6, null, floorCard);
const note = list.section.querySelector('.note');

// A search keeps the plans that have such a bay, and fades the other bays.
export function showFloors(latest = site) {
	site = latest;
	if (!plans.size)
		return list.show([]);

	const bays = new Map(site.maps.flatMap(({ names, states, arrived }) =>
		names.map((name, place) => [name, [states[place], arrived[place]]])));
	const zones = new Map(site.zones?.map(zone => [zone.zone, zone]));
	const items = [...plans.values()].filter(plan => zones.has(plan.zone)).map(plan => {
		const own = plan.bays.map(([name]) => bays.get(name) ?? ['u', null]);
		const marked = plan.zone.toLowerCase().includes(wanted()) ? '' : wanted();

		return plan.bays.some(([name]) => name.toLowerCase().includes(marked)) && {
			name: plan.zone, zone: zones.get(plan.zone), version: plan.version, marked,
			states: own.map(bay => bay[0]).join(''), arrived: own.map(bay => bay[1]),
		};
	});

	list.show(items.filter(Boolean).sort(byName));
}

let versions = 0;

async function prepare(plan) {
	const text = JSON.stringify(plan), before = plans.get(plan.zone);

	if (before?.text === text)
		return before;
	Object.assign(plan, { text, version: ++versions, gap: spacing(plan.bays) });
	if (!plan.image)
		return plan;

	const picture = new Image();

	picture.src = `api/plan.png?${new URLSearchParams({ zone: plan.zone, v: plan.image })}`;
	// Without its text, a plan whose image failed is tried again next time.
	return picture.decode().then(() => ({ ...plan, picture }), () =>
		({ ...plan, text: null, problem: 'its floor_plan cannot be shown' }));
}

export const floors = {
	async take(body) {
		const prepared = await Promise.all(body.plans.map(prepare));

		plans = new Map(prepared.map(plan => [plan.zone, plan]));
		setText(note, '');
		showFloors();
	},

	fail(reason) {
		setText(note, `▲ The layout may be out of date: ${reason}`);
	},
};
