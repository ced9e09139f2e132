// SPDX-License-Identifier: GPL-2.0-only
// Zones and bays. A zone's bays are one canvas, and each state has a shape as well as a colour.
import {
	List, badge, byId, duration, el, explain, heading, number, trouble, wanted,
} from './dom.js';

const CELL = 24;
const USUAL_COLUMNS = 36;
const WIDE_FROM = 1500;

export const STATES = Object.fromEntries([
	['free', '#1a9e5c', 'M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0'],
	['occupied', '#8995a5', 'M8 8h8v8h-8z'],
	['reserved', '#e08a00', 'M12 1l11 11-11 11-11-11z'],
	['closed', '#8b6fe0', 'M2 8h20v8h-20z'],
	['unknown', '#e5484d', 'M5 1l7 7 7-7 4 4-7 7 7 7-4 4-7-7-7 7-4-4 7-7-7-7z'],
].map(([name, colour, path]) => [name[0], { name, colour, shape: new Path2D(path) }]));

function draw(states, columns) {
	const canvas = el('canvas');
	const scale = columns > 2 * USUAL_COLUMNS ? 0.5 : 1, cell = CELL * scale;
	// In memory, since zones are drawn once and thrown away at their next change.
	const pen = canvas.getContext('2d', { willReadFrequently: true });

	canvas.width = columns * cell;
	canvas.height = Math.ceil(states.length / columns) * cell;
	[...states].forEach((letter, place) => {
		pen.setTransform(scale, 0, 0, scale, place % columns * cell,
				 Math.floor(place / columns) * cell);
		pen.fillStyle = STATES[letter].colour;
		pen.fill(STATES[letter].shape);
	});
	return canvas;
}

const key = (letter, text = '') =>
	el('span', 'key', draw(letter, 1), `${text} ${STATES[letter].name}`.trim());

// By the server's clock, in seconds.
let now = 0;

export const stayText = arrived => arrived ? ` for ${duration(Math.max(now - arrived, 0))}` : '';

function bayMap({ zone, names, states, arrived }) {
	const fewest = states.length > 4 * USUAL_COLUMNS ? USUAL_COLUMNS : 24;
	const columns = Math.max(fewest, Math.ceil(Math.sqrt(states.length * 2.5)));
	const rows = Math.ceil(states.length / columns), canvas = draw(states, columns);

	canvas.className = 'map';
	canvas.role = 'img';
	canvas.ariaLabel = `The bays of ${zone}; the search finds each by its name`;
	explain(canvas, (x, y) => {
		const place = Math.floor(y * rows) * columns + Math.floor(x * columns);

		return states[place] &&
			`${names[place]}: ${STATES[states[place]].name}${stayText(arrived[place])}`;
	});
	return canvas;
}

// A count that signs would not show is not shown here either.
export const freePlaces = zone => !zone.trusted ? badge('bad', 'Not trusted') :
	el('p', 'figure', el('b', '', zone.free ? number(zone.free) : 'Full'),
	   `${zone.free ? ' free of' : ' at'} ${number(zone.capacity)}`);

export const tally = zone => el('p', 'keys', ...Object.entries(STATES).map(([letter, { name }]) =>
	name !== 'free' && zone[name] > 0 && key(letter, number(zone[name]))));

const typeCounts = ({ types }) => types.length > 1 && el('p', 'keys', ...types.map(type =>
	el('span', 'key', `${type.bay_type}: ${type.trusted ? number(type.free) : '?'} free ` +
			  `of ${number(type.capacity)}`)));

function totalTile(zone) {
	const gauge = el('div', 'gauge', el('div'));

	gauge.firstChild.style.width = `${100 - 100 * zone.free / zone.capacity}%`;
	return el('article', '', heading(zone.zone), freePlaces(zone), zone.trusted && gauge,
		  tally(zone), typeCounts(zone), trouble(zone.problem));
}

const zoneCard = zone => el('article', zone.states.length >= WIDE_FROM ? 'wide' : '',
	heading(zone.zone, freePlaces(zone)), bayMap(zone), tally(zone), typeCounts(zone),
	trouble(zone.problem));

const bayTile = bay => el('article', '', heading(bay.name, key(bay.letter)),
			  el('p', 'note', bay.zone, bay.stay && ` · parked${bay.stay}`));

const totals = new List('totals', 12, zone => zone.zone, totalTile);
const zones = new List('zones', 24, zone => zone.zone, zoneCard);
const found = new List('found', 24, bay => bay.name, bayTile);

byId('legend').append(...Object.keys(STATES).map(letter => key(letter)));

export function showParking(site) {
	const maps = new Map(site.maps.map(map => [map.zone, map]));
	const all = (site.zones ?? []).map(zone =>
		({ ...zone, types: (site.bay_types ?? []).filter(type => type.zone === zone.zone) }));

	now = Date.parse(site.time) / 1000;
	totals.show(all.filter(zone => !maps.has(zone.zone)));
	zones.show(all.filter(zone => maps.has(zone.zone))
		.map(zone => ({ ...zone, ...maps.get(zone.zone) })));
	found.show(!wanted() ? [] : site.maps.flatMap(({ zone, names, states, arrived }) =>
		names.map((name, place) =>
			({ name, zone, letter: states[place], stay: stayText(arrived[place]) }))));
}
