// SPDX-License-Identifier: GPL-2.0-only
/* Messages name a server but never a whole address, which may hold a key. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fetch.h"
#include "realtime/feed.h"
#include "system/clock.h"

#define MAX_REDIRECTS		5
#define TIMETABLE_TIMEOUT_MS	(30 * MS_PER_MINUTE)
#define COPY_SIZE		65536
#define HOST_SIZE		300

enum {
	HTTP_OK = 200, HTTP_NOT_MODIFIED = 304, HTTP_UNAUTHORIZED = 401, HTTP_FORBIDDEN = 403,
	HTTP_NOT_FOUND = 404, HTTP_TOO_MANY_REQUESTS = 429,
};

struct download {
	struct fetcher *fetcher;
	int fd;
	struct fault *fault;
	int64_t size, deadline_ns;
	/* The scheme, host and port that it began with, and those that it is at. */
	char first_origin[HOST_SIZE], origin[HOST_SIZE];
};

static int64_t max_size(const struct fetcher *fetcher)
{
	return fetcher->is_timetable ? MAX_TIMETABLE_BYTES : MAX_FEED_BYTES;
}

static bool is_within_size(const struct download *download, int64_t size)
{
	return size <= max_size(download->fetcher) ||
	       fail(download->fault, "it is larger than %d MiB",
		    (int)(max_size(download->fetcher) >> 20));
}

static bool save(struct download *download, const char *bytes, size_t length)
{
	if (!is_within_size(download, download->size + (int64_t)length))
		return false;
	while (length) {
		ssize_t written = pwrite(download->fd, bytes, length, download->size);

		if (written <= 0)
			return fail(download->fault, "it cannot be saved: %m");
		bytes += written;
		length -= written;
		download->size += written;
	}
	return true;
}

static uint64_t version_of(const struct stat *file)
{
	int64_t facts[] = {
		(int64_t)file->st_ino, file->st_size, file->st_ctim.tv_sec, file->st_ctim.tv_nsec
	};

	return hash_bytes(0, facts, sizeof(facts));
}

/* Returns -1 after a failure. */
static int open_file(const struct download *download, struct stat *file)
{
	const struct fetcher *fetcher = download->fetcher;
	/* Opening a FIFO would wait for its writer. */
	int fd = open(fetcher->location, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0) {
		fail(download->fault, "cannot open %s: %m", fetcher->location);
		return -1;
	}
	if (fstat(fd, file) || !S_ISREG(file->st_mode))
		fail(download->fault, "%s is not a file%s", fetcher->location,
		     fetcher->is_timetable ? "; give the ZIP archive" : "");
	else if (is_within_size(download, file->st_size))
		return fd;
	close(fd);
	return -1;
}

static enum fetch_result copy_open_file(struct download *download, int source, uint64_t version)
{
	struct fetcher *fetcher = download->fetcher;
	char bytes[COPY_SIZE];
	ssize_t length;

	if (version == fetcher->file_version)
		return FETCH_UNCHANGED;
	while ((length = read(source, bytes, sizeof(bytes))) > 0)
		if (!save(download, bytes, length))
			return FETCH_FAILED;
	if (length) {
		fail(download->fault, "cannot read %s: %m", fetcher->location);
		return FETCH_FAILED;
	}
	fetcher->file_version = version;
	return FETCH_NEW;
}

static enum fetch_result copy_file(struct download *download)
{
	enum fetch_result result;
	struct stat file;
	int source = open_file(download, &file);

	if (source < 0)
		return FETCH_FAILED;
	result = copy_open_file(download, source, version_of(&file));
	close(source);
	return result;
}

static size_t on_bytes(char *bytes, size_t size, size_t count, void *download)
{
	return save(download, bytes, size * count) ? size * count : 0;
}

static int on_progress(void *unused, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d)
{
	(void)unused, (void)a, (void)b, (void)c, (void)d;
	return is_stopping;
}

/* Free it. */
static char *with_key(const char *text, const char *key)
{
	const char *place = strcasestr(text, KEY_PLACEHOLDER);
	char *filled;

	if (!place || !key)
		return must_have(strdup(text));
	return must_have(asprintf(&filled, "%.*s%s%s", (int)(place - text), text, key,
				  place + strlen(KEY_PLACEHOLDER)) < 0 ? NULL : filled);
}

static struct curl_slist *add_header(struct curl_slist *list, const char *name, const char *value)
{
	char *line;

	if (!*value)
		return list;
	line = must_have(asprintf(&line, "%s: %s", name, value) < 0 ? NULL : line);
	list = must_have(curl_slist_append(list, line));
	free(line);
	return list;
}

/* libcurl would send the key's header on to any server that it is redirected to. */
static struct curl_slist *make_headers(const struct download *download)
{
	const struct fetcher *fetcher = download->fetcher;
	const char *header = fetcher->config->api_key_header, *key = fetcher->config->api_key;
	struct curl_slist *list = add_header(NULL, "If-None-Match", fetcher->etag);
	char *line;

	/* A feed may change twice within the second that a date can tell. */
	if (fetcher->is_timetable && !*fetcher->etag)
		list = add_header(list, "If-Modified-Since", fetcher->modified);
	if (!header || !key || strcasecmp(download->origin, download->first_origin) != 0)
		return list;
	if (!strchr(header, ':'))
		return add_header(list, header, key);
	line = with_key(header, key);
	list = must_have(curl_slist_append(list, line));
	free(line);
	return list;
}

static bool find_origin(const char *url, char origin[HOST_SIZE])
{
	char *scheme = NULL, *host = NULL, *port = NULL;
	CURLU *parts = must_have(curl_url());
	bool good = is_url(url) && !curl_url_set(parts, CURLUPART_URL, url, 0) &&
		    !curl_url_get(parts, CURLUPART_SCHEME, &scheme, 0) &&
		    !curl_url_get(parts, CURLUPART_HOST, &host, 0);

	if (good) {
		curl_url_get(parts, CURLUPART_PORT, &port, CURLU_NO_DEFAULT_PORT);
		snprintf(origin, HOST_SIZE, "%s://%s%s%s", scheme, host, port ? ":" : "",
			 port ?: "");
	}
	curl_free(scheme);
	curl_free(host);
	curl_free(port);
	curl_url_cleanup(parts);
	return good;
}

static void set_options(struct download *download)
{
	const struct config *config = download->fetcher->config;
	long timeout_ms = (long)config->download_timeout;
	CURL *curl = download->fetcher->curl;

	curl_easy_setopt(curl, CURLOPT_USERAGENT, "urbus-gtfs/" URBUS_VERSION);
	curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "");
	curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
	curl_easy_setopt(curl, CURLOPT_FAILONERROR, 1L);
	curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS, timeout_ms);
	curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
	curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, timeout_ms / 1000 + 1);
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_bytes);
	curl_easy_setopt(curl, CURLOPT_WRITEDATA, download);
	curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
	curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
	if (config->ca_file)
		curl_easy_setopt(curl, CURLOPT_CAINFO, config->ca_file);
}

static const char *cure_for(long status)
{
	if (status == HTTP_UNAUTHORIZED || status == HTTP_FORBIDDEN)
		return "; check the API key";
	if (status == HTTP_TOO_MANY_REQUESTS)
		return "; it limits requests, so lengthen the period";
	return status == HTTP_NOT_FOUND ? "; check the address" : "";
}

/* Returns the HTTP status, or 0 after a failure. */
static long request(struct download *download, const char *url)
{
	struct curl_slist *headers = make_headers(download);
	CURL *curl = download->fetcher->curl;
	long status = 0;
	CURLcode error;

	download->size = 0;
	curl_easy_setopt(curl, CURLOPT_URL, url);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
	curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, milliseconds_until(download->deadline_ns) + 1L);
	error = ftruncate(download->fd, 0) ? CURLE_WRITE_ERROR : curl_easy_perform(curl);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, NULL);
	curl_slist_free_all(headers);
	curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);

	if (!error || error == CURLE_HTTP_RETURNED_ERROR)
		return status;
	if (!*download->fault->text)
		fail(download->fault, "the download from %s failed: %s", download->origin,
		     error == CURLE_PARTIAL_FILE ? "it was cut off" : curl_easy_strerror(error));
	return 0;
}

static void keep_header(CURL *curl, const char *name, char value[VALIDATOR_SIZE])
{
	struct curl_header *header;

	*value = '\0';
	if (!curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) &&
	    strlen(header->value) < VALIDATOR_SIZE)
		snprintf(value, VALIDATOR_SIZE, "%s", header->value);
}

static enum fetch_result conclude(struct download *download, long status)
{
	struct fetcher *fetcher = download->fetcher;
	curl_off_t retry_after = 0;

	if (status == HTTP_OK) {
		keep_header(fetcher->curl, "ETag", fetcher->etag);
		keep_header(fetcher->curl, "Last-Modified", fetcher->modified);
		return FETCH_NEW;
	}
	if (status == HTTP_NOT_MODIFIED && (*fetcher->etag || *fetcher->modified))
		return FETCH_UNCHANGED;
	if (status) {
		curl_easy_getinfo(fetcher->curl, CURLINFO_RETRY_AFTER, &retry_after);
		fetcher->retry_after = retry_after;
		fail(download->fault, "%s answered with HTTP status %ld%s", download->origin,
		     status, cure_for(status));
	}
	return FETCH_FAILED;
}

/* Takes over @url. */
static enum fetch_result follow(struct download *download, char *url)
{
	long status = 0;

	for (int redirects = 0; url; redirects++) {
		char *next = NULL;

		status = 0;
		if (!find_origin(url, download->origin))
			fail(download->fault, "%s is not a valid http or https address",
			     redirects ? "the target of a redirect" : "it");
		else if (redirects > MAX_REDIRECTS)
			fail(download->fault,
			     "%s redirects more than %d times; is it a redirect loop?",
			     download->first_origin, MAX_REDIRECTS);
		else
			status = request(download, url);
		if (status)
			curl_easy_getinfo(download->fetcher->curl, CURLINFO_REDIRECT_URL, &next);
		free(url);
		url = next && status != HTTP_NOT_MODIFIED ? must_have(strdup(next)) : NULL;
	}
	return conclude(download, status);
}

enum fetch_result fetch(struct fetcher *fetcher, int fd, struct fault *fault)
{
	int64_t timeout_ms = fetcher->is_timetable ? TIMETABLE_TIMEOUT_MS :
						     fetcher->config->download_timeout;
	struct download download = {
		.fetcher = fetcher, .fd = fd, .fault = fault,
		.deadline_ns = deadline_after(timeout_ms * 1000),
	};
	char *key, *url;

	*fault->text = '\0';
	fetcher->retry_after = 0;
	if (!is_url(fetcher->location))
		return copy_file(&download);

	fetcher->curl = fetcher->curl ?: must_have(curl_easy_init());
	set_options(&download);
	key = curl_easy_escape(fetcher->curl, fetcher->config->api_key ?: "", 0);
	url = with_key(fetcher->location, key);
	curl_free(key);
	find_origin(url, download.first_origin);
	return follow(&download, url);
}

int fetch_once(const struct config *config, const char *location, bool is_timetable,
	       struct fault *fault)
{
	struct fetcher fetcher = { .config = config, .location = location,
				   .is_timetable = is_timetable };
	FILE *file;
	int fd = -1;

	if (!is_url(location))
		return open_file(&(struct download){ .fetcher = &fetcher, .fault = fault },
				 &(struct stat){});
	file = tmpfile();
	if (!file) {
		fail(fault, "cannot make a temporary file: %m");
		return -1;
	}
	if (fetch(&fetcher, fileno(file), fault) == FETCH_NEW)
		fd = fcntl(fileno(file), F_DUPFD_CLOEXEC, 0);
	fclose(file);
	fetcher_reset(&fetcher);
	return fd;
}

void fetcher_reset(struct fetcher *fetcher)
{
	curl_easy_cleanup(fetcher->curl);
	*fetcher = (struct fetcher){
		.config = fetcher->config, .location = fetcher->location,
		.is_timetable = fetcher->is_timetable,
	};
}
