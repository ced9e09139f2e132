// SPDX-License-Identifier: GPL-2.0-only
/* Line discipline numbers. Registering overwrites a taken one, so we look before loading. */
#include <errno.h>
#include <libkmod.h>
#include <stdlib.h>
#include <string.h>

#include "attach.h"

#define DISCIPLINES	"/proc/tty/ldiscs"
#define OPTION		"ldisc="
#define LINE_SIZE	128

static const struct discipline {
	const char *module;
	int default_number;
} disciplines[] = {
	[PROTOCOL_CPXB]		= { "n_cpxb", URBUS_LDISC_CPXB },
	[PROTOCOL_MODBUS]	= { "n_modbus", URBUS_LDISC_MODBUS },
};

/* Returns -1 if the module is neither loaded nor built in. */
static int number_in_use(const char *module)
{
	char text[LINE_SIZE];
	int number = -1;
	FILE *file;

	snprintf(text, sizeof(text), "/sys/module/%s/parameters/ldisc", module);
	file = fopen(text, "re");
	if (!file)
		return -1;
	if (fgets(text, sizeof(text), file))
		number = (int)strtol(text, NULL, 10);
	fclose(file);
	return number;
}

/* As the kernel reads @options: the last one counts, and it may be quoted, octal or hex. */
static int number_to_come(const char *options, int number)
{
	for (const char *at = options; at && (at = strstr(at, OPTION));) {
		at += strlen(OPTION);
		number = (int)strtol(at + (*at == '"'), NULL, 0);
	}
	return number;
}

/* Leaves @holder empty if the number is free. Returns false if that cannot be told. */
static bool find_holder(int number, char holder[LINE_SIZE])
{
	FILE *file = fopen(DISCIPLINES, "re");
	char line[LINE_SIZE];

	if (!file) {
		report("cannot tell which line discipline numbers are taken: " DISCIPLINES ": %m");
		return false;
	}

	*holder = '\0';
	while (fgets(line, sizeof(line), file)) {
		const char *last_word = strrchr(line, ' ');

		if (last_word && strtol(last_word, NULL, 10) == number)
			snprintf(holder, LINE_SIZE, "%.*s", (int)strcspn(line, " "), line);
	}
	fclose(file);
	return true;
}

static void explain_clash(const char *module, int number, const char *holder)
{
	report("line discipline %d is held by %s, so %s cannot have it; put 'options %s " OPTION
	       "N' in /etc/modprobe.d/urbus.conf, with an N that " DISCIPLINES " does not list",
	       number, holder, module, module);
}

static void explain_load_error(const char *module, int error)
{
	if (error == -ENOENT)
		report("this kernel has no module %s; install its headers, and then urbus-dkms or "
		       "'make install'", module);
	else if (error == -EKEYREJECTED || error == -ENOKEY)
		report("the kernel does not trust the signature of %s; enroll its key, as the "
		       "manual's install.rst says", module);
	else
		report("cannot load %s: %s; it takes root, and dmesg may say more", module,
		       error < 0 ? strerror(-error) : "modprobe.d forbids it");
}

static bool load_if_free(const struct discipline *discipline, struct kmod_module *module)
{
	int number = number_to_come(kmod_module_get_options(module), discipline->default_number);
	char holder[LINE_SIZE];
	int error;

	if (!find_holder(number, holder))
		return false;
	/* Another port's unit may have loaded it this moment. */
	if (*holder && strcmp(holder, discipline->module) != 0) {
		explain_clash(discipline->module, number, holder);
		return false;
	}

	error = kmod_module_probe_insert_module(module, 0, NULL, NULL, NULL, NULL);
	if (error)
		explain_load_error(discipline->module, error);
	return !error;
}

bool discipline_load(enum protocol protocol)
{
	const struct discipline *discipline = &disciplines[protocol];
	struct kmod_module *module;
	struct kmod_ctx *kmod;
	bool loaded;

	if (number_in_use(discipline->module) >= 0)
		return true;

	kmod = must_have(kmod_new(NULL, NULL));
	loaded = !kmod_module_new_from_name(kmod, discipline->module, &module);
	if (loaded) {
		loaded = load_if_free(discipline, module);
		kmod_module_unref(module);
	} else {
		explain_load_error(discipline->module, -ENOMEM);
	}
	kmod_unref(kmod);
	return loaded;
}

int discipline_number(enum protocol protocol)
{
	const char *module = disciplines[protocol].module;
	int number = number_in_use(module);
	char holder[LINE_SIZE];

	if (number < 0) {
		report("%s is not loaded; 'urbus-attach load' loads it, or says why not", module);
		return -1;
	}
	if (!find_holder(number, holder))
		return -1;
	if (!strcmp(holder, module))
		return number;

	explain_clash(module, number, *holder ? holder : "a driver that has come and gone");
	report("that driver took the number from %s; reboot after the change", module);
	return -1;
}
