// SPDX-License-Identifier: GPL-2.0-only
#include <string.h>

#include "config/apply.h"
#include "module.h"
#include "net/listener.h"

/* A place among the KEY_LISTEN settings of all sections. Start with only the section set. */
struct place {
	const struct section *section;
	const struct setting *setting;
};

static const struct address *next_listener(struct place *place)
{
	while (place->section) {
		place->setting = place->setting ? SLIST_NEXT(place->setting, entry) :
						  SLIST_FIRST(&place->section->settings);
		if (!place->setting)
			place->section = STAILQ_NEXT(place->section, entry);
		else if (place->setting->key->type == KEY_LISTEN)
			return (void *)((char *)place->section->values +
					place->setting->key->offset);
	}
	return NULL;
}

void check_listeners(struct config *config)
{
	struct place place = { .section = STAILQ_FIRST(&config->sections) };
	const struct address *address, *other;

	while ((address = next_listener(&place))) {
		struct place later = place;

		while ((other = next_listener(&later)))
			if (address_equal(address, other))
				config_error(config, later.setting->line,
					     "%s is also used on line %d", later.setting->text,
					     place.setting->line);

		/* Any other port admits only loopback, until it has an allowlist. */
		if (!strcmp(place.setting->key->name, "listen") && !address_is_loopback(address) &&
		    !config_has(place.section, "allow"))
			config_warning(config, place.setting->line, "%s; %s",
				       "anyone who can reach this port can pose as a device",
				       "name their networks with 'allow', or write 'allow = any'");
	}
}

bool bind_listeners(struct config *config)
{
	struct place place = { .section = STAILQ_FIRST(&config->sections) };
	const struct address *address;

	while ((address = next_listener(&place))) {
		int error = listener_bind(address);

		if (error) {
			config_error(config, place.setting->line, "cannot listen on %s: %s",
				     place.setting->text, uv_strerror(error));
			listeners_abandon();
			return false;
		}
	}
	return true;
}

static struct section *counterpart(const struct config *config, const struct section *section)
{
	return config ? config_find(config, section->kind->name, section->name) : NULL;
}

static struct section *first_of(const struct config *config)
{
	return config ? STAILQ_FIRST(&config->sections) : NULL;
}

void apply_config(struct config *config, struct config *old)
{
	struct section *section;

	for (section = first_of(old); section; section = STAILQ_NEXT(section, entry))
		if (section->kind->stop && !counterpart(config, section))
			section->kind->stop(section);

	for (section = first_of(config); section; section = STAILQ_NEXT(section, entry))
		if (section->kind->start)
			section->kind->start(section, counterpart(old, section));
	listeners_sweep();

	for (const struct module *const *module = modules; *module; module++) {
		if (config && (*module)->configured)
			(*module)->configured(config);
		if (!config && (*module)->stop)
			(*module)->stop();
	}
}

void describe_config(const struct config *config, json_t *json)
{
	for (const struct module *const *module = modules; *module; module++)
		if ((*module)->describe)
			(*module)->describe(config, json);
}
