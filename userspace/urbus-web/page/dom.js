// SPDX-License-Identifier: GPL-2.0-only
// Builds elements. Strings only ever become text nodes, never markup.

export const byId = id => document.getElementById(id);

export function el(tag, className, ...children) {
	const element = document.createElement(tag);

	if (className)
		element.className = className;
	element.append(...children.filter(child => child || child === 0));
	return element;
}

// Leaves an unchanged text alone, so that it stays selected and is not announced again.
export function setText(element, text) {
	if (element.textContent !== text)
		element.textContent = text;
}

const numbers = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 15 });
const clocks = new Intl.DateTimeFormat(undefined, { timeStyle: 'short', hourCycle: 'h23' });
const moments = new Intl.DateTimeFormat(undefined, {
	weekday: 'short', hour: '2-digit', minute: '2-digit', hourCycle: 'h23',
});
const collator = new Intl.Collator(undefined, { numeric: true });

export const number = value => typeof value === 'number' ? numbers.format(value) : '?';
export const clock = time => clocks.format(time);
export const dayAndClock = time => moments.format(time);
export function duration(seconds) {
	const minutes = Math.round(seconds / 60), hours = Math.floor(minutes / 60);

	return seconds < 90 ? `${Math.round(seconds)} s` : !hours ? `${minutes} min` :
		hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}

export const byName = (one, other) => collator.compare(one.name, other.name);

export const badge = (kind, text) =>
	el('span', `badge ${kind}`, `${{ good: '✓', bad: '▲', idle: '○' }[kind]} ${text}`);
export const heading = (name, aside) => el('div', 'heading', el('h3', '', name), aside);
export const trouble = problem => problem && el('p', 'trouble', `▲ ${problem}`);

export const wanted = () => byId('search').value.trim().toLowerCase();

// Shows what describe(x, y) says of the place under the pointer; both run from 0 to 1.
export function explain(element, describe) {
	const tip = byId('tip');

	element.onpointermove = element.onpointerdown = event => {
		const box = element.getBoundingClientRect();

		tip.textContent = describe((event.clientX - box.left) / box.width,
					   (event.clientY - box.top) / box.height) ?? '';
		tip.hidden = !tip.textContent;
		const left = Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20);

		tip.style.left = `${Math.max(left, 0)}px`;
		tip.style.top = `${event.clientY - tip.offsetHeight - 12}px`;
	};
	element.onpointerleave = event => { tip.hidden ||= event.pointerType === 'mouse'; };
}

// A section's items, a batch at a time. Only those that have changed are built again.
// With nameOf(item), the search narrows them.
export class List {
	constructor(id, batch, nameOf, build) {
		Object.assign(this, { nameOf, build, limit: batch, built: new Map() });
		this.section = byId(id);
		this.holder = this.section.querySelector('.list');
		this.more = el('button', 'more');
		this.more.onclick = () => {
			this.limit *= 4;
			this.show(this.items);
		};
		this.section.append(this.more);
		this.show([]);
	}

	show(items = []) {
		const text = wanted(), built = new Map();
		const found = !this.nameOf ? items :
			items.filter(item => this.nameOf(item).toLowerCase().includes(text));

		for (const item of found.slice(0, this.limit)) {
			const key = JSON.stringify(item);

			built.set(key, this.built.get(key) ?? this.build(item));
		}
		for (const [key, element] of this.built)
			if (!built.has(key))
				element.remove();
		[...built.values()].forEach((element, place) => {
			const present = this.holder.children[place] ?? null;

			if (present !== element)
				this.holder.insertBefore(element, present);
		});

		Object.assign(this, { items, built });
		this.section.style.setProperty('--count', built.size || 1);
		this.section.hidden = !found.length;
		this.more.hidden = found.length <= this.limit;
		setText(this.more, `Show more (${number(found.length - this.limit)} hidden)`);
	}
}
