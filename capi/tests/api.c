/* Calls every function of the header, as C or as C++, in the working folder. capi/tests/run builds it. */
#include <arpa/inet.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <texod.h>
#include <unistd.h>

#define CHECK(fact) \
    do { \
        if (!(fact)) { \
            fprintf(stderr, "line %d: %s; last error: %s\n", __LINE__, #fact, texod_last_error()); \
            exit(1); \
        } \
    } while (0)
#define OK(call) CHECK((call) == TEXOD_OK)
#define NEAR(value, wanted) CHECK(fabs((value) - (wanted)) < 1e-3)

/* An 8 x 8 grey image whose value is `base`, plus `slope` for each column. */
static void write_image(const char *name, float base, float slope) {
    FILE *file = fopen(name, "wb");
    fputs("Pf\n8 8\n-1\n", file);
    for (int at = 0; at < 64; ++at) {
        float value = base + slope * (float)(at % 8);
        fwrite(&value, sizeof value, 1, file);
    }
    fclose(file);
}

static void count_errors(void *user, int status, const char *text) {
    *(int *)user += status == TEXOD_ERROR_NOT_FOUND && strstr(text, "absent.tod");
}

static void plain_lookups(texod_thread *thread, texod_texture *ramp, texod_options *options) {
    texod_footprint at[2] = {{0.5f, 0.5f, 0, 0, 0, 0}, {1.5f, 0.5f, 0, 0, 0, 0}};
    float out[8];
    OK(texod_lookup(thread, ramp, NULL, at, 4, out));
    CHECK(out[0] == out[2] && out[3] == 0);
    NEAR(out[0], 3.5);
    OK(texod_lookup_derivatives(thread, ramp, NULL, at, 1, 1, out));
    NEAR(out[1], 8);
    NEAR(out[2], 0);
    OK(texod_lookup_1d(thread, ramp, NULL, 0.375f, 0, 1, out));
    NEAR(out[0], 2.5);
    OK(texod_average(thread, ramp, NULL, 1, out));
    NEAR(out[0], 3.5);
    texod_texel corner = {7, 0, 0};
    OK(texod_texels(thread, ramp, NULL, 0, &corner, 1, 1, out));
    CHECK(out[0] == 7);

    OK(texod_options_set_wrap(options, TEXOD_WRAP_CLAMP, TEXOD_WRAP_MIRROR, TEXOD_WRAP_DEFAULT));
    OK(texod_options_set_filter(options, TEXOD_FILTER_CLOSEST));
    OK(texod_options_set_grey_to_rgb(options, 0));
    OK(texod_options_set_fill(options, -1));
    OK(texod_lookup_batch(thread, ramp, options, at, 2, 3, out));
    CHECK(out[0] == 4 && out[1] == -1 && out[3] == 7 && out[5] == -1);
    OK(texod_options_set_first_channel(options, 1));
    OK(texod_lookup(thread, ramp, options, at, 1, out));
    CHECK(out[0] == -1);

    OK(texod_options_reset(options));
    OK(texod_options_set_wrap(options, TEXOD_WRAP_PERIODIC, TEXOD_WRAP_PERIODIC, TEXOD_WRAP_BLACK));
    OK(texod_options_set_blur(options, 4, 4, 0));
    OK(texod_options_set_width(options, 2, 2, 1));
    OK(texod_options_set_flip_t(options, 1));
    OK(texod_options_set_max_anisotropy(options, 8));
    OK(texod_options_set_seed(options, 5));
    at[0].s = 0.2f;
    OK(texod_lookup(thread, ramp, options, at, 1, out));
    NEAR(out[0], 3.5);
    OK(texod_options_reset(options));
}

static void samplers(texod_thread *thread, texod_texture *ramp, texod_options *options) {
    texod_footprint at[2] = {{0.5f, 0.5f, 0, 0, 0, 0}, {0.375f, 0.5f, 0, 0, 0, 0}};
    texod_footprint3 minus_x = {{-1, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    float out[4];
    OK(texod_options_set_fill(options, -1));
    texod_sampler *sampler = texod_sampler_create(ramp, options);
    OK(texod_options_set_fill(options, -2));
    OK(texod_sample(thread, sampler, at, 1, 4, out));
    NEAR(out[0], 3.5);
    CHECK(out[3] == -1);
    OK(texod_sample_derivatives(thread, sampler, at, 1, 1, out));
    NEAR(out[1], 8);
    OK(texod_sample_environment(thread, sampler, &minus_x, 1, 1, out));
    NEAR(out[0], 5.5);
    texod_sampler_destroy(sampler);
    CHECK(!texod_sampler_create(NULL, NULL) && texod_sample(thread, NULL, at, 1, 1, out) == TEXOD_ERROR_ARGUMENT);

    OK(texod_options_set_first_channel(options, 3));
    texod_request requests[2] = {{ramp, options, 1}, {ramp, NULL, 2}};
    OK(texod_lookup_many(thread, requests, 2, at, out));
    CHECK(out[0] == -2 && out[2] == 0);
    NEAR(out[1], 3.5);
    OK(texod_lookup_mixed(thread, requests, 2, at, out));
    NEAR(out[1], 2.5);
    requests[1].texture = NULL;
    CHECK(texod_lookup_many(thread, requests, 2, at, out) == TEXOD_ERROR_ARGUMENT);
    OK(texod_options_reset(options));
}

static void other_kinds(texod_system *system, texod_thread *thread, texod_texture *ramp, texod_options *options) {
    const char *files[6] = {"one.pfm", "two.pfm", "one.pfm", "one.pfm", "one.pfm", "one.pfm"};
    texod_footprint3 minus_x = {{-1, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    float out;
    OK(texod_make(files, 6, "cube.tod", "kind=cube"));
    OK(texod_environment(thread, texod_texture_open(system, "cube.tod"), NULL, &minus_x, 1, 1, &out));
    NEAR(out, 2);
    OK(texod_environment(thread, ramp, NULL, &minus_x, 1, 1, &out));
    NEAR(out, 5.5);
    OK(texod_options_set_z_up(options, 1));
    OK(texod_environment(thread, ramp, options, &minus_x, 1, 1, &out));
    NEAR(out, 3.5);

    texod_volume_footprint between = {{0.5f, 0.5f, 0.5f}, {0, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    OK(texod_make(files, 2, "volume.tod", "kind=volume"));
    OK(texod_lookup_3d(thread, texod_texture_open(system, "volume.tod"), NULL, &between, 1, 1, &out));
    NEAR(out, 1.5);

    texod_footprint middle = {0.5f, 0.5f, 0, 0, 0, 0};
    OK(texod_make(files, 1, "lossy.tod", "type=u8,codec=jpeg,psnr=40"));
    OK(texod_lookup(thread, texod_texture_open(system, "lossy.tod"), NULL, &middle, 1, &out));
    NEAR(out, 1);
    CHECK(texod_make(files, 1, "lossy.tod", "type=u8,codec=jpeg,psnr=99") != TEXOD_OK && strstr(texod_last_error(), "99"));

    OK(texod_options_set_bias(options, 0.1f));
    OK(texod_options_set_samples(options, 4));
    CHECK(texod_shadow(thread, ramp, options, &minus_x, 1, &out) == TEXOD_ERROR_ARGUMENT);
    CHECK(strstr(texod_last_error(), "not a shadow map"));

    /* A wall at a depth of 2, with one point before it and one behind. */
#define IDENTITY "1 0 0 0  0 1 0 0  0 0 1 0  0 0 0 1"
    texod_footprint3 points[2] = {{{0, 0, 1}, {0, 0, 0}, {0, 0, 0}}, {{0, 0, 3}, {0, 0, 0}, {0, 0, 0}}};
    float shade[2];
    OK(texod_make(files + 1, 1, "wall.tod", "kind=shadow,world-to-camera=" IDENTITY ",world-to-screen=" IDENTITY));
    OK(texod_shadow(thread, texod_texture_open(system, "wall.tod"), options, points, 2, shade));
    NEAR(shade[0], 0);
    NEAR(shade[1], 1);
}

static void descriptions(texod_system *system, texod_texture *ramp) {
    double numbers[3];
    char text[5];
    size_t count;
    OK(texod_texture_numbers(ramp, "size", numbers, 3, &count));
    CHECK(count == 3 && numbers[0] == 8 && numbers[2] == 1);
    CHECK(texod_texture_numbers(ramp, "world_to_camera", numbers, 3, NULL) == TEXOD_ERROR_NOT_FOUND);
    OK(texod_texture_text(ramp, "pattern", text, sizeof text, &count));
    CHECK(count == strlen("complete") && !strcmp(text, "comp"));

    write_image("set.1012.pfm", 6, 0);
    texod_texture *set = texod_texture_open(system, "set.<UDIM>.pfm");
    OK(texod_texture_numbers(set, "udim_tiles", numbers, 3, &count));
    CHECK(count == 2 && numbers[0] == 1 && numbers[1] == 1);
    CHECK(texod_texture_udim_tile(system, set, 1, 1) == texod_texture_handle(system, "set.1012.pfm"));
    CHECK(!texod_texture_udim_tile(system, set, 0, 0));

    size_t length;
    OK(texod_system_statistics(system, TEXOD_STATISTICS_JSON, NULL, 0, &length));
    char *json = (char *)malloc(2 * length);
    OK(texod_system_statistics(system, TEXOD_STATISTICS_JSON, json, 2 * length, NULL));
    CHECK(strstr(json, "\"tile_faults\""));
    free(json);
}

static void budgets(texod_thread *thread, texod_texture *ramp) {
    texod_footprint at = {0.5f, 0.5f, 0.1f, 0, 0, 0.1f};
    texod_footprint3 direction = {{0, 0, 1}, {0.1f, 0, 0}, {0, 0.1f, 0}};
    texod_usage *usage = texod_usage_create(), *other = texod_usage_create();
    uint8_t levels[3];
    char json[2000];
    OK(texod_usage_add(usage, ramp, NULL, &at, 16, 1));
    OK(texod_usage_add_environment(other, ramp, NULL, &direction, 4, 1));
    CHECK(texod_usage_add(usage, ramp, NULL, &at, -1, 1) == TEXOD_ERROR_ARGUMENT);
    OK(texod_usage_merge(usage, other));
    for (uint64_t bytes = 0; bytes < 2; ++bytes) {
        texod_allocation *allocation = texod_allocation_create(usage, thread, bytes << 20);
        OK(texod_allocation_finest_level(allocation, ramp, 0, 0, levels));
        CHECK(levels[0] == (bytes ? 0 : 3));
        OK(texod_allocation_json(allocation, json, sizeof json, NULL));
        CHECK(strstr(json, "\"pixels\": 20.0"));
        texod_allocation_destroy(allocation);
    }
    texod_usage_destroy(usage);
    texod_usage_destroy(other);
}

static uint64_t count_of(texod_stream *stream, const char *name) {
    uint64_t count;
    OK(texod_stream_count(stream, name, &count));
    return count;
}

static void streaming(texod_options *options) {
    texod_system *system = texod_system_create(NULL);
    texod_stream *stream = texod_stream_create(system, "threads=0,placeholder=9 9 9 1");
    texod_stream_thread *thread = texod_stream_thread_create(stream);
    texod_texture *ramp = texod_texture_handle(system, "ramp.tod");
    texod_footprint at = {0.3125f, 0.25f, 0, 0, 0, 0};
    float out[3];
    size_t count;
    CHECK(texod_stream_lookup(thread, ramp, NULL, &at, 1, 1, out) == TEXOD_COARSE && out[0] == 9);
    CHECK(texod_stream_wants(thread, &count)->distance == 64 && count == 1);
    CHECK(texod_stream_wants(thread, &count)->footprint == 0);
    OK(texod_stream_end_frame(stream));
    CHECK(texod_stream_wait(stream, 0) == TEXOD_COARSE);
    OK(texod_stream_set_bandwidth(stream, 1 << 30));
    OK(texod_stream_fetch(stream, UINT64_MAX));
    CHECK(count_of(stream, "textures_opened") == 1);

    /* Only what is seen is fetched. */
    OK(texod_stream_set_pixels_per_lookup(thread, 0));
    CHECK(texod_stream_lookup_derivatives(thread, ramp, NULL, &at, 1, 1, out) == TEXOD_COARSE);
    CHECK(out[0] == 3.5f && out[1] == 0);
    texod_want want = *texod_stream_wants(thread, &count);
    OK(texod_stream_end_frame(stream));
    CHECK(count_of(stream, "queued") == 0);
    OK(texod_stream_count_visible(thread, &want, 1, 20));
    OK(texod_stream_end_frame(stream));
    CHECK(count_of(stream, "queued") == 1);

    OK(texod_stream_set_waiting(thread, 1));
    OK(texod_stream_lookup(thread, ramp, NULL, &at, 1, 1, out));
    NEAR(out[0], 2);
    OK(texod_options_reset(options));
    OK(texod_options_set_finest_level(options, 3, 3, 0));
    OK(texod_options_set_filter(options, TEXOD_FILTER_CLOSEST));
    OK(texod_stream_lookup(thread, ramp, options, &at, 1, 1, out));
    NEAR(out[0], 3.5);
    texod_stream_thread_destroy(thread);
    texod_stream_destroy(stream);

    stream = texod_stream_create(system, NULL);
    thread = texod_stream_thread_create(stream);
    texod_texture *cube = texod_texture_handle(system, "cube.tod"), *volume = texod_texture_handle(system, "volume.tod");
    texod_footprint3 minus_x = {{-1, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    texod_volume_footprint between = {{0.5f, 0.5f, 0.5f}, {0, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    for (int frame = 0; frame < 5; ++frame) {
        int coarse = texod_stream_environment(thread, cube, NULL, &minus_x, 1, 1, out) == TEXOD_COARSE;
        coarse += texod_stream_lookup_3d(thread, volume, NULL, &between, 1, 1, out + 1) == TEXOD_COARSE;
        CHECK(frame != 0 || coarse == 2);
        CHECK(frame != 4 || coarse == 0);
        OK(texod_stream_end_frame(stream));
        OK(texod_stream_wait(stream, 60000));
    }
    NEAR(out[0], 2);
    NEAR(out[1], 1.5);
    CHECK(texod_stream_shadow(thread, ramp, NULL, &minus_x, 1, out) == TEXOD_ERROR_ARGUMENT);
    CHECK(!texod_stream_create(system, "bandwidth_mb=-1") && strstr(texod_last_error(), "bandwidth_mb"));
    CHECK(!texod_stream_wants(NULL, &count) && count == 0);
    texod_system_destroy(system);
    texod_stream_destroy(stream);
    texod_stream_thread_destroy(thread);
}

static void failures(texod_system *system, texod_thread *thread, texod_options *options) {
    texod_footprint at = {0.5f, 0.5f, 0, 0, 0, 0};
    float out[4];
    int errors = 0;
    CHECK(!texod_system_create("cache_mb=lots") && texod_last_status() == TEXOD_ERROR_ARGUMENT);
    CHECK(!texod_texture_open(system, "absent.tod") && !strcmp(texod_last_error(), "absent.tod: no such file"));
    texod_texture *absent = texod_texture_handle(system, "absent.tod");
    OK(texod_system_on_message(system, count_errors, &errors));
    OK(texod_options_set_missing_color(options, 1, 0, 1, 0.5f));
    for (int i = 0; i < 10; ++i) CHECK(texod_lookup(thread, absent, options, &at, 4, out) == TEXOD_ERROR_NOT_FOUND);
    CHECK(errors == 1 && out[2] == 1 && out[3] == 0.5f);
    OK(texod_system_on_message(system, NULL, NULL));

    write_image("absent.tod", 9, 0);
    OK(texod_system_refresh(system, absent));
    OK(texod_lookup(thread, absent, NULL, &at, 1, out));
    NEAR(out[0], 9);

    CHECK(texod_lookup(NULL, absent, NULL, &at, 1, out) == TEXOD_ERROR_ARGUMENT);
    CHECK(texod_lookup(thread, NULL, NULL, &at, 1, out) == TEXOD_ERROR_ARGUMENT);
    CHECK(texod_lookup(thread, absent, NULL, NULL, 1, out) == TEXOD_ERROR_ARGUMENT);
    CHECK(texod_lookup(thread, absent, NULL, &at, -1, out) == TEXOD_ERROR_ARGUMENT);
    CHECK(texod_lookup_batch(thread, absent, NULL, &at, (size_t)-1, 3, out) == TEXOD_ERROR_ARGUMENT);
    CHECK(texod_options_set_filter(options, 99) == TEXOD_ERROR_ARGUMENT);
    CHECK(texod_make(NULL, 0, "none.tod", NULL) == TEXOD_ERROR_ARGUMENT);
}

/* The server is a port of our own on which nothing listens. */
static void without_servers(void) {
    struct sockaddr_in address;
    socklen_t length = sizeof address;
    int port = socket(AF_INET, SOCK_STREAM, 0);
    char settings[32];
    memset(&address, 0, length);
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    CHECK(!bind(port, (struct sockaddr *)&address, length) && !getsockname(port, (struct sockaddr *)&address, &length));
    snprintf(settings, sizeof settings, "server=127.0.0.1:%d", ntohs(address.sin_port));

    texod_system *system = texod_system_create(settings);
    OK(texod_system_keep_local(system, "ramp.tod"));
    CHECK(texod_texture_open(system, "ramp.tod"));
    OK(texod_system_network_failure(system));
    CHECK(!texod_texture_open(system, "cube.tod"));
    CHECK(texod_system_network_failure(system) == TEXOD_ERROR_UNAVAILABLE && strstr(texod_last_error(), "no tile server"));
    OK(texod_system_refresh(system, NULL));
    OK(texod_system_network_failure(system));
    texod_system_destroy(system);
    close(port);
}

int main(void) {
    const char *source = "ramp.pfm";
    write_image(source, 0, 1);
    write_image("one.pfm", 1, 0);
    write_image("two.pfm", 2, 0);
    OK(texod_make(&source, 1, "ramp.tod", "type=half,tile=4,update"));

    texod_system *system = texod_system_create("cache_mb=1,convert_dir=converted");
    CHECK(system && texod_version()[0]);
    OK(texod_system_set_cache_bytes(system, 2 << 20));
    OK(texod_system_set_search_path(system, "elsewhere"));
    texod_texture *ramp = texod_texture_open(system, "ramp.tod");
    texod_thread *thread = texod_thread_create(system);
    texod_options *options = texod_options_create(NULL);
    texod_prefetch_hint everything = {0, 0, 1, 1, 0, 0};
    OK(texod_prefetch(system, ramp, NULL, &everything));

    plain_lookups(thread, ramp, options);
    samplers(thread, ramp, options);
    other_kinds(system, thread, ramp, options);
    descriptions(system, ramp);
    budgets(thread, ramp);
    failures(system, thread, options);
    streaming(options);
    without_servers();

    texod_options_destroy(options);
    texod_system_destroy(system);
    texod_thread_destroy(thread);
    texod_thread_destroy(NULL);
    return 0;
}
