// SPDX-License-Identifier: GPL-3.0-or-later
#include "lag_products.h"

#include "aligned.h"
#include "pair_products.h"
#include "transform.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::coopsense {
namespace {

//! One VOLK dot product for each pair and lag.
class volk_products : public lag_products
{
public:
    volk_products(int channels, int lags) : d_channels(channels), d_lags(lags) {}

    int capacity() const override { return 512; }

    void add(const waiting_rows& rows, lag_sums& sums) override
    {
        const gr_complex* fresh = rows.data + d_lags;
        auto total = sums.begin();
        for (int k = 0; k <= d_lags; k++) {
            for (int a = 0; a < d_channels; a++) {
                for (int b = 0; b < d_channels; b++) {
                    gr_complex sum;
                    volk_32fc_x2_conjugate_dot_prod_32fc(
                        &sum, fresh + a * rows.stride, fresh + b * rows.stride - k, rows.count);
                    *total++ += sum;
                }
            }
        }
    }

private:
    int d_channels;
    int d_lags;
};

//! All the pairs of a lag at once, with consecutive blocks in the lanes.
class tiled_products : public lag_products
{
public:
    tiled_products(int channels, int lags)
        : d_channels(channels),
          d_lags(lags),
          d_lane_sums(size_t(channels) * channels * lanes)
    {
    }

    int capacity() const override { return 512; }

    void add(const waiting_rows& rows, lag_sums& sums) override
    {
        const gr_complex* fresh = rows.data + d_lags;
        const sample_layout layout{
            d_channels, rows.stride, (rows.count + lanes - 1) / lanes, lanes
        };
        auto total = sums.begin();
        for (int k = 0; k <= d_lags; k++) {
            std::fill(d_lane_sums.begin(), d_lane_sums.end(), gr_complex{});
            add_pair_products(fresh, fresh - k, layout, d_lane_sums.data());
            for (auto pair = d_lane_sums.begin(); pair != d_lane_sums.end(); pair += lanes)
                *total++ += std::accumulate(pair, pair + lanes, gr_complex{});
        }
    }

private:
    int d_channels;
    int d_lags;
    aligned_samples d_lane_sums;
};

constexpr int frames_per_flush = 256;

//! Enough frames to repay a sweep of the cross-spectra, and few enough to stay in the cache.
int frames_per_pass(int channels, int size)
{
    return std::clamp(std::max(channels, 16384 / (channels * size)), 2, 12);
}

/*!
 * Overlap-save correlation: cheapest for many lags or channels.
 *
 * A frame is `lags` old samples and then new ones. Its circular correlation with a copy
 * whose old samples are zeroed holds exactly the new products, at lags 0 to `lags`.
 * Where a run starts, those are zero already and one transform serves for both. So frames
 * begin at such places when they can.
 */
class fft_products : public lag_products
{
public:
    fft_products(int channels, int lags, int size)
        : d_channels(channels),
          d_lags(lags),
          d_size(size),
          d_row(size + lanes),
          d_batch(frames_per_pass(channels, size)),
          d_forward(size, channels, d_row, FFTW_FORWARD),
          d_backward(size, channels, d_row, FFTW_BACKWARD),
          d_cross(size_t(size) * channels * channels)
    {
    }

    int capacity() const override { return d_batch * (d_size - d_lags); }

    void add(const waiting_rows& rows, lag_sums& sums) override
    {
        gr_complex* frame = workspace();
        gr_complex* whole = frame + frame_size();
        gr_complex* fresh = whole + d_batch * frame_size();
        auto run = rows.run_starts.begin();
        bool starts_run = run != rows.run_starts.end() && *run == 0;
        for (int start = 0; start < rows.count;) {
            int frames = 0, alike = 0; // so many leading frames have no `fresh` of their own
            for (; frames < d_batch && start < rows.count; frames++) {
                int next_run = start;
                for (; run != rows.run_starts.end() && *run <= start + d_size; run++)
                    next_run = *run;
                const int end = next_run > start ? next_run : start + d_size - d_lags;
                load(rows, start, std::min(end, rows.count) - start, frame);
                d_forward(frame, whole + frames * frame_size());
                if (starts_run && alike == frames) {
                    alike++;
                } else if (starts_run) {
                    std::copy_n(
                        whole + frames * frame_size(), frame_size(), fresh + frames * frame_size());
                } else {
                    for (int c = 0; c < d_channels; c++)
                        std::fill_n(frame + c * d_row, d_lags, gr_complex{});
                    d_forward(frame, fresh + frames * frame_size());
                }
                starts_run = next_run > start;
                start = end;
            }
            if (alike < frames)
                std::copy_n(whole, alike * frame_size(), fresh);
            add_cross_spectra(alike < frames ? fresh : whole, whole, frames);
        }
        if (d_frames >= frames_per_flush)
            flush(sums);
    }

    void flush(lag_sums& sums) override
    {
        if (d_frames == 0)
            return;
        gr_complex* spectra = workspace();
        gr_complex* lagged = spectra + frame_size();
        for (int a = 0; a < d_channels; a++) {
            for (int f = 0; f < d_size; f += lanes)
                for (int b = 0; b < d_channels; b++)
                    for (int i = 0; i < lanes; i++)
                        spectra[b * d_row + f + i] = cross(f, a, b)[i] / float(d_size);
            d_backward(spectra, lagged);
            for (int k = 0; k <= d_lags; k++)
                for (int b = 0; b < d_channels; b++)
                    sums[(size_t(k) * d_channels + a) * d_channels + b] += lagged[b * d_row + k];
        }
        std::fill(d_cross.begin(), d_cross.end(), gr_complex{});
        d_frames = 0;
    }

private:
    //! Copies the old samples before `start` and `count` new ones, as far as they fit.
    void load(const waiting_rows& rows, int start, int count, gr_complex* frame) const
    {
        const int length = std::min(d_size, d_lags + count);
        for (int c = 0; c < d_channels; c++) {
            gr_complex* row = frame + c * d_row;
            std::copy_n(rows.data + c * rows.stride + start, length, row);
            std::fill(row + length, row + d_size, gr_complex{});
        }
    }

    void add_cross_spectra(const gr_complex* fresh, const gr_complex* whole, int frames)
    {
        const sample_layout layout{ d_channels, d_row, frames, frame_size() };
        for (int f = 0; f < d_size; f += lanes)
            add_pair_products(fresh + f, whole + f, layout, cross(f, 0, 0));
        d_frames += frames;
    }

    size_t frame_size() const { return d_channels * d_row; }

    //! The lanes of pair (a, b) that start at frequency f.
    gr_complex* cross(int f, int a, int b)
    {
        return &d_cross[size_t(f) * d_channels * d_channels + (a * d_channels + b) * lanes];
    }

    //! Shared by the patterns of a hopping sensor, so that it stays in the cache.
    gr_complex* workspace() const
    {
        thread_local aligned_samples memory;
        memory.resize(std::max(memory.size(), (1 + 2 * d_batch) * frame_size()));
        return memory.data();
    }

    int d_channels;
    int d_lags;
    int d_size;
    size_t d_row; // not a power of two, or the channels would evict each other from the cache
    int d_batch;
    transform d_forward;
    transform d_backward;
    aligned_samples d_cross;
    int d_frames = 0;
};

// Costs are per block, in units of one complex multiply-add in a tile. They were fitted by timing.
constexpr double cost_of_volk_product = 4;
constexpr double cost_of_spectral_product = 1.5;
constexpr double cost_of_fft_point_per_stage = 2.5;
constexpr double cost_of_fft_call = 200;

double direct_cost(int channels, int lags)
{
    return double(channels) * channels * (lags + 1) *
           (has_wide_vectors() ? 1 : cost_of_volk_product);
}

double transform_cost(int size)
{
    // FFTW's untimed plans are poor at 128 points, and once a frame outgrows the first cache.
    const double handicap = size == 128 ? 1.7 : std::sqrt(std::max(size / 2048.0, 1.0));
    return handicap * cost_of_fft_point_per_stage * size * std::log2(size) + cost_of_fft_call;
}

double fft_cost(const workload& work, int size)
{
    const double pairs = double(work.channels) * work.channels;
    const double transform = transform_cost(size);
    // A frame of whole runs needs one transform of each channel, and any other needs two.
    const int64_t whole_runs = size / (work.run + work.lags);
    const double blocks_per_frame = whole_runs ? whole_runs * work.run : size - work.lags;
    const double frames = std::ceil(work.blocks / blocks_per_frame);
    const double frame =
        (whole_runs ? 1 : 2) * work.channels * transform + cost_of_spectral_product * pairs * size;
    return (frames * frame + pairs * transform) / work.blocks;
}

} // namespace

std::unique_ptr<lag_products> lag_products::make(product_method method, const workload& work)
{
    const int channels = work.channels, lags = work.lags;
    int shortest = 32;
    while (shortest < 2 * lags)
        shortest *= 2;
    int size = shortest;
    for (int longer = 2 * shortest; longer <= 16 * lags; longer *= 2)
        if (fft_cost(work, longer) < fft_cost(work, size))
            size = longer;

    const bool fft = method == product_method::cheapest
                         ? fft_cost(work, size) < direct_cost(channels, lags)
                         : method == product_method::fft;
    if (fft)
        return std::make_unique<fft_products>(channels, lags, size);
    if (has_wide_vectors())
        return std::make_unique<tiled_products>(channels, lags);
    return std::make_unique<volk_products>(channels, lags);
}

} // namespace gr::coopsense
