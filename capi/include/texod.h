/* texod: texture on demand. MIT OR Apache-2.0. Generated from the library's source; do not edit.
 *
 * Pointers: NULL is an error where the comment does not allow it. Any other pointer must be valid for the call: an
 * object that texod made and that is not yet destroyed, a text that ends in a zero, or an array of the stated length.
 * Outputs, and objects that a call changes, overlap nothing else. texod keeps no pointer of yours but a callback's.
 *
 * Texts: a call with `buffer`, `size` and `length` writes as much as fits with a final zero, as snprintf does, and the
 * whole length without that zero in `length` unless that is NULL. With a size of 0 the buffer may be NULL.
 *
 * Threads: a system, its textures and its streams may be used from any number of threads at once; a texod_thread or a
 * texod_stream_thread from one at a time; options from any number while none changes them.
 *
 * Errors: a call that returns an int returns TEXOD_OK or a TEXOD_ERROR_ code, and texod_last_error() gives its
 * message. Errors are above zero; some calls on a stream also return TEXOD_COARSE. A lookup on a broken texture fills
 * its results with the missing colour. No call prints, exits or unwinds.
 *
 * Later versions add functions, constants, error codes, and names in lists and queries. They change no function, value
 * or struct that is here: all that may grow is opaque or goes by name. */

#ifndef TEXOD_H
#define TEXOD_H

#include <stddef.h>
#include <stdint.h>

/**
 * The wrap mode that the texture's file gives.
 */
#define TEXOD_WRAP_DEFAULT 0

/**
 * Zero beyond the edges.
 */
#define TEXOD_WRAP_BLACK 1

/**
 * The nearest edge texel.
 */
#define TEXOD_WRAP_CLAMP 2

/**
 * The texture, repeated.
 */
#define TEXOD_WRAP_PERIODIC 3

/**
 * The texture, repeated with every other copy reversed.
 */
#define TEXOD_WRAP_MIRROR 4

/**
 * The elliptical weighted average (EWA), which becomes a cubic B-spline under magnification.
 */
#define TEXOD_FILTER_DEFAULT 0

/**
 * The nearest texel of the member that fits the footprint.
 */
#define TEXOD_FILTER_CLOSEST 1

/**
 * 2 x 2 texels of that member.
 */
#define TEXOD_FILTER_BILINEAR 2

/**
 * A cubic B-spline on 4 x 4 texels of that member.
 */
#define TEXOD_FILTER_BICUBIC 3

/**
 * Bilinear in two levels of the pyramid.
 */
#define TEXOD_FILTER_TRILINEAR 4

/**
 * Peachey's box of at most nine texels.
 */
#define TEXOD_FILTER_BOX 5

/**
 * One texel, drawn so that the mean of many lookups is the default filter's.
 */
#define TEXOD_FILTER_STOCHASTIC 6

/**
 * Success.
 */
#define TEXOD_OK 0

/**
 * No file or attribute has that name.
 */
#define TEXOD_ERROR_NOT_FOUND 1

/**
 * The operating system failed to read or write.
 */
#define TEXOD_ERROR_IO 2

/**
 * The file is truncated or damaged.
 */
#define TEXOD_ERROR_CORRUPT 3

/**
 * The file uses a format or a feature that texod does not read.
 */
#define TEXOD_ERROR_UNSUPPORTED 4

/**
 * The file was replaced while it was in use; `texod_system_refresh` takes up the new one.
 */
#define TEXOD_ERROR_CHANGED 5

/**
 * A size is past a documented limit or a setting.
 */
#define TEXOD_ERROR_LIMIT 6

/**
 * An argument is NULL, out of range or unknown.
 */
#define TEXOD_ERROR_ARGUMENT 7

/**
 * No tile server answers, or the HTTP server does not.
 */
#define TEXOD_ERROR_UNAVAILABLE 8

/**
 * A server refuses the token, or cannot be trusted or understood.
 */
#define TEXOD_ERROR_DENIED 9

/**
 * Anything else, such as a fault in texod itself.
 */
#define TEXOD_ERROR_OTHER 10

/**
 * No error: some results of a `texod_stream_` lookup stand in for now, or `texod_stream_wait` left work undone.
 */
#define TEXOD_COARSE -1

/**
 * Statistics as a report, with the busiest textures.
 */
#define TEXOD_STATISTICS_TEXT 0

/**
 * Statistics as a report, with every texture.
 */
#define TEXOD_STATISTICS_FULL_TEXT 1

/**
 * Statistics as one JSON object, with every texture.
 */
#define TEXOD_STATISTICS_JSON 2

/**
 * The caps on one picture's textures. Any number of threads may read one.
 */
typedef struct texod_allocation texod_allocation;

/**
 * Wrap, blur, filter and the rest. Any number of threads may read one; NULL means the defaults.
 */
typedef struct texod_options texod_options;

/**
 * A texture and its options, resolved once. Any number of threads may use one.
 */
typedef struct texod_sampler texod_sampler;

/**
 * The requests of lookups that never wait, and the background threads that serve them. It is good on any thread.
 */
typedef struct texod_stream texod_stream;

/**
 * The state of one thread's lookups in a stream. One thread at a time may use it.
 */
typedef struct texod_stream_thread texod_stream_thread;

/**
 * The cache, shared by all threads.
 */
typedef struct texod_system texod_system;

/**
 * A texture or a UDIM set. It lives as long as its system, and is good on any thread.
 */
typedef struct texod_texture texod_texture;

/**
 * The state of one thread's lookups. One thread at a time may use it.
 */
typedef struct texod_thread texod_thread;

/**
 * A sample of one picture's lookups. One thread at a time may use it.
 */
typedef struct texod_usage texod_usage;

/**
 * A position in texture space, where the image spans 0 to 1 and t = 0 is its top row, and its change for each pixel.
 */
typedef struct texod_footprint {
    float s;
    float t;
    float dsdx;
    float dtdx;
    float dsdy;
    float dtdy;
} texod_footprint;

/**
 * A vector and its change for each pixel: a direction of any length for an environment, a point for a shadow map.
 */
typedef struct texod_footprint3 {
    float p[3];
    float dpdx[3];
    float dpdy[3];
} texod_footprint3;

/**
 * A position in a volume, which spans 0 to 1 on each axis, and the three edges of the cell to filter over.
 */
typedef struct texod_volume_footprint {
    float p[3];
    float dpdx[3];
    float dpdy[3];
    float dpdz[3];
} texod_volume_footprint;

/**
 * A texel's column, row and layer, which wrap.
 */
typedef struct texod_texel {
    int32_t x;
    int32_t y;
    int32_t z;
} texod_texel;

/**
 * One texture's part in `texod_lookup_many` or `texod_lookup_mixed`. `options` may be NULL.
 */
typedef struct texod_request {
    const struct texod_texture *texture;
    const struct texod_options *options;
    int channels;
} texod_request;

/**
 * What one coarse lookup lacked. It may be copied, and kept until its frame ends.
 */
typedef struct texod_want {
    /**
     * Names the tile, for texod alone.
     */
    uint32_t request[2];
    /**
     * How far the member that answered is from the wanted one, in halvings along all axes together: 2 for the next
     * level of a pyramid, and 64 for a texture that is not open yet.
     */
    uint32_t distance;
    /**
     * The index of its footprint in the batch.
     */
    size_t footprint;
} texod_want;

/**
 * Receives a warning (`status` is `TEXOD_OK`) or a broken texture's one error. Calls come one at a time, on the thread
 * that met the cause, and must not call texod. `text` is good until it returns.
 */
typedef void (*texod_message_callback)(void *user, int status, const char *text);

/**
 * A rectangle of a texture, and the widths of the footprints that will be looked up in it.
 */
typedef struct texod_prefetch_hint {
    float s_from;
    float t_from;
    float s_to;
    float t_to;
    float s_width;
    float t_width;
} texod_prefetch_hint;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Makes an empty sample.
 */
struct texod_usage *texod_usage_create(void);

/**
 * Frees a sample. NULL does nothing.
 */
void texod_usage_destroy(struct texod_usage *usage);

/**
 * Notes a lookup of the final picture, without reading tiles. It stands for so many visible `pixels` around it, and
 * the texture's value is multiplied by `lighting` on its way to them, where 1 is white.
 */
int texod_usage_add(struct texod_usage *usage,
                    const struct texod_texture *texture,
                    const struct texod_options *options,
                    const struct texod_footprint *footprint,
                    float pixels,
                    float lighting);

/**
 * `texod_usage_add` for an environment.
 */
int texod_usage_add_environment(struct texod_usage *usage,
                                const struct texod_texture *texture,
                                const struct texod_options *options,
                                const struct texod_footprint3 *footprint,
                                float pixels,
                                float lighting);

/**
 * Moves what another sample holds into `usage`, and leaves that other one empty.
 */
int texod_usage_merge(struct texod_usage *usage, struct texod_usage *other);

/**
 * Caps the textures, where that shows least, so that the tiles which the picture wants take at most `bytes`.
 */
struct texod_allocation *texod_allocation_create(const struct texod_usage *usage,
                                                 struct texod_thread *thread,
                                                 uint64_t bytes);

/**
 * Frees an allocation. NULL does nothing.
 */
void texod_allocation_destroy(struct texod_allocation *allocation);

/**
 * Gives the three `levels` for `texod_options_set_finest_level`. `s` and `t` choose the tile of a UDIM set.
 */
int texod_allocation_finest_level(const struct texod_allocation *allocation,
                                  const struct texod_texture *texture,
                                  float s,
                                  float t,
                                  uint8_t *levels);

/**
 * Gives the choices as a text of JSON.
 */
int texod_allocation_json(const struct texod_allocation *allocation, char *buffer, size_t size, size_t *length);

/**
 * Filters an image or a UDIM set into `channels` floats. In a set, a position without a tile gives the missing
 * colour and `TEXOD_OK`.
 */
int texod_lookup(struct texod_thread *thread,
                 const struct texod_texture *texture,
                 const struct texod_options *options,
                 const struct texod_footprint *footprint,
                 int channels,
                 float *out);

/**
 * `texod_lookup` for `count` footprints, which are set up together and prefetched. `out` takes `channels` floats
 * for each, interleaved. The results are those of single calls, bit for bit.
 */
int texod_lookup_batch(struct texod_thread *thread,
                       const struct texod_texture *texture,
                       const struct texod_options *options,
                       const struct texod_footprint *footprints,
                       size_t count,
                       int channels,
                       float *out);

/**
 * `texod_lookup_batch` with the slopes for bump mapping. For each footprint `out` takes `channels` values, then their
 * derivatives by s, then those by t.
 */
int texod_lookup_derivatives(struct texod_thread *thread,
                             const struct texod_texture *texture,
                             const struct texod_options *options,
                             const struct texod_footprint *footprints,
                             size_t count,
                             int channels,
                             float *out);

/**
 * Filters a 1D texture, or the middle row of any image, over `width` at `s`.
 */
int texod_lookup_1d(struct texod_thread *thread,
                    const struct texod_texture *texture,
                    const struct texod_options *options,
                    float s,
                    float width,
                    int channels,
                    float *out);

/**
 * Filters an environment in `count` directions. A cube map is looked up as one, and any other image as a lat-long map.
 */
int texod_environment(struct texod_thread *thread,
                      const struct texod_texture *texture,
                      const struct texod_options *options,
                      const struct texod_footprint3 *footprints,
                      size_t count,
                      int channels,
                      float *out);

/**
 * Gives one float for each of `count` footprints in world space: how much of it is in shadow, from 0 to 1.
 */
int texod_shadow(struct texod_thread *thread,
                 const struct texod_texture *texture,
                 const struct texod_options *options,
                 const struct texod_footprint3 *footprints,
                 size_t count,
                 float *out);

/**
 * Filters a volume at `count` positions.
 */
int texod_lookup_3d(struct texod_thread *thread,
                    const struct texod_texture *texture,
                    const struct texod_options *options,
                    const struct texod_volume_footprint *footprints,
                    size_t count,
                    int channels,
                    float *out);

/**
 * Reads `count` unfiltered texels, linear and premultiplied, from the member with this index; 0 is the source.
 */
int texod_texels(struct texod_thread *thread,
                 const struct texod_texture *texture,
                 const struct texod_options *options,
                 uint32_t member,
                 const struct texod_texel *texels,
                 size_t count,
                 int channels,
                 float *out);

/**
 * Gives the mean of each channel.
 */
int texod_average(struct texod_thread *thread,
                  const struct texod_texture *texture,
                  const struct texod_options *options,
                  int channels,
                  float *out);

/**
 * Makes one texture from `count` image files: one, the six faces of a cube (+x -x +y -y +z -z), or a volume's slices.
 *
 * `options` is NULL or a list such as "wrap=periodic,colorspace=srgb,update". Its names are those of `texod make`:
 * kind, format, pattern, tile, wrap, swrap, twrap, filter, type, codec, psnr, colorspace, alpha, premultiply, fixnan,
 * channels, fov, fullpixels, update, compression, resize, sharpen, lightprobe, and world-to-camera and
 * world-to-screen with 16 numbers between spaces. A failure leaves an earlier output whole.
 */
int texod_make(const char *const *images, size_t count, const char *output, const char *options);

/**
 * Makes a copy of `from`, or of the defaults if that is NULL.
 */
struct texod_options *texod_options_create(const struct texod_options *from);

/**
 * Frees options. NULL does nothing.
 */
void texod_options_destroy(struct texod_options *options);

/**
 * Puts every option back to its default.
 */
int texod_options_reset(struct texod_options *options);

/**
 * Sets a `TEXOD_FILTER_` value.
 */
int texod_options_set_filter(struct texod_options *options, int filter);

/**
 * Sets a `TEXOD_WRAP_` value for each axis; r is a volume's third.
 */
int texod_options_set_wrap(struct texod_options *options, int s, int t, int r);

/**
 * Sets a width that is added to the footprint's: a share of the texture, or radians in an environment.
 */
int texod_options_set_blur(struct texod_options *options, float s, float t, float r);

/**
 * Sets a factor on the footprint's size; the default is 1.
 */
int texod_options_set_width(struct texod_options *options, float s, float t, float r);

/**
 * Sets the channel that the first result comes from.
 */
int texod_options_set_first_channel(struct texod_options *options, int channel);

/**
 * Sets the value of channels that the texture lacks; the default is 0.
 */
int texod_options_set_fill(struct texod_options *options, float fill);

/**
 * Sets the first four results where a texture is broken or a UDIM tile is absent. By default they are the fill.
 */
int texod_options_set_missing_color(struct texod_options *options, float r, float g, float b, float a);

/**
 * Sets whether a grey texture gives its value three times, and then its alpha; the default is that it does.
 */
int texod_options_set_grey_to_rgb(struct texod_options *options, int on);

/**
 * Sets whether t = 0 is the image's bottom row.
 */
int texod_options_set_flip_t(struct texod_options *options, int on);

/**
 * Sets the longest that a footprint may be for its width, from 1 to 256; the default is 32.
 */
int texod_options_set_max_anisotropy(struct texod_options *options, float ratio);

/**
 * Sets the finest levels along s, t and r that lookups may read; the default of 0 is the source.
 */
int texod_options_set_finest_level(struct texod_options *options, uint8_t s, uint8_t t, uint8_t r);

/**
 * Sets whether a lat-long map's top row shows +z, and not +y. A file that states its own axis keeps it.
 */
int texod_options_set_z_up(struct texod_options *options, int on);

/**
 * Sets how far a point must lie behind a shadow map's surface to be in shadow; the default is 0.
 */
int texod_options_set_bias(struct texod_options *options, float bias);

/**
 * Sets how many texels a shadow lookup compares once its footprint covers more than that; the default is 16.
 */
int texod_options_set_samples(struct texod_options *options, uint32_t samples);

/**
 * Varies the draws of the stochastic filter and of shadow lookups, which otherwise follow from the position.
 */
int texod_options_set_seed(struct texod_options *options, uint32_t seed);

/**
 * Gives up to `capacity` numbers of a texture's description, and in `count`, unless it is NULL, how many there are.
 *
 * The names are "size" and "tile_size" (3 each), "channels", "alpha_channel" (-1 if none), "member_sizes" (3 for each
 * member), "data_window" and "display_window" (x, y, width, height), "world_to_camera" and "world_to_screen" (16
 * each, for row vectors), and "udim_tiles" (a column and a row for each). A UDIM set is described by its first tile.
 */
int texod_texture_numbers(const struct texod_texture *texture,
                          const char *name,
                          double *values,
                          size_t capacity,
                          size_t *count);

/**
 * Gives a text of a texture's description.
 *
 * The names are "kind", "type", "color_space", "wrap", "pattern", "channel_names", "content_hash", "metadata_names"
 * (a line each), and "metadata:NAME" for the value of one of those.
 */
int texod_texture_text(const struct texod_texture *texture,
                       const char *name,
                       char *buffer,
                       size_t size,
                       size_t *length);

/**
 * The handle of the tile in a column and a row of a UDIM set, counted from 0, or NULL if it has none there.
 */
struct texod_texture *texod_texture_udim_tile(const struct texod_system *system,
                                              const struct texod_texture *texture,
                                              uint32_t column,
                                              uint32_t row);

/**
 * Makes a sampler with a copy of `options`, or returns NULL. It opens no file, and follows its texture through a refresh.
 */
struct texod_sampler *texod_sampler_create(const struct texod_texture *texture,
                                           const struct texod_options *options);

/**
 * Frees a sampler, before or after its system. NULL does nothing.
 */
void texod_sampler_destroy(struct texod_sampler *sampler);

/**
 * `texod_lookup_batch` through a sampler. With a `count` of 1 it is `texod_lookup`.
 */
int texod_sample(struct texod_thread *thread,
                 const struct texod_sampler *sampler,
                 const struct texod_footprint *footprints,
                 size_t count,
                 int channels,
                 float *out);

/**
 * `texod_lookup_derivatives` through a sampler.
 */
int texod_sample_derivatives(struct texod_thread *thread,
                             const struct texod_sampler *sampler,
                             const struct texod_footprint *footprints,
                             size_t count,
                             int channels,
                             float *out);

/**
 * `texod_environment` through a sampler.
 */
int texod_sample_environment(struct texod_thread *thread,
                             const struct texod_sampler *sampler,
                             const struct texod_footprint3 *footprints,
                             size_t count,
                             int channels,
                             float *out);

/**
 * Filters several textures at one footprint, as a material does. `out` takes their results one after another, which
 * are those of single calls, bit for bit. If one fails the others still get theirs, and the first failure is returned.
 */
int texod_lookup_many(struct texod_thread *thread,
                      const struct texod_request *requests,
                      size_t count,
                      const struct texod_footprint *footprint,
                      float *out);

/**
 * `texod_lookup_many` with a footprint of its own for each request: a batch over mixed textures.
 */
int texod_lookup_mixed(struct texod_thread *thread,
                       const struct texod_request *requests,
                       size_t count,
                       const struct texod_footprint *footprints,
                       float *out);

/**
 * The message of the last call that failed on this thread, which names the file and the cause; "" if none has. It
 * is good until the thread's next failure.
 */
const char *texod_last_error(void);

/**
 * The code of the last call that failed on this thread, for those that return a pointer.
 */
int texod_last_status(void);

/**
 * Starts a stream into a system's cache, or returns NULL. `settings` is NULL or a list such as
 * "bandwidth_mb=1,threads=4".
 */
struct texod_stream *texod_stream_create(const struct texod_system *system, const char *settings);

/**
 * Frees a stream, once the reads in flight have ended. Its system and its threads may be destroyed before or after.
 * NULL does nothing.
 */
void texod_stream_destroy(struct texod_stream *stream);

/**
 * Ranks what was wanted since the last call, and drops the queued requests that were not wanted again.
 */
int texod_stream_end_frame(const struct texod_stream *stream);

/**
 * Waits until nothing is queued or in flight, and returns `TEXOD_OK`; or for so long, and returns `TEXOD_COARSE`.
 */
int texod_stream_wait(const struct texod_stream *stream, uint32_t milliseconds);

/**
 * Serves the queue on this thread until about so many bytes are read or it is empty. A stream with "threads=0"
 * fetches only through this.
 */
int texod_stream_fetch(const struct texod_stream *stream, uint64_t bytes);

/**
 * Limits the bytes that the stream reads in a second; 0 is no limit.
 */
int texod_stream_set_bandwidth(const struct texod_stream *stream, uint64_t bytes_per_second);

/**
 * Gives one of the stream's counts: "frames", "queued", "in_flight", "postponed", "dropped", "textures_opened",
 * "tiles_read", "tiles_remade", "failures" or "bytes_read"; or "arrivals", which grows whenever drawing again may
 * sharpen the picture.
 */
int texod_stream_count(const struct texod_stream *stream, const char *name, uint64_t *count);

/**
 * Makes the state for one thread's lookups in a stream, or returns NULL.
 */
struct texod_stream_thread *texod_stream_thread_create(const struct texod_stream *stream);

/**
 * Frees a thread's state. NULL does nothing.
 */
void texod_stream_thread_destroy(struct texod_stream_thread *thread);

/**
 * Sets how many visible pixels each of the thread's lookups stands for; at first, 1. A renderer that shades before it
 * hides sets 0, keeps the wants, and gives those that turn out to be seen to `texod_stream_count_visible`.
 */
int texod_stream_set_pixels_per_lookup(struct texod_stream_thread *thread, float pixels);

/**
 * Makes the thread's lookups wait for their tiles, and for the stream's bandwidth, so that all are exact.
 */
int texod_stream_set_waiting(struct texod_stream_thread *thread, int on);

/**
 * One want for each footprint of the thread's last lookup that got a coarse answer, in their order. They are good
 * until its next lookup. NULL on failure, with a `count` of 0.
 */
const struct texod_want *texod_stream_wants(const struct texod_stream_thread *thread, size_t *count);

/**
 * Counts so many more visible pixels for each of `count` wants, which are copies of those of any of the stream's
 * threads.
 */
int texod_stream_count_visible(struct texod_stream_thread *thread,
                               const struct texod_want *wants,
                               size_t count,
                               float pixels);

/**
 * `texod_lookup_batch` that never waits. It returns `TEXOD_OK` if all the results are exact, and `TEXOD_COARSE` if
 * some are from a coarser member, the mean or the placeholder. Take handles with `texod_texture_handle`, which leaves
 * the opening to the stream.
 */
int texod_stream_lookup(struct texod_stream_thread *thread,
                        const struct texod_texture *texture,
                        const struct texod_options *options,
                        const struct texod_footprint *footprints,
                        size_t count,
                        int channels,
                        float *out);

/**
 * `texod_lookup_derivatives` that never waits.
 */
int texod_stream_lookup_derivatives(struct texod_stream_thread *thread,
                                    const struct texod_texture *texture,
                                    const struct texod_options *options,
                                    const struct texod_footprint *footprints,
                                    size_t count,
                                    int channels,
                                    float *out);

/**
 * `texod_environment` that never waits.
 */
int texod_stream_environment(struct texod_stream_thread *thread,
                             const struct texod_texture *texture,
                             const struct texod_options *options,
                             const struct texod_footprint3 *footprints,
                             size_t count,
                             int channels,
                             float *out);

/**
 * `texod_shadow` that never waits. A footprint whose depths are absent is lit.
 */
int texod_stream_shadow(struct texod_stream_thread *thread,
                        const struct texod_texture *texture,
                        const struct texod_options *options,
                        const struct texod_footprint3 *footprints,
                        size_t count,
                        float *out);

/**
 * `texod_lookup_3d` that never waits.
 */
int texod_stream_lookup_3d(struct texod_stream_thread *thread,
                           const struct texod_texture *texture,
                           const struct texod_options *options,
                           const struct texod_volume_footprint *footprints,
                           size_t count,
                           int channels,
                           float *out);

/**
 * The library's version, such as "0.1.0".
 */
const char *texod_version(void);

/**
 * Makes a system, or returns NULL. `settings` is NULL or a list such as "cache_mb=64,max_open_files=32".
 */
struct texod_system *texod_system_create(const char *settings);

/**
 * Frees a system and its handles. Its threads may be destroyed before or after. NULL does nothing.
 */
void texod_system_destroy(struct texod_system *system);

/**
 * Sends messages to `callback` from now on, after those that were waiting for one. NULL lets them wait again.
 */
int texod_system_on_message(const struct texod_system *system, texod_message_callback callback, void *user);

/**
 * Changes the cache's limit. A lower one is reached as each thread makes its next lookups.
 */
int texod_system_set_cache_bytes(const struct texod_system *system, size_t bytes);

/**
 * Changes the folders, separated as in PATH, in which textures that are opened or refreshed from now on are sought.
 */
int texod_system_set_search_path(const struct texod_system *system, const char *folders);

/**
 * Makes the next lookups see files that have changed, appeared or been mended: those of `texture`, or all if it is
 * NULL. Unchanged files keep their tiles, and handles stay good.
 */
int texod_system_refresh(const struct texod_system *system, const struct texod_texture *texture);

/**
 * Says that a file is this machine's own, such as a shadow map that it has just made, so that a tile server's file of
 * the same name does not stand in for it.
 */
int texod_system_keep_local(const struct texod_system *system, const char *file);

/**
 * Fails with the first error since the last refresh of all textures that came of the network or its settings, and not
 * of a file. A render that meets one is best given up. It is cheap enough to ask between buckets.
 */
int texod_system_network_failure(const struct texod_system *system);

/**
 * Gives the statistics as a text in a `TEXOD_STATISTICS_` form.
 */
int texod_system_statistics(const struct texod_system *system, int form, char *buffer, size_t size, size_t *length);

/**
 * Opens a texture, an image or a UDIM pattern now, and returns its handle, or NULL if it is missing or broken.
 */
struct texod_texture *texod_texture_open(const struct texod_system *system, const char *name);

/**
 * The handle of a texture that its first lookup will open. If it is missing, lookups give the missing colour.
 */
struct texod_texture *texod_texture_handle(const struct texod_system *system, const char *name);

/**
 * Reads tiles in the background that lookups with these options are about to need.
 */
int texod_prefetch(const struct texod_system *system,
                   const struct texod_texture *texture,
                   const struct texod_options *options,
                   const struct texod_prefetch_hint *hint);

/**
 * Makes the state for one thread's lookups, or returns NULL. Keep it: it holds the thread's recent tiles.
 */
struct texod_thread *texod_thread_create(const struct texod_system *system);

/**
 * Frees a thread's state. NULL does nothing.
 */
void texod_thread_destroy(struct texod_thread *thread);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TEXOD_H */
