/* A small livecal client for C and C++, on libzmq and cJSON. See docs/languages.md.
 *
 * Use a client from one thread at a time. Free what a function returns with cJSON_Delete.
 * NULL means that it failed, and livecal_error then says why.
 */
#ifndef LIVECAL_H
#define LIVECAL_H

#include <stdbool.h>

#include <cjson/cJSON.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct livecal_client livecal_client;

typedef struct {
    double value, sigma; /* sigma is the statistical error alone */
    const char *unit;    /* lives as long as the result it came from */
    double total;        /* the error to quote; sigma, if an older daemon sends no total */
} livecal_value;

/* Addresses look like "tcp://127.0.0.1:5555". The daemon need not be running yet. */
livecal_client *livecal_open(const char *publish, const char *control, int timeout_ms);
void livecal_close(livecal_client *client);
const char *livecal_error(const livecal_client *client);

/* Sends a control request, given as JSON text. A refusal is a failure. */
cJSON *livecal_request(livecal_client *client, const char *json);

/* Chooses the channel for livecal_next, which gives its latest result and then each new one. */
bool livecal_subscribe(livecal_client *client, const char *channel);
cJSON *livecal_next(livecal_client *client);

/* Resets the channel, then waits for a usable result in which sigma / value <= rel_error.
 * It replaces the subscription. */
cJSON *livecal_measure(livecal_client *client, const char *channel, const char *parameter,
                       double rel_error, double timeout_s);

/* False unless the result is ok, is not stale, and has that parameter. */
bool livecal_get(const cJSON *result, const char *parameter, livecal_value *found);

/* What livecal found out about the instrument, in words; may be empty. Lives as long as result. */
const char *livecal_found_text(const cJSON *result);

#ifdef __cplusplus
}
#endif
#endif
