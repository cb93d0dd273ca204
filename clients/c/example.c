/* Measures a parameter to 2 %, then follows it for five more results.
 *
 *     example [CHANNEL [PARAMETER [PUBLISH CONTROL]]]
 */
#include <stdio.h>

#include "livecal.h"

static void show(const cJSON *result, const char *parameter) {
    livecal_value found;
    if (livecal_get(result, parameter, &found))
        printf("%s = %.6g +- %.2g %s (sigma %.2g)\n", parameter, found.value, found.total,
               found.unit, found.sigma);
    else
        printf("%s is not usable now\n", parameter);
}

int main(int argc, char **argv) {
    const char *channel = argc > 1 ? argv[1] : "x";
    const char *parameter = argc > 2 ? argv[2] : "stiffness";
    livecal_client *client = livecal_open(argc > 4 ? argv[3] : "tcp://127.0.0.1:5555",
                                          argc > 4 ? argv[4] : "tcp://127.0.0.1:5556", 3000);
    if (!client) return 1;

    cJSON *result = livecal_measure(client, channel, parameter, 0.02, 30);
    if (result && *livecal_found_text(result)) printf("found: %s\n", livecal_found_text(result));
    int left = 6;
    while (result) {
        show(result, parameter);
        cJSON_Delete(result);
        result = --left ? livecal_next(client) : NULL;
    }
    if (left) fprintf(stderr, "%s\n", livecal_error(client));
    livecal_close(client);
    return left ? 1 : 0;
}
