// Gives texod and OpenImageIO the same lookups, in turn, and prints speed, filter error, I/O and memory.
// Usage: compare DATA_DIR LIBTEXOD THREADS SEED ROUNDS ANISOTROPY WORKLOAD...
#include <Imath/ImathVec.h>
#include <OpenImageIO/texture.h>
#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <optional>
#include <thread>
#include "truth.h"

[[noreturn]] static void fail(const std::string& why) {
    std::fprintf(stderr, "compare: %s\n", why.c_str());
    _exit(1);
}

struct Engine { const char* name; bool texod, batch; const char* suffix; };
static const Engine ENGINES[] = {
    {"oiio", false, false, ".tx"},    {"oiio-batch", false, true, ".tx"},  {"texod", true, false, ".tod"},
    {"texod-batch", true, true, ".tod"}, {"texod-on-tx", true, false, ".tx"},
};

struct Job { const Workload& w; Engine engine; std::string data, library; int threads; float* out; };
struct Cost { double seconds, read_mb, grown_mb; };
using Worker = std::function<void(const Run&)>;
using WorkerFactory = std::function<Worker()>;  // called once on each thread

static void add_into_three(const float* material, float* out) {
    for (int k = 0; k < 3; ++k) out[k] = (material[k] + material[3 + k] + material[6 + k]) / 3;
}

// Slopes are for a texture's whole width; this brings them to the size of values.
static void scale_slopes(float* out) { out[1] /= 512, out[2] /= 512; }

static WorkerFactory open_oiio(const Job& job) {
    using namespace OIIO;
    auto system = TextureSystem::create(false);
    system->attribute("max_memory_MB", float(job.w.cache_mb));
    std::vector<TextureSystem::TextureHandle*> handles;
    for (auto& stem : job.w.textures)
        handles.push_back(system->get_texture_handle(ustring(job.data + "/" + stem + job.engine.suffix)));
    return [=, &job]() -> Worker {
        auto* thread = system->get_perthread_info();
        if (job.w.call != Call::plain) {
            TextureOpt options;
            if (job.w.call == Call::material) options.swrap = options.twrap = TextureOpt::WrapClamp;
            if (job.w.call == Call::bilinear) options.interpmode = TextureOpt::InterpBilinear, options.mipmode = TextureOpt::MipModeNoMIP;
            return [=, &job](const Run& run) mutable {
                for (size_t i = run.first; i < run.first + run.count; ++i) {
                    const texod_footprint& f = job.w.lookups[i];
                    float *out = job.out + i * 3, all[9], *next = all;
                    auto look = [&](int texture, int channels, float* to, float* ds = nullptr, float* dt = nullptr) {
                        if (!system->texture(handles[texture], thread, options, f.s, f.t, f.dsdx, f.dtdx, f.dsdy, f.dtdy,
                                             channels, to, ds, dt))
                            fail(system->geterror());
                    };
                    auto vector = [](const float* v) { return Imath::V3f(v[0], v[1], v[2]); };
                    if (job.w.call == Call::bilinear) look(run.texture, 3, out);
                    else if (job.w.call == Call::derivatives) look(0, 1, out, out + 1, out + 2), scale_slopes(out);
                    else if (job.w.call == Call::material) {
                        for (int k = 0; k < 5; next += MATERIAL_CHANNELS[k++]) look(k, MATERIAL_CHANNELS[k], next);
                        add_into_three(all, out);
                    } else if (const texod_footprint3& d = job.w.directions[i];
                               !system->environment(handles[0], thread, options, vector(d.p), vector(d.dpdx), vector(d.dpdy), 3, out))
                        fail(system->geterror());
                }
            };
        }
        return [=, &job, one = TextureOpt(), wide = TextureOptBatch()](const Run& run) mutable {
            constexpr int N = Tex::BatchWidth;
            const texod_footprint* f = &job.w.lookups[run.first];
            float* out = job.out + run.first * 3;
            size_t i = 0;
            for (; job.engine.batch && i + N <= run.count; i += N) {
                alignas(64) float in[6][N], result[3][N];
                for (int k = 0; k < N; ++k) {
                    const texod_footprint& p = f[i + k];
                    in[0][k] = p.s, in[1][k] = p.t, in[2][k] = p.dsdx, in[3][k] = p.dtdx, in[4][k] = p.dsdy, in[5][k] = p.dtdy;
                    wide.sblur[k] = wide.tblur[k] = 0, wide.swidth[k] = wide.twidth[k] = 1, wide.rnd[k] = -1;
                }
                if (!system->texture(handles[run.texture], thread, wide, Tex::RunMaskOn, in[0], in[1], in[2], in[3],
                                     in[4], in[5], 3, result[0]))
                    fail(system->geterror());
                for (int k = 0; k < N * 3; ++k) out[i * 3 + k] = result[k % 3][k / 3];
            }
            for (; i < run.count; ++i)
                if (!system->texture(handles[run.texture], thread, one, f[i].s, f[i].t, f[i].dsdx, f[i].dtdx, f[i].dsdy,
                                     f[i].dtdy, 3, out + i * 3))
                    fail(system->geterror());
        };
    };
}

static void* symbol(void* library, const char* name) {
    void* found = dlsym(library, name);
    if (!found) fail(std::string("the library lacks ") + name);
    return found;
}
#define LOAD(name) reinterpret_cast<decltype(&name)>(symbol(library, #name))

static WorkerFactory open_texod(const Job& job) {
    void* library = dlopen(job.library.c_str(), RTLD_NOW);
    if (!library) fail(dlerror());
    texod_system* system = LOAD(texod_system_create)(("cache_mb=" + std::to_string(job.w.cache_mb)).c_str());
    if (!system) fail("texod_system_create failed");
    std::vector<texod_texture*> handles;
    for (auto& stem : job.w.textures) {
        handles.push_back(LOAD(texod_texture_open)(system, (job.data + "/" + stem + job.engine.suffix).c_str()));
        if (!handles.back()) fail("texod cannot open " + stem + job.engine.suffix);
    }
    auto one = LOAD(texod_lookup);
    auto batch = LOAD(texod_lookup_batch);
    auto derivatives = LOAD(texod_lookup_derivatives);
    auto environment = LOAD(texod_environment);
    auto many = job.engine.batch ? reinterpret_cast<decltype(&texod_lookup_many)>(dlsym(library, "texod_lookup_many")) : nullptr;  // not in the first release
    texod_options* options = nullptr;
    if (job.w.call == Call::bilinear) LOAD(texod_options_set_filter)(options = LOAD(texod_options_create)(nullptr), TEXOD_FILTER_BILINEAR);
    if (job.w.call == Call::material)
        LOAD(texod_options_set_wrap)(options = LOAD(texod_options_create)(nullptr), TEXOD_WRAP_CLAMP, TEXOD_WRAP_CLAMP, TEXOD_WRAP_CLAMP);
    std::vector<texod_request> material;
    for (int k = 0; job.w.call == Call::material && k < 5; ++k) material.push_back({handles[k], options, MATERIAL_CHANNELS[k]});
    return [=, &job]() -> Worker {
        std::shared_ptr<texod_thread> thread(LOAD(texod_thread_create)(system), LOAD(texod_thread_destroy));
        return [=, &job](const Run& run) {
            const texod_footprint* f = &job.w.lookups[run.first];
            float* out = job.out + run.first * 3;
            int status = 0;
            if (job.w.call == Call::material) {
                float all[9], *next = all;
                if (many) status = many(thread.get(), material.data(), 5, f, all);
                else
                    for (const texod_request& r : material)
                        status |= one(thread.get(), r.texture, options, f, r.channels, next), next += r.channels;
                add_into_three(all, out);
            } else if (job.w.call == Call::environment)
                status = environment(thread.get(), handles[0], nullptr, &job.w.directions[run.first], 1, 3, out);
            else if (job.w.call == Call::derivatives) {
                size_t step = job.engine.batch ? run.count : 1;
                for (size_t i = 0; i < run.count; i += step)
                    status |= derivatives(thread.get(), handles[0], nullptr, f + i, step, 1, out + i * 3);
                for (size_t i = 0; i < run.count; ++i) scale_slopes(out + i * 3);
            } else if (job.engine.batch) status = batch(thread.get(), handles[run.texture], options, f, run.count, 3, out);
            else
                for (size_t i = 0; i < run.count; ++i)
                    status |= one(thread.get(), handles[run.texture], options, f + i, 3, out + i * 3);
            if (status) fail("a texod lookup failed");
        };
    };
}

static double proc_figure(const char* file, const std::string& key) {
    std::ifstream in(file);
    for (std::string word; in >> word;)
        if (word == key && in >> word) return std::stod(word);
    return NAN;
}

static void pass(const Job& job, const WorkerFactory& factory) {
    std::atomic<size_t> next{0};
    size_t runs = job.w.runs.size(), step = std::max<size_t>(1, runs / 512);
    std::vector<std::thread> pool;
    for (int i = 0; i < job.threads; ++i)
        pool.emplace_back([&] {
            Worker worker = factory();
            for (size_t at; (at = next.fetch_add(step)) < runs;)
                for (size_t r = at; r < std::min(at + step, runs); ++r) worker(job.w.runs[r]);
        });
    for (auto& thread : pool) thread.join();
}

static Cost measure(const Job& job) {
    auto clear = [&] { std::fill_n(job.out, job.w.lookups.size() * 3, NAN); };
    clear();
    double read = proc_figure("/proc/self/io", "rchar:"), resident = proc_figure("/proc/self/status", "VmRSS:");
    auto start = std::chrono::steady_clock::now();  // a cold workload pays for opening its files
    WorkerFactory factory = job.engine.texod ? open_texod(job) : open_oiio(job);
    if (job.w.warm) pass(job, factory), clear(), start = std::chrono::steady_clock::now();
    pass(job, factory);
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    return {took.count(), (proc_figure("/proc/self/io", "rchar:") - read) / 1048576,
            (proc_figure("/proc/self/status", "VmHWM:") - resident) / 1024};
}

template <class T> static T* shared_array(size_t n) {
    return static_cast<T*>(mmap(nullptr, n * sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
}

// Each measurement gets a process of its own, so that no cache or heap carries over.
static bool in_child(const std::function<void()>& work) {
    std::fflush(stdout);
    pid_t child = fork();
    if (child == 0) work(), std::fflush(stdout), _exit(0);
    int status;
    waitpid(child, &status, 0);
    return status == 0;
}

int main(int argc, char** argv) {
    if (argc < 8) fail("usage: compare DATA_DIR LIBTEXOD THREADS SEED ROUNDS ANISOTROPY WORKLOAD...");
    std::string data = argv[1], library = argv[2];
    int threads = std::stoi(argv[3]), rounds = std::stoi(argv[5]), engines = std::size(ENGINES);
    bool all_ran = true;
    std::printf("%-9s %-12s %9s %7s %7s %6s %8s %8s\n", "workload", "engine", "Mlookup/s", "speedup", "error", "width", "read_MB", "grown_MB");
    for (int a = 7; a < argc; ++a) {
        Workload w = workload(argv[a], std::stoul(argv[4]), std::stod(argv[6]));
        if (w.runs.empty()) fail(std::string("no workload ") + argv[a]);
        size_t floats = w.lookups.size() * 3;
        float* out = shared_array<float>(floats * engines);
        Cost* costs = shared_array<Cost>(engines * rounds);
        std::vector<bool> ran(engines, true);
        for (int round = 0; round < rounds; ++round)
            for (int e = 0; e < engines; ++e)
                ran[e] = ran[e] && in_child([&] {
                    costs[e * rounds + round] = measure({w, ENGINES[e], data, library, threads, out + e * floats});
                });
        if (!ran[0] || !ran[1]) fail("OpenImageIO did not run");
        auto median = [&](int e) {
            Cost* c = costs + e * rounds;
            std::sort(c, c + rounds, [](const Cost& x, const Cost& y) { return x.seconds < y.seconds; });
            return c[rounds / 2];
        };
        all_ran &= std::count(ran.begin(), ran.end(), false) == 0;
        all_ran &= in_child([&] {
            std::optional<Truth> truth;
            if (w.call == Call::plain) truth.emplace(w, data + "/" + w.textures[0] + (w.textures[0] == "half" ? ".exr" : ".tif"));
            double peer = std::min(median(0).seconds, median(1).seconds);
            for (int e = 0; e < engines; ++e) {
                float* results = out + e * floats;
                if (!ran[e] || !std::all_of(results, results + floats, [](float v) { return std::isfinite(v); })) {
                    std::printf("%-9s %-12s failed\n", argv[a], ENGINES[e].name);
                    continue;
                }
                Cost c = median(e);
                Quality q = truth ? truth->judge(results) : distance(results, out, floats);
                std::printf("%-9s %-12s %9.2f %7.2f %7.3f %6.2f %8.1f %8.1f\n", argv[a], ENGINES[e].name,
                            w.lookups.size() / c.seconds / 1e6, peer / c.seconds, q.error, q.width, c.read_mb, c.grown_mb);
            }
        });
        munmap(out, floats * engines * sizeof(float));
    }
    return all_ran ? 0 : 1;
}
