// SPDX-License-Identifier: GPL-2.0-only
/*
 * Control requests, to a site that has every kind of section. Peer 0 is unit 12, which has made
 * two reports, and peer 1 is panel 7. They say nothing more than a script has them say.
 */
#include "rig/sections.h"
#include "rig/site.h"

static struct site site;

static void ignore(struct peer *peer, const uint8_t *bytes, size_t length)
{
	(void)peer;
	trace("device", bytes, length, true);
}

static void greet(unsigned int number)
{
	static const uint8_t reports[] = {
		0x3c, 0x10, 0x80, 0xfc, 0x0c, 0x00, 0x09, 0x42, 0x26, 0x01,
		0x00, 0x2c, 0x01, 0x01, 0x05, 0x00, 0x78, 0x00, 0xa2, 0x3f,
		0x3c, 0x10, 0x80, 0xfc, 0x0c, 0x00, 0x09, 0x42, 0x26, 0x03,
		0x00, 0x2c, 0x01, 0x01, 0x05, 0x00, 0x78, 0x00, 0x64, 0x58,
	};
	static const uint8_t identity_and_climate[] = {
		0x02, 0x06, 0x10, 0x07, 0x00, 0x03, 0x02, 0x06, 0x15, 0x15, 0x28, 0x03,
	};
	struct peer *peer = &site.scene.peers[number];

	peer->hear = ignore;
	peer_connect(peer, number % 2 ? 7002 : 7001);
	if (number % 2)
		peer_send(peer, identity_and_climate, sizeof(identity_and_climate));
	else
		peer_send(peer, reports, sizeof(reports));
}

#define LISTENERS	"[eco roads]\nlisten = 7001\n[indra city]\nlisten = 7002\n"

static struct site site = {
	.scene = { .greet = greet, .act = site_act },
	.configs = {
		LISTENERS CAR_PARK,
		LISTENERS METERS "[eco lanes]\nlisten = 7003\n[indra town]\nlisten = 7004\n",
		LISTENERS "[daemon]\nretention = 1min\nevent_retention = 1s\n",
	},
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_site(&site, data, size);
	return 0;
}
