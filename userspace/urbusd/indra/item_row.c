// SPDX-License-Identifier: GPL-2.0-only
/* An item's own members, in the general columns that panel_items has for them. */
#include "indra/panel.h"

struct item_row item_to_row(const struct item *item)
{
	struct item_row row = {};

	switch (item->kind) {
	case ITEM_KNOWN:
		row.value = item->known.former_code;
		row.extra = item->known.has_moved;
		row.time_ms = item->known.never_seen;
		break;
	case ITEM_INCIDENT:
		row.time_ms = item->incident.reported_ms;
		break;
	case ITEM_ITINERARY:
		row.value = item->itinerary.hidden;
		row.incident = item->itinerary.incident;
		row.time_ms = item->itinerary.incident_until_ms;
		row.extra = item->itinerary.expires == UNTIL_CLEARED ? item->itinerary.format : 0;
		break;
	case ITEM_PARAMETER:
		row.value = item->parameter.wanted;
		row.extra = item->parameter.in_flash;
		break;
	case ITEM_PREDEFINED:
		row.value = item->predefined.visible;
		row.extra = item->predefined.erased;
		break;
	case ITEM_MODE:
		row.value = item->mode.wanted;
		row.extra = item->mode.permanent;
		break;
	case ITEM_MESSAGE:
		row.value = item->message.in_force;
		row.time_ms = item->message.until_ms;
		break;
	case ITEM_CODE:
		row.value = item->code.wanted;
		row.extra = item->code.was_sent;
		row.time_ms = item->code.replaces;
		break;
	default:
		break;
	}
	return row;
}

void item_from_row(struct item *item, const struct item_row *row)
{
	switch (item->kind) {
	case ITEM_KNOWN:
		item->known.former_code = row->value;
		item->known.has_moved = row->extra;
		item->known.never_seen = row->time_ms;
		break;
	case ITEM_INCIDENT:
		item->incident.reported_ms = row->time_ms;
		break;
	case ITEM_ITINERARY:
		item->itinerary.hidden = row->value;
		item_set_text(&item->itinerary.incident, row->incident);
		item->itinerary.incident_until_ms = row->time_ms;
		if (row->extra == URBUS_INDRA_CANCELLED || row->extra == URBUS_INDRA_DIVERTED) {
			item->itinerary.format = row->extra;
			item->itinerary.expires = UNTIL_CLEARED;
		}
		break;
	case ITEM_PARAMETER:
		item->parameter.wanted = row->value;
		item->parameter.in_flash = row->extra;
		break;
	case ITEM_PREDEFINED:
		item->predefined.visible = row->value;
		item->predefined.erased = row->extra;
		break;
	case ITEM_MODE:
		item->mode.wanted = row->value;
		item->mode.permanent = row->extra;
		break;
	case ITEM_MESSAGE:
		item->message.in_force = row->value;
		item->message.until_ms = row->time_ms;
		break;
	case ITEM_CODE:
		item->code.wanted = row->value;
		item->code.was_sent = row->extra;
		item->code.replaces = row->time_ms;
		break;
	default:
		break;
	}
}
