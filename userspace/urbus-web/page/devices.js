// SPDX-License-Identifier: GPL-2.0-only
// Problems, signs, panels, readings and buses.
import { List, badge, el, heading, number, trouble } from './dom.js';

const NOUNS = {
	daemon: ['Daemon'], buses: ['Bus', 'buses'], counters: ['Counter', 'counters'],
	zones: ['Zone', 'zones'], signs: ['Sign', 'signs'], bays: ['Bay', 'bays'],
	eco: ['Traffic group', 'traffic groups'], dialled: ['Adapter', 'adapters'],
	units: ['Traffic unit', 'traffic units'], panels: ['Panel', 'panels'],
	cable_breaks: ['Cable', 'cables'], lost_holds: ['Hold', 'holds'],
	meters: ['Meter', 'meters'], readings: ['Reading', 'readings'],
	programs: ['Program', 'parts of programs'],
};

const note = (...facts) => el('p', 'note', facts.filter(Boolean).join(' · '));

function problemRow({ part, problem, count, names }) {
	if (!count)
		return el('article', 'calm', badge('good', 'Nothing needs attention'));

	const [one, many] = NOUNS[part] ?? [part, part], rest = count - names.length;

	return el('article', 'problem',
		  badge('bad', count > 1 ? `${number(count)} ${many}` : one),
		  el('b', '', names.join(', ') + (rest ? ` and ${number(rest)} more` : '')),
		  el('span', '', problem));
}

function signTile(sign) {
	const content = {
		number: String(sign.number), full: 'FULL', blank: 'blank', text: sign.text,
	}[sign.shows];
	const until = !sign.until ? '' : ' until ' + new Date(sign.until).toLocaleString(undefined, {
		dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23',
	});
	const isLit = content && sign.shows !== 'blank';

	return el('article', '', heading(sign.sign),
		  el('p', `screen digits ${isLit ? sign.shows : 'dark'}`, content ?? 'not known'),
		  el('p', 'note', `for ${sign.zones.replaceAll(',', ', ')}`),
		  sign.override && note(`Overridden: ${sign.override}` +
					`${'offset' in sign ? ` ${sign.offset}` : ''}${until}`),
		  trouble(sign.problem));
}

const panelName = panel => `${panel.group}/${panel.panel}`;

function panelCard(panel) {
	const text = panel.display ?? '';
	const lines = ['message', 'standby'].includes(panel.mode) ? [text] : text.split(' | ');
	const facts = [
		panel.online ? panel.mode : 'It may be showing something else',
		panel.temperature !== null && `${number(panel.temperature)} °C`,
		panel.humidity !== null && `${number(panel.humidity)} % humidity`,
		panel.pending && `${number(panel.pending)} pending`,
	];

	return el('article', '',
		  heading(panelName(panel),
			  panel.online ? badge('good', 'Online') : badge('bad', 'Offline')),
		  el('div', `screen ${panel.online ? '' : 'dark'}`,
		     ...lines.map(line => el('p', '', line))),
		  note(...facts),
		  panel.problem !== 'offline' && trouble(panel.problem));
}

const readingName = reading => `${reading.meter}/${reading.point}`;

const readingTile = reading => el('article', '', heading(readingName(reading)),
	el('p', 'figure', el('b', '', number(reading.value)), ` ${reading.unit ?? ''}`),
	trouble(reading.problem));

function busCard(bus) {
	const health = bus.up ? bus.health ?? 'unknown' : 'down';
	const kind = { ok: 'good', idle: 'idle', unknown: 'idle' }[health] ?? 'bad';
	const counters = ['requests', 'replies', 'timeouts', 'checksum_errors', 'framing_errors',
			  'noise_bytes'].filter(name => name in bus);

	return el('article', '', heading(bus.bus, badge(kind, health)),
		  note(bus.tty, bus.node, bus.baud && `${bus.baud} baud`),
		  el('dl', '', ...counters.flatMap(name =>
			[el('dt', '', name.replace('_', ' ')), el('dd', '', number(bus[name]))])),
		  trouble(bus.problem));
}

// A search that was left in its box must not hide a problem.
const problems = new List('problems', 8, null, problemRow);
const lists = {
	signs: new List('signs', 24, sign => sign.sign, signTile),
	panels: new List('panels', 12, panelName, panelCard),
	readings: new List('readings', 12, readingName, readingTile),
	buses: new List('buses', 24, bus => bus.bus, busCard),
};

export function showDevices(site) {
	problems.show(site.problems.length ? site.problems : [{ count: 0 }]);
	for (const [part, list] of Object.entries(lists))
		list.show(site[part]);
}
