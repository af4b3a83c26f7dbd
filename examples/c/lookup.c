/* Filters any texture or image at its centre, over footprints from a point to the whole.
 *
 *     cc lookup.c $(pkg-config --cflags --libs texod) -o lookup && ./lookup wood.tx
 */
#include <stdio.h>
#include <texod.h>

static void print_message(void *user, int status, const char *text) {
    fprintf(user, "%s: %s\n", status == TEXOD_OK ? "warning" : "error", text);
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("name a texture\n", stderr);
        return 2;
    }
    texod_system *system = texod_system_create("cache_mb=64");
    texod_system_on_message(system, print_message, stderr);
    texod_texture *texture = texod_texture_handle(system, argv[1]);
    texod_thread *thread = texod_thread_create(system);
    texod_options *options = texod_options_create(NULL);
    texod_options_set_wrap(options, TEXOD_WRAP_CLAMP, TEXOD_WRAP_CLAMP, TEXOD_WRAP_DEFAULT);

    int status = TEXOD_OK;
    const float widths[] = {0, 0.01f, 0.1f, 1};
    for (int i = 0; i < 4 && status == TEXOD_OK; ++i) {
        texod_footprint footprint = {.s = 0.5f, .t = 0.5f, .dsdx = widths[i], .dtdy = widths[i]};
        float rgb[3];
        status = texod_lookup(thread, texture, options, &footprint, 3, rgb);
        printf("width %4g: [%.3f, %.3f, %.3f]\n", widths[i], rgb[0], rgb[1], rgb[2]);
    }

    char report[4096] = "";
    texod_system_statistics(system, TEXOD_STATISTICS_TEXT, report, sizeof report, NULL);
    fputs(report, stdout);
    texod_options_destroy(options);
    texod_thread_destroy(thread);
    texod_system_destroy(system);
    return status != TEXOD_OK;
}
