// SPDX-License-Identifier: GPL-2.0-only
// Keeps the page up to date, and says so when it is not.
import { Charts } from './charts.js';
import { showDevices } from './devices.js';
import { byId, el, number, setText } from './dom.js';
import { floors, showFloors } from './floors.js';
import { showParking } from './parking.js';
import { usage } from './usage.js';

const STATUS_PERIOD_MS = 2000;
const CHART_PERIOD_MS = 30000;
const STALE_AFTER_MS = 15000;

const charts = {
	traffic: new Charts('traffic', ({ group, unit, detector, street, lane, direction }) => [
		[`${group}/${unit}`, street].filter(Boolean).join(' '), 'vehicles an hour',
		[`detector ${detector}`, lane && `lane ${lane}`, direction].filter(Boolean).join(', '),
	]),
	curves: new Charts('curves', ({ meter, point, unit }) =>
		[`${meter}/${point}`, `${unit ?? 'count'} a quarter hour`, point]),
	parking: usage,
	plans: floors,
};
const NEED_ZONES = ['parking', 'plans'];
const links = [...document.querySelectorAll('[data-nav]')].map(section =>
	[section, Object.assign(el('a', '', section.dataset.nav), { href: `#${section.id}` })]);

// The age goes by this device's clock alone, which may differ from the server's.
let site = null, receivedAt = 0, failure = null;

async function get(name, timeoutMs) {
	let body;

	try {
		const signal = AbortSignal.timeout(timeoutMs);

		body = await (await fetch(`api/${name}`, { signal })).json();
	} catch {
		throw new Error('urbus-web does not answer; check it and the network');
	}
	if (body.problem)
		throw new Error(body.problem);
	return body;
}

function age(ms) {
	const seconds = Math.round(ms / 1000);

	return seconds < 120 ? `${seconds} s` : seconds < 7200 ? `${Math.round(seconds / 60)} min` :
		`${Math.round(seconds / 3600)} h`;
}

function showFreshness() {
	const ageMs = Date.now() - receivedAt;
	const reason = failure ?? (site && ageMs > STALE_AFTER_MS ? 'no update has come' : null);
	const at = new Date(receivedAt).toLocaleTimeString(undefined, { hourCycle: 'h23' });
	const problems = site?.problems.length ?? 0;

	if (!site && !reason)
		return;
	document.body.classList.toggle('stale', !!reason);
	byId('stale').hidden = !reason;
	byId('age').hidden = !reason || !site;
	setText(byId('stale'), reason ? `▲ ${site ? 'Stale data' : 'No data'}: ${reason}` : '');
	setText(byId('age'), `What follows is ${age(ageMs)} old.`);
	setText(byId('pulse'), reason ? '▲ Not live' :
		`● Live ${at}`);
	document.title = `${reason ? '(stale) ' : problems ? `(${number(problems)}) ` : ''}urbus`;
	for (const [section, link] of links)
		link.hidden = section.hidden;
}

function showSite() {
	if (!site)
		return;
	document.querySelector('main').hidden = false;
	showDevices(site);
	showParking(site);
	showFloors(site);
	for (const daemon of site.daemon ?? [])
		setText(byId('about'), `urbusd ${daemon.version}, running since ` +
			new Date(daemon.started).toLocaleString());
}

async function repeat(update, periodMs) {
	for (;;) {
		const waitMs = await update() ? periodMs : STATUS_PERIOD_MS;

		await new Promise(resolve => setTimeout(resolve, waitMs));
	}
}

async function updateSite() {
	try {
		site = await get('overview', STALE_AFTER_MS);
		receivedAt = Date.now();
		showSite();
		failure = null;
	} catch (error) {
		failure = error.message;
	}
	showFreshness();
}

// A hidden tab keeps only its title up to date.
async function updateChart(name) {
	if (document.hidden || !site || failure || (NEED_ZONES.includes(name) && !site.zones?.length))
		return false;
	try {
		await charts[name].take(await get(name, 4 * CHART_PERIOD_MS));
	} catch (error) {
		charts[name].fail(error.message);
	}
	return true;
}

document.querySelector('nav').append(...links.map(([, link]) => link));
byId('search').oninput = () => {
	showSite();
	for (const { list } of Object.values(charts))
		list?.show(list.items);
};
addEventListener('scroll', () => { byId('tip').hidden = true; });
setInterval(showFreshness, 1000);

await updateSite();
setTimeout(repeat, STATUS_PERIOD_MS, updateSite, STATUS_PERIOD_MS);
for (const name of Object.keys(charts))
	repeat(() => updateChart(name), CHART_PERIOD_MS);
